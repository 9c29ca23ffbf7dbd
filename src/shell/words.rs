//! One word of a shell command: its quotes, variables, substitutions and wildcards.

use bstr::ByteSlice;

use super::state::{ShellState, Value};
use super::tokens::piece_length;
use super::values::{Word, matches, name_length};
use crate::fs::Disk;
use crate::text::is_space;

/// A loop can double a value at each turn.
const LONGEST_VALUE: usize = 1 << 20;

/// The shell that a word is expanded in.
pub trait Surroundings {
    fn state(&self) -> &ShellState;

    /// What the script in `$(...)` or in backquotes prints, if that can be known.
    fn output_of(&mut self, script: &[u8]) -> Option<Vec<u8>>;
}

/// The arguments that a written word stands for.
pub fn fields(written: &[u8], shell: &mut dyn Surroundings) -> Vec<Word> {
    match &shell.state().arguments {
        Some(arguments) if matches!(written, b"\"$@\"" | b"$@" | b"$*") => arguments.clone(),
        _ => Reader::read(written, Splitting::IntoFields, shell),
    }
}

/// The value of an assignment, or the subject or a pattern of `case`.
pub fn whole(written: &[u8], shell: &mut dyn Surroundings) -> Word {
    Reader::read(written, Splitting::None, shell).pop().unwrap_or_else(|| Word::known(b""))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Splitting {
    IntoFields,
    None,
}

struct Reader<'a> {
    shell: &'a mut dyn Surroundings,
    splitting: Splitting,
    words: Vec<Word>,
    /// `None` until something, if only a pair of quotes, has begun a word.
    current: Option<Word>,
    is_in_quotes: bool,
    has_wildcard: bool,
}

impl<'a> Reader<'a> {
    fn read(mut text: &[u8], splitting: Splitting, shell: &'a mut dyn Surroundings) -> Vec<Word> {
        let (words, current, is_in_quotes, has_wildcard) = Default::default();
        let mut reader = Self { shell, splitting, words, current, is_in_quotes, has_wildcard };
        while !text.is_empty() {
            text = &text[reader.take_piece(text)..];
        }
        reader.end_word();
        reader.words
    }

    /// Returns the length of the piece.
    fn take_piece(&mut self, text: &[u8]) -> usize {
        let enclosed = || piece_length(text, 0).map(|length| (&text[..length - 1], length));
        let (value, length) = match text {
            [b'\\', b'\n', ..] => return 2,
            [b'\\', next, ..] if !self.is_in_quotes || b"$`\"\\".contains(next) => {
                return self.push(&text[1..2], 2);
            }
            [b'"', ..] => {
                self.is_in_quotes ^= true;
                return self.push(b"", 1);
            }
            [b'`', ..] | [b'$', b'(' | b'{', ..] => match enclosed() {
                Some((unclosed, length)) => (self.substitution(unclosed), length),
                None => (Value::Unknown, text.len()),
            },
            [b'$', b'0'..=b'9', ..] => (self.shell.state().get(&text[1..2]), 2),
            [b'$', name @ ..] if name_length(name) > 0 => {
                (self.shell.state().get(&name[..name_length(name)]), name_length(name) + 1)
            }
            [b'$', b'$' | b'@' | b'*' | b'?' | b'#' | b'!', ..] => (Value::Unknown, 2),
            _ if self.is_in_quotes => return self.push(&text[..1], 1),
            [b'$', b'\'', ..] => (Value::Unknown, 1),
            [b'\'', ..] => {
                let (unclosed, length) = enclosed().unwrap_or((text, text.len()));
                return self.push(&unclosed[1..], length);
            }
            [b'~', b'/', ..] | [b'~'] if self.current.is_none() => {
                (self.shell.state().get(b"HOME"), 1)
            }
            // Whether `{a,b}` is two words depends on the shell.
            [b'{', ..] if self.is_name() && text.contains(&b',') => (Value::Unknown, 1),
            _ => {
                self.has_wildcard |= b"*?[".contains(&text[0]);
                return self.push(&text[..1], 1);
            }
        };
        self.insert(value, &text[..length]);
        length
    }

    fn is_name(&self) -> bool {
        self.current.as_ref().is_none_or(|word| !word.text.starts_with(b"-"))
    }

    fn word(&mut self) -> &mut Word {
        self.current.get_or_insert_with(|| Word::known(b""))
    }

