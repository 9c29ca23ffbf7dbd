//! Cutting arguments into options and operands, by the rules of `getopt_long`.
//!
//! `clap` cannot do this part: make takes abbreviations, gives `-j` the next word only if it is a
//! number, goes on after a mistake, and words its complaints as the C library does.

use bstr::ByteSlice;

use super::extensions::Extension;
use super::table::{Action, Argument, OPTIONS, Spec, Values};
use crate::text::show;

pub enum Item<'a> {
    Option(&'static Spec, Option<&'a [u8]>),
    /// A goal or an assignment.
    Operand(&'a [u8]),
    /// All that follows `--run`.
    Command(&'a [Vec<u8>]),
    Mistake(String),
}

pub struct Scanner<'a> {
    arguments: &'a [Vec<u8>],
    /// The letters left in a group such as `-ks`.
    letters: &'a [u8],
    past_options: bool,
}

impl<'a> Scanner<'a> {
    pub fn new(arguments: &'a [Vec<u8>]) -> Self {
        Self { arguments, letters: &[], past_options: false }
    }

    fn take_argument(&mut self) -> Option<&'a [u8]> {
        self.arguments.split_off_first().map(Vec::as_slice)
    }

    /// The value of an option that has none attached.
    fn detached_value(&mut self, spec: &Spec) -> Option<&'a [u8]> {
        let is_number = |word: &[u8]| match spec.short {
            Some(b'j') => word.iter().all(u8::is_ascii_digit),
            _ => word.first().is_some_and(|&byte| byte.is_ascii_digit() || byte == b'.'),
        };
        match spec.argument {
            Argument::Required(_) => self.take_argument(),
            Argument::Optional { default, .. } => Some(default.as_bytes()),
            Argument::OptionalNumber if is_number(self.arguments.first()?) => self.take_argument(),
            Argument::OptionalNumber | Argument::None => None,
        }
    }

    fn short(&mut self, letter: u8) -> Item<'a> {
        let shown = show(std::slice::from_ref(&letter));
        let Some(spec) = OPTIONS.iter().find(|spec| spec.short == Some(letter)) else {
            return Item::Mistake(format!("invalid option -- '{shown}'"));
        };
        let value = match spec.argument {
            Argument::None => None,
            _ if self.letters.is_empty() => self.detached_value(spec),
            _ => Some(std::mem::take(&mut self.letters)),
        };
        match (spec.argument, value) {
            (Argument::Required(_), None) => {
                Item::Mistake(format!("option requires an argument -- '{shown}'"))
            }
            _ => Item::Option(spec, value),
        }
    }

    fn long(&mut self, text: &'a [u8]) -> Item<'a> {
        let (given, attached) =
            text.split_once_str("=").map_or((text, None), |it| (it.0, Some(it.1)));
        let (spec, name) = match find_long(given, text) {
            Ok(found) => found,
            Err(mistake) => return Item::Mistake(mistake),
        };
        match (spec.argument, attached.or_else(|| self.detached_value(spec))) {
            (Argument::None, Some(_)) => {
                Item::Mistake(format!("option '--{name}' doesn't allow an argument"))
            }
            (Argument::Required(_), None) => {
                Item::Mistake(format!("option '--{name}' requires an argument"))
            }
            _ if spec.action == Action::Extend(Extension::Run) => {
                Item::Command(std::mem::take(&mut self.arguments))
            }
            (_, value) => Item::Option(spec, value),
        }
    }
}

