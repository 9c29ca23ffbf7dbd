//! One word of a shell command: its quotes, variables, substitutions and wildcards.

use bstr::ByteSlice;

use super::shell::{Invocation, ShellState, Word, absolute, name_length};
use crate::fs::Disk;
use crate::os::{files, system};
use crate::syntax::find_closer;
use crate::text::is_space;

/// Finds the commands of a script, which a word may hold in `$(...)` or in backquotes.
type ReadScript = fn(&[u8], ShellState) -> Vec<Invocation>;

pub struct WordReader<'a> {
    here: &'a ShellState,
    read_script: ReadScript,
    words: &'a mut Vec<Word>,
    /// `None` until something, if only a pair of quotes, has begun a word.
    current: Option<Word>,
    is_in_quotes: bool,
    has_wildcard: bool,
}

impl<'a> WordReader<'a> {
    /// Adds what the first word of `text` expands to, and returns the rest.
    pub fn read<'t>(
        mut text: &'t [u8],
        here: &'a ShellState,
        read_script: ReadScript,
        words: &'a mut Vec<Word>,
    ) -> &'t [u8] {
        let mut reader = Self {
            here,
            read_script,
            words,
            current: None,
            is_in_quotes: false,
            has_wildcard: false,
        };
        while let Some(length) = reader.take_piece(text) {
            text = &text[length.min(text.len())..];
        }
        reader.end_word();
        text
    }

    /// Returns the length of the piece, unless the word has ended.
    fn take_piece(&mut self, text: &[u8]) -> Option<usize> {
        let until = |closer| memchr::memchr(closer, &text[1..]).map_or(text.len(), |at| at + 1);
        let (literal, length): (&[u8], _) = match text {
            [] => return None,
            [b'\\', b'\n', ..] => return Some(2),
            [b'\\', next, ..] if !self.is_in_quotes || b"$`\"\\".contains(next) => (&text[1..2], 2),
            [b'"', ..] => {
                self.is_in_quotes ^= true;
                (b"", 1)
            }
            [b'`', ..] => {
                let end = until(b'`');
                return Some(self.insert(self.output_of(&text[1..end]), text, end + 1));
            }
            [b'$', opener @ (b'(' | b'{'), ..] => {
                let end = find_closer(&text[1..]).map_or(text.len(), |closer| closer + 1);
                let inside = &text[2..end];
                let value =
                    if *opener == b'(' { self.output_of(inside) } else { self.value_of(inside) };
                return Some(self.insert(value, text, end + 1));
            }
            [b'$', name @ ..] if name_length(name) > 0 => {
                let length = name_length(name);
                return Some(self.insert(self.value_of(&name[..length]), text, length + 1));
            }
            [b'$', b'$' | b'@' | b'*' | b'?' | b'#', ..] => {
                return Some(self.insert(None, text, 2));
            }
            _ if self.is_in_quotes => (&text[..1], 1),
            [b'\'', ..] => (&text[1..until(b'\'')], until(b'\'') + 1),
            [b'~', b'/', ..] if self.current.is_none() => {
                return Some(self.insert(self.value_of(b"HOME"), text, 1));
            }
            [byte, ..] if b" \t\n;&|()<>".contains(byte) => return None,
            [byte, ..] => {
                self.has_wildcard |= b"*?[".contains(byte);
                (&text[..1], 1)
            }
        };
        self.word().text.extend_from_slice(literal);
        Some(length)
    }

    fn word(&mut self) -> &mut Word {
        self.current.get_or_insert_with(|| Word::known(b""))
    }

    /// Puts `value` in place of the first `length` bytes of `text`, and returns that length.
    fn insert(&mut self, value: Option<Vec<u8>>, text: &[u8], length: usize) -> usize {
        let Some(value) = value else {
            self.word().text.extend_from_slice(&text[..length.min(text.len())]);
            self.word().is_known = false;
            return length;
        };
        let is_assigned =
            self.words.is_empty() && self.current.iter().any(|it| it.as_assignment().is_some());
        for byte in value {
            match is_space(byte) && !self.is_in_quotes && !is_assigned {
                true => self.end_word(),
                false => self.word().text.push(byte),
            }
        }
        length
    }

    fn end_word(&mut self) {
        let Some(word) = self.current.take() else { return };
        let may_match = std::mem::take(&mut self.has_wildcard) && !word.text.starts_with(b"-");
        let directory = self.here.directory.as_ref().filter(|_| may_match);
        let matches = directory.map(|directory| {
            let prefix = if word.text.starts_with(b"/") {
                Vec::new()
            } else {
                [directory, &b"/"[..]].concat()
            };
            let paths = Disk::default().glob(&[&prefix[..], &word.text].concat());
            paths
                .iter()
                .filter_map(|path| Some(Word::known(path.strip_prefix(&prefix[..])?)))
                .collect()
        });
        self.words
            .extend(matches.filter(|it: &Vec<_>| !it.is_empty()).unwrap_or_else(|| vec![word]));
    }

    fn value_of(&self, name: &[u8]) -> Option<Vec<u8>> {
        match self.here.variables.get(name) {
            Some(value) => value.is_known.then(|| value.text.clone()),
            None if name == b"PWD" => self.here.directory.clone(),
            None => system::environment_variable(name),
        }
    }

    /// The output of a script, for the few commands whose output is known without running them.
    fn output_of(&self, script: &[u8]) -> Option<Vec<u8>> {
        let invocations = (self.read_script)(script, self.here.clone());
        let directory = invocations.last()?.directory.as_ref()?;
        let words = invocations.iter().map(|invocation| {
            invocation.words.iter().map(|word| word.is_known.then_some(&word.text[..])).collect()
        });
        let commands: Vec<Vec<_>> = words.collect::<Option<_>>()?;
        match commands.iter().map(Vec::as_slice).collect::<Vec<_>>()[..] {
            [[b"pwd"]] => Some(directory.clone()),
            [[b"echo", words @ ..]] => Some(words.join(&b' ')),
            // Automake finds each source file this way.
            [[b"test", b"-f", file], [b"echo", prefix]] if script.contains_str("||") => {
                let is_here = files::regular_file_mtime(&absolute(file, directory)).is_some();
                Some(if is_here { Vec::new() } else { prefix.to_vec() })
            }
            _ => None,
        }
    }
}