    /// Adds text that stands for itself, and returns the `length` that it was written with.
    fn push(&mut self, literal: &[u8], length: usize) -> usize {
        self.word().text.extend_from_slice(literal);
        length
    }

    fn insert(&mut self, value: Value, written: &[u8]) {
        match value {
            Value::Unset => {}
            Value::Known(text) if text.len() <= LONGEST_VALUE => {
                let is_split = !self.is_in_quotes && self.splitting == Splitting::IntoFields;
                for byte in text {
                    if is_split && is_space(byte) {
                        self.end_word();
                    } else {
                        self.has_wildcard |= is_split && b"*?[".contains(&byte);
                        self.word().text.push(byte);
                    }
                }
            }
            Value::Known(_) | Value::Unknown => {
                self.word().text.extend_from_slice(written);
                self.word().is_known = false;
            }
        }
    }

    fn substitution(&mut self, unclosed: &[u8]) -> Value {
        match unclosed {
            [b'$', b'{', inside @ ..] => self.parameter(inside).unwrap_or(Value::Unknown),
            [b'$', b'(', b'(', ..] => Value::Unknown,
            [b'$', b'(', script @ ..] | [b'`', script @ ..] => {
                let output = self.shell.output_of(script);
                output.map(|it| it.trim_end_with(|it| it == '\n').to_vec()).into()
            }
            _ => Value::Unknown,
        }
    }

    /// The inside of `${...}`.
    fn parameter(&mut self, inside: &[u8]) -> Option<Value> {
        let (name, rest) = inside.split_at(Some(name_length(inside)).filter(|&it| it > 0)?);
        let value = self.shell.state().get(name);
        let text = match &value {
            Value::Known(text) => &text[..],
            Value::Unset => b"",
            Value::Unknown => return None,
        };
        let is_set = value != Value::Unset && !(rest.starts_with(b":") && text.is_empty());
        let mut expand = |operand| whole(operand, self.shell);
        let mut cuts = 0..=text.len();
        let prefix = |pattern: &Word, at: usize| matches(&pattern.text, &text[..at]) == Some(true);
        let suffix = |pattern: &Word, at: usize| matches(&pattern.text, &text[at..]) == Some(true);
        let kept = match rest {
            [] => return Some(value),
            [b':', b'-' | b'?', ..] | [b'-' | b'?', ..] if is_set => return Some(value),
            [b':', b'+', ..] | [b'+', ..] if !is_set => return Some(Value::Unset),
            [b':', b'-' | b'+', other @ ..] | [b'-' | b'+', other @ ..] => {
                return Some(expand(other).into());
            }
            [sign @ (b'#' | b'%'), operand @ ..] if text.len() < 4096 => {
                let is_greedy = operand.first() == Some(sign);
                let it =
                    Some(expand(&operand[usize::from(is_greedy)..])).filter(|it| it.is_known)?;
                match (sign, is_greedy) {
                    (b'#', false) => cuts.find(|&at| prefix(&it, at)).map(|at| &text[at..]),
                    (b'#', true) => cuts.rfind(|&at| prefix(&it, at)).map(|at| &text[at..]),
                    (_, false) => cuts.rfind(|&at| suffix(&it, at)).map(|at| &text[..at]),
                    (_, true) => cuts.find(|&at| suffix(&it, at)).map(|at| &text[..at]),
                }
            }
            _ => return None,
        };
        Some(Value::Known(kept.unwrap_or(text).to_vec()))
    }

    fn end_word(&mut self) {
        let may_match = std::mem::take(&mut self.has_wildcard) && self.is_name();
        let Some(word) = self.current.take() else { return };
        let is_bracket = word.text.iter().all(|&byte| byte == b'[');
        if !may_match || is_bracket || !word.is_known || self.splitting == Splitting::None {
            return self.words.push(word);
        }
        let prefix = match &self.shell.state().directory {
            _ if word.text.starts_with(b"/") => Some(Vec::new()),
            directory => directory.as_ref().map(|it| [it, &b"/"[..]].concat()),
        };
        let count = self.words.len();
        if let Some(prefix) = prefix {
            let paths = Disk::default().glob(&[&prefix[..], &word.text].concat());
            self.words.extend(
                paths.iter().filter_map(|it| it.strip_prefix(&prefix[..])).map(Word::known),
            );
        }
        // The build may yet make files that match.
        if self.words.len() == count {
            self.words.push(Word::unknown(&word.text));
        }
    }
}
