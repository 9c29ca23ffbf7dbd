//! The few commands whose meaning is needed to read a line.

use crate::os::files;
use crate::syntax::command_list::Word;
use crate::text::path::as_path;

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

    /// Applies the assignments before a command, and then `env` with its plainest options. Returns
    /// the command, or `None` if some of that is not understood.
    pub fn apply<'a>(&mut self, mut words: &'a [Word]) -> Option<&'a [Word]> {
        let mut is_in_env = false;
        while let [word, rest @ ..] = words {
            words = match (&word.text[..], rest) {
                (b"env" | b"/usr/bin/env", _) => {
                    is_in_env = true;
                    rest
                }
                (b"-i" | b"-", _) if is_in_env => {
                    self.0.clear();
                    rest
                }
                (b"-u", [name, rest @ ..]) if is_in_env && !name.is_computed => {
                    self.unset(&name.text);
                    rest
                }
                ([b'-', ..], _) if is_in_env => return None,
                (text, _) if word.is_assignment || (is_in_env && text.contains(&b'=')) => {
                    self.set(Some(text).filter(|_| !word.is_computed)?);
                    rest
                }
                _ => break,
            };
        }
        Some(words)
    }
}

/// Whether it is a keyword, or a built-in command that changes what later commands mean.
pub fn steers_shell(name: &[u8]) -> bool {
    const NAMES: &str = "! { } [[ if then elif else fi for while until do done case esac select \
        function . source alias eval exec export readonly local declare typeset unset read shift \
        return break continue pushd popd shopt umask ulimit command builtin";
    NAMES.split(' ').any(|it| it.as_bytes() == name)
}

/// Whether `set` with these arguments only changes what happens on errors, or what is traced.
pub fn are_mild_options(arguments: &[&[u8]]) -> bool {
    arguments.iter().all(|word| match word {
        [b'-' | b'+', letters @ ..] => letters.iter().all(|it| b"ceuvxo".contains(it)),
        _ => matches!(*word, b"pipefail" | b"errexit" | b"nounset" | b"xtrace"),
    })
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
