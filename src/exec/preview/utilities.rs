//! The few commands whose meaning is needed to read a line.

use crate::os::files;
use crate::shell::Word;
use crate::text::is_among;
use crate::text::path::as_path;
use crate::tools::launchers::{self, Change};

/// Entries of the form `NAME=value`.
#[derive(Clone, Default)]
pub struct Environment(pub Vec<Vec<u8>>);

impl Environment {
    pub fn get(&self, name: &[u8]) -> Option<&[u8]> {
        self.0.iter().find_map(|entry| entry.strip_prefix(name)?.strip_prefix(b"="))
    }

    pub fn unset(&mut self, name: &[u8]) {
        self.0.retain(|entry| !entry.strip_prefix(name).is_some_and(|it| it.starts_with(b"=")));
    }

    pub fn set(&mut self, entry: &[u8]) {
        self.unset(entry.split(|&byte| byte == b'=').next().unwrap_or_default());
        self.0.push(entry.to_vec());
    }

    /// Applies the assignments before a command, and then `env`. Returns the command, or `None` if
    /// some of that is not understood.
    pub fn apply<'a>(&mut self, words: &'a [Word]) -> Option<&'a [Word]> {
        let (assignments, mut words) =
            words.split_at(words.iter().map_while(Word::as_assignment).count());
        let mut changes: Vec<_> = assignments.iter().map(Change::Set).collect();
        while let [program, rest @ ..] = words
            && is_among("env /usr/bin/env", &program.text)
        {
            words = launchers::env(rest, &mut |change| changes.push(change));
        }
        for change in changes {
            match change {
                Change::Clear => self.0.clear(),
                Change::Set(entry) => self.set(entry.value()?),
                Change::Unset(word, start) => self.unset(&word.value()?[start..]),
                Change::Enter(..) | Change::Unknown => return None,
            }
        }
        Some(words)
    }
}

/// What `test` says about the file at `path`, for the operators that ask whether it is there.
pub fn test_file(operator: &[u8], path: &[u8]) -> Option<bool> {
    match operator {
        b"-e" => Some(as_path(path).exists()),
        b"-f" => Some(as_path(path).is_file()),
        b"-d" => Some(files::is_directory(path)),
        _ => None,
    }
}