/// A command line with the file that holds standard input in the place of `-f -`.
pub fn with_stored_stdin(command_line: &[Vec<u8>], file: &[u8]) -> Vec<Vec<u8>> {
    let (mut rewritten, arguments) =
        (command_line.to_vec(), command_line.get(1..).unwrap_or_default());
    let mut scanner = Scanner::new(arguments);
    let mut start = 1;
    while let Some(item) = scanner.next() {
        let end = command_line.len() - scanner.arguments.len();
        if matches!(item, Item::Option(Spec { short: Some(b'f'), .. }, Some(b"-"))) {
            // In a group such as `-kf-`, the letters before the `f` must stay.
            let letters = command_line[start].rsplit_once_str("f").map(|it| it.0);
            let letters = letters.filter(|it| it.len() > 1 && it[1] != b'-');
            let replacement =
                letters.map(Vec::from).into_iter().chain([[b"--temp-stdin=", file].concat()]);
            rewritten.splice(start..end, replacement);
            break;
        }
        if scanner.letters.is_empty() {
            start = end;
        }
    }
    rewritten
}

/// What an operand or the value of an option is.
pub enum Word {
    /// That of `-C`.
    Directory,
    File,
    Text,
}

/// The arguments, with other words in the place of those that may name files.
pub fn with_words_changed(
    arguments: &[Vec<u8>],
    change: impl Fn(Word, &[u8]) -> Vec<u8>,
) -> Vec<Vec<u8>> {
    let (mut changed, mut scanner) = (arguments.to_vec(), Scanner::new(arguments));
    while let Some(item) = scanner.next() {
        let (kind, word) = match item {
            Item::Operand(word) => (Word::Text, word),
            Item::Command(words) => {
                changed.truncate(arguments.len() - words.len());
                changed.extend(words.iter().map(|word| change(Word::Text, word)));
                break;
            }
            Item::Option(spec, Some(word @ [_, ..])) => match (spec.short, spec.values) {
                (Some(b'C'), _) => (Word::Directory, word),
                (Some(b'E'), _) => (Word::Text, word),
                (_, Values::File | Values::Directory) => (Word::File, word),
                _ => continue,
            },
            _ => continue,
        };
        // A word is the end of the argument that was read last, unless it is a default.
        let argument = &mut changed[arguments.len() - scanner.arguments.len() - 1];
        if let Some(start) = argument.strip_suffix(word) {
            *argument = [start, &change(kind, word)].concat();
        }
    }
    changed
}

/// The option that `given` names or abbreviates.
fn find_long(given: &[u8], whole: &[u8]) -> Result<(&'static Spec, &'static str), String> {
    let names = |spec: &'static Spec| spec.long.iter().map(move |&name| (spec, name));
    let main_names = OPTIONS.iter().flat_map(|spec| names(spec).take(1));
    let other_names = OPTIONS.iter().flat_map(|spec| names(spec).skip(1));
    // rmake's own options are spelled in full, so that they take no abbreviation from GNU Make's.
    let fits = |(spec, name): &(&Spec, &str)| match spec.action {
        Action::Extend(_) => name.as_bytes() == given,
        _ => name.as_bytes().starts_with(given),
    };
    let matches: Vec<_> = main_names.chain(other_names).filter(fits).collect();
    if let Some(&exact) = matches.iter().find(|(_, name)| name.len() == given.len()) {
        return Ok(exact);
    }
    let [first, others @ ..] = &matches[..] else {
        return Err(format!("unrecognized option '--{}'", show(whole)));
    };
    let rivals = others.iter().filter(|(spec, _)| !std::ptr::eq(*spec, first.0));
    let rivals: String = rivals.map(|(_, name)| format!(" '--{name}'")).collect();
    if rivals.is_empty() {
        return Ok(*first);
    }
    Err(format!("option '--{}' is ambiguous; possibilities: '--{}'{rivals}", show(whole), first.1))
}

impl<'a> Iterator for Scanner<'a> {
    type Item = Item<'a>;

    fn next(&mut self) -> Option<Item<'a>> {
        loop {
            if let Some(&letter) = self.letters.split_off_first() {
                return Some(self.short(letter));
            }
            match self.take_argument()? {
                operand if self.past_options => return Some(Item::Operand(operand)),
                b"--" => self.past_options = true,
                [b'-', b'-', name @ ..] => return Some(self.long(name)),
                [b'-', letters @ ..] if !letters.is_empty() => self.letters = letters,
                operand => return Some(Item::Operand(operand)),
            }
        }
    }
}
