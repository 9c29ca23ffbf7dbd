//! Programs that run another one, perhaps in another directory or environment: `env`, `nice`, `sh -c`.

use super::state::{ShellState, Value};
use super::values::Word;
use crate::text::is_among;
use crate::text::path::split_directory;

pub enum Launch<'a> {
    /// Empty if nothing is run.
    Program(&'a [Word]),
    /// A script for a new shell, and its `$1` and so on.
    Script(&'a Word, &'a [Word]),
}

/// What `words` come to in the end. `state` becomes that of the launched program.
pub fn see_through<'a>(mut words: &'a [Word], state: &mut ShellState) -> Launch<'a> {
    while let [program, rest @ ..] = words {
        words = match split_directory(&program.text).1 {
            b"env" => env(rest, state),
            b"command" if rest.first().is_some_and(|it| is_among("-v -V", &it.text)) => &[],
            b"command" | b"builtin" | b"nohup" | b"setsid" => after_options(rest, ""),
            b"exec" => after_options(rest, "-a"),
            b"nice" | b"ionice" => after_options(rest, "-n -c"),
            b"time" => after_options(rest, "-f -o"),
            b"stdbuf" => after_options(rest, "-i -o -e"),
            b"timeout" => after_options(rest, "-k -s").get(1..).unwrap_or_default(),
            b"cmake" => match rest {
                [mode, tool, rest @ ..] if mode.text == b"-E" => cmake(&tool.text, rest, state),
                _ => break,
            },
            name if is_among("sh bash dash ash ksh zsh", name) => {
                let operands = after_options(rest, "-o -O -eo -euo -euxo");
                let options = &rest[..rest.len() - operands.len()];
                let is_c = |it: &Word| matches!(&it.text[..], [b'-', b'a'..=b'z', ..] if it.text.contains(&b'c'));
                match operands {
                    [script, rest @ ..] if options.iter().any(is_c) => {
                        return Launch::Script(script, rest.get(1..).unwrap_or_default());
                    }
                    _ => operands,
                }
            }
            _ => break,
        };
    }
    Launch::Program(words)
}

/// `with_values` are the options that take the next word.
pub fn after_options<'a>(mut words: &'a [Word], with_values: &str) -> &'a [Word] {
    while let Some(option) = words.first().filter(|it| it.text.starts_with(b"-")) {
        let length = if is_among(with_values, &option.text) { 2 } else { 1 };
        words = words.get(length..).unwrap_or_default();
    }
    words
}

fn env<'a>(mut words: &'a [Word], state: &mut ShellState) -> &'a [Word] {
    while let [word, rest @ ..] = words {
        let with_first = std::mem::replace(&mut words, rest);
        let text = &word.text[..];
        let mut value = |attached: usize| match text.len() > attached {
            true => word.after(attached),
            false => words.split_off_first().cloned().unwrap_or_else(|| Word::unknown(b"")),
        };
        // Letters may be grouped, as in `-iC dir`.
        let switches = text.iter().skip(1).take_while(|it| b"i0v".contains(it)).count();
        match text {
            b"-" | b"--ignore-environment" => state.clear_environment(),
            _ if text.starts_with(b"--ch") => state.enter(value(name_end(text)).into()),
            _ if text.starts_with(b"--un") => state.set(&value(name_end(text)).text, Value::Unset),
            [b'-', b'-', ..] => {}
            [b'-', letters @ ..] => {
                if letters[..switches].contains(&b'i') {
                    state.clear_environment();
                }
                match letters.get(switches) {
                    Some(b'C') => state.enter(value(switches + 2).into()),
                    Some(b'u') => state.set(&value(switches + 2).text, Value::Unset),
                    _ => {}
                }
            }
            _ => {
                let Some((name, value)) = word.as_assignment() else { return with_first };
                state.set(&name, value.into());
                state.export(&name);
            }
        }
    }
    words
}

/// Where the value of `--option=value` begins.
fn name_end(option: &[u8]) -> usize {
    memchr::memchr(b'=', option).map_or(option.len(), |equals| equals + 1)
}

fn cmake<'a>(tool: &[u8], words: &'a [Word], state: &mut ShellState) -> &'a [Word] {
    match (tool, words) {
        (b"chdir", [place, rest @ ..]) => {
            state.enter(place.clone().into());
            rest
        }
        (b"env", _) => env(words, state),
        (b"time" | b"__run_co_compile", _) => after_options(words, ""),
        _ => &[],
    }
}
