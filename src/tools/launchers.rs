//! Programs that run another one, perhaps in another directory or environment: `env`, `nice`, `time`.

use bstr::ByteSlice;

use super::cmake::{self, Helper};
use super::options::after_options;
use crate::text::is_among;
use crate::text::path::split_directory;

/// What a launcher does first. A number says where the value begins in its word, as in `-Cdir`.
pub enum Change<'a, W> {
    /// The launcher empties the environment.
    Clear,
    Enter(&'a W, usize),
    Unset(&'a W, usize),
    /// The word is `NAME=value`.
    Set(&'a W),
    Unknown,
}

/// The command that is left once all launchers are removed. A launcher with no command after it is kept.
pub fn see_through<'a, W: AsRef<[u8]>>(
    mut words: &'a [W],
    change: &mut dyn FnMut(Change<'a, W>),
) -> &'a [W] {
    while let [program, rest @ ..] = words {
        let (directory, name) = split_directory(program.as_ref());
        let has_option = |letters: &str| {
            let options = &rest[..rest.len() - after_options(rest, "-f").len()];
            options.iter().any(|it| it.as_ref().find_byteset(letters).is_some())
        };
        // A project's own `scripts/env` may do anything.
        let is_of_system = directory.is_empty() || directory.starts_with(b"/");
        let launched = match if is_of_system { name } else { b"" } {
            b"env" => env(rest, change),
            // `command -v` only looks a name up, and `time -o` writes a file.
            b"command" if has_option("vV") => break,
            b"time" if has_option("o") => break,
            b"command" | b"builtin" | b"nohup" | b"setsid" => after_options(rest, ""),
            b"exec" => after_options(rest, "-a"),
            b"nice" | b"ionice" => after_options(rest, "-n -c"),
            b"time" => after_options(rest, "-f"),
            b"stdbuf" => after_options(rest, "-i -o -e"),
            b"timeout" => after_options(rest, "-k -s").get(1..).unwrap_or_default(),
            _ => match cmake::helper(name, rest) {
                Some((Helper::ChangeDirectory, [place, rest @ ..])) => {
                    change(Change::Enter(place, 0));
                    rest
                }
                Some((Helper::Env, rest)) => env(rest, change),
                Some((Helper::Run, rest)) => after_options(rest, ""),
                _ => break,
            },
        };
        if launched.is_empty() {
            break;
        }
        words = launched;
    }
    words
}

/// The command among the arguments of `env`.
pub fn env<'a, W: AsRef<[u8]>>(
    mut words: &'a [W],
    change: &mut dyn FnMut(Change<'a, W>),
) -> &'a [W] {
    while let [word, rest @ ..] = words {
        let (with_first, text) = (std::mem::replace(&mut words, rest), word.as_ref());
        let mut with_value =
            |kind: fn(&'a W, usize) -> Change<'a, W>, start| match text.len() > start {
                true => kind(word, start),
                false => words.split_off_first().map_or(Change::Unknown, |next| kind(next, 0)),
            };
        let after_equals = memchr::memchr(b'=', text).map_or(text.len(), |equals| equals + 1);
        let next = match text {
            b"-" | b"--ignore-environment" => Change::Clear,
            _ if text.starts_with(b"--ch") => with_value(Change::Enter, after_equals),
            _ if text.starts_with(b"--un") => with_value(Change::Unset, after_equals),
            // Letters may be grouped, as in `-iC dir`.
            [b'-', letters @ ..] => {
                let switches = letters.iter().take_while(|it| b"i0v".contains(it)).count();
                if letters[..switches].contains(&b'i') {
                    change(Change::Clear);
                }
                match letters.get(switches) {
                    Some(b'C') => with_value(Change::Enter, switches + 2),
                    Some(b'u') => with_value(Change::Unset, switches + 2),
                    Some(_) => Change::Unknown,
                    None => continue,
                }
            }
            _ if text.contains(&b'=') => Change::Set(word),
            _ => return with_first,
        };
        change(next);
    }
    words
}

/// This variable is set for every program that fakeroot runs.
pub const FAKEROOT_VARIABLE: &str = "FAKEROOTKEY";

/// If this variable is set, fakeroot does not even try to change the real owner of a file.
pub const FAKEROOT_PRETENDS_OWNERS: &str = "FAKEROOTDONTTRYCHOWN";

pub fn raises_rights(name: &[u8]) -> bool {
    is_among("sudo doas su pkexec", name)
}
