//! Expanding one word of a shell command: its variables, substitutions and wildcards.

use bstr::ByteSlice;

use super::pieces::{Piece, Pieces};
use super::state::{ShellState, Value};
use super::values::{Word, matches, name_length};
use crate::text::is_space;

/// A loop can double a value at each turn.
const LONGEST_VALUE: usize = 1 << 20;

/// The shell that a word is expanded in.
pub trait Surroundings {
    fn state(&self) -> &ShellState;

    /// The files that match an absolute pattern.
    fn glob(&self, pattern: &[u8]) -> Vec<Vec<u8>>;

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
    pieces: Pieces<'a>,
    has_wildcard: bool,
}

impl<'a> Reader<'a> {
    fn read(text: &'a [u8], splitting: Splitting, shell: &'a mut dyn Surroundings) -> Vec<Word> {
        let (pieces, (words, current, has_wildcard)) = (Pieces::of(text), Default::default());
        let mut reader = Self { shell, splitting, words, current, pieces, has_wildcard };
        while let Some(piece) = reader.pieces.next() {
            reader.take(piece);
        }
        reader.end_word();
        reader.words
    }

    fn take(&mut self, piece: Piece) {
        let rest = self.pieces.rest;
        match piece {
            Piece::Quoted(text) => self.word().text.extend_from_slice(text),
            Piece::Expansion(written) => {
                let value = self.expansion(written);
                self.insert(value, written);
            }
            Piece::Bare(b'~') if self.current.is_none() && matches!(rest, [] | [b'/', ..]) => {
                self.insert(self.shell.state().get(b"HOME"), b"~");
            }
            // Whether `{a,b}` is two words depends on the shell.
            Piece::Bare(b'{') if self.is_name() && rest.contains(&b',') => {
                self.insert(Value::Unknown, b"{");
            }
            Piece::Bare(byte) => {
                self.has_wildcard |= b"*?[".contains(&byte);
                self.word().text.push(byte);
            }
        }
    }

    fn is_name(&self) -> bool {
        self.current.as_ref().is_none_or(|word| !word.text.starts_with(b"-"))
    }

    fn word(&mut self) -> &mut Word {
        self.current.get_or_insert_with(|| Word::known(b""))
    }

    fn insert(&mut self, value: Value, written: &[u8]) {
        match value {
            Value::Unset => {}
            Value::Known(text) if text.len() <= LONGEST_VALUE => {
                let is_split =
                    !self.pieces.is_in_double_quotes && self.splitting == Splitting::IntoFields;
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

    fn expansion(&mut self, written: &[u8]) -> Value {
        match written {
            [b'$', b'{', inside @ .., b'}'] => self.parameter(inside).unwrap_or(Value::Unknown),
            [b'$', b'(', b'(', ..] => Value::Unknown,
            [b'$', b'(', script @ .., b')'] | [b'`', script @ .., b'`'] => {
                let output = self.shell.output_of(script);
                output.map(|it| it.trim_end_with(|it| it == '\n').to_vec()).into()
            }
            [b'$', name @ ..] if name_length(name) > 0 => self.shell.state().get(name),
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
            let paths = self.shell.glob(&[&prefix[..], &word.text].concat());
            self.words.extend(
                paths.iter().filter_map(|it| it.strip_prefix(&prefix[..])).map(Word::known),
            );
        }
        // The build may yet make files that match.
        if self.words.len() == count {
            self.words.push(Word { is_known: false, ..word });
        }
    }
}
