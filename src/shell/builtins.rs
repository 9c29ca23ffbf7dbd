//! The commands whose effect, status or output is known without running them.

use super::state::{ShellState, Value};
use super::values::{Files, Truth, Word};
use crate::text::path::{absolute, split_directory};

/// Carries out a command that changes the shell itself. `None` if it is no such command.
pub fn change(
    name: &[u8],
    arguments: &[Word],
    state: &mut ShellState,
    files: &dyn Files,
) -> Option<Truth> {
    let mut operands = arguments.iter().filter(|it| !matches!(it.text[..], [b'-', _, ..]));
    match name {
        b"cd" => state.enter(match operands.next() {
            None => state.get(b"HOME"),
            Some(place) if place.text == b"-" => state.get(b"OLDPWD"),
            Some(place) => place.clone().into(),
        }),
        b"pushd" => {
            let place = match arguments {
                [] => state.pushed.pop().flatten().into(),
                [place] if !matches!(place.text[..], [b'+' | b'-', ..]) => place.clone().into(),
                _ => Value::Unknown,
            };
            state.pushed.push(state.directory.clone());
            state.enter(place);
        }
        b"popd" => {
            let place = state.pushed.pop().flatten().filter(|_| arguments.is_empty());
            state.enter(place.into());
        }
        b"export" | b"local" | b"readonly" | b"declare" | b"typeset" => {
            for operand in operands {
                let assignment = operand.as_assignment();
                if name == b"export" {
                    state.export(assignment.as_ref().map_or(&operand.text, |it| &it.0));
                }
                assignment.into_iter().for_each(|(name, value)| state.set(&name, value.into()));
            }
        }
        b"unset" => operands.for_each(|it| state.set(&it.text, Value::Unset)),
        b"read" | b"getopts" => {
            operands.for_each(|it| state.set(&it.text, Value::Unknown));
            return Some(Truth::Unknown);
        }
        b"." | b"source" => state.environment = None,
        b"set" => match arguments {
            [first, rest @ ..] if first.text == b"--" => state.arguments = Some(rest.to_vec()),
            [first, ..] if !matches!(first.text[..], [b'-' | b'+', ..]) => state.arguments = None,
            _ => {}
        },
        b"shift" => {
            let old = state.arguments.take().filter(|_| arguments.is_empty());
            state.arguments = old.map(|old| old.into_iter().skip(1).collect());
        }
        b":" | b"true" | b"trap" | b"umask" | b"wait" => {}
        b"false" => return Some(Truth::No),
        b"test" => return Some(test(arguments, state, files)),
        b"[" | b"[[" => return Some(test(arguments.split_last()?.1, state, files)),
        _ => return None,
    }
    Some(Truth::Yes)
}

fn test(arguments: &[Word], state: &ShellState, files: &dyn Files) -> Truth {
    let Some(texts) = arguments.iter().map(Word::value).collect::<Option<Vec<_>>>() else {
        return Truth::Unknown;
    };
    let number = |text| str::from_utf8(text).ok()?.parse::<i64>().ok();
    let is_plain = |text: &[u8]| !text.iter().any(|byte| b"*?[".contains(byte));
    match texts[..] {
        [] => Truth::No,
        [text] | [b"-n", text] => (!text.is_empty()).into(),
        [b"-z", text] => text.is_empty().into(),
        [left, b"=" | b"==", right] if is_plain(right) => (left == right).into(),
        [left, b"!=", right] if is_plain(right) => (left != right).into(),
        [left, operator, right] if number(left).and(number(right)).is_some() => {
            let order = number(left).cmp(&number(right));
            match operator {
                b"-eq" => order.is_eq().into(),
                b"-ne" => order.is_ne().into(),
                b"-lt" => order.is_lt().into(),
                b"-le" => order.is_le().into(),
                b"-gt" => order.is_gt().into(),
                b"-ge" => order.is_ge().into(),
                _ => Truth::Unknown,
            }
        }
        [b"!", _] | [b"!", _, _] | [b"!", _, _, _] => !test(&arguments[1..], state, files),
        [operator @ (b"-f" | b"-e" | b"-d" | b"-r" | b"-x"), name] => {
            let path = state.directory.as_ref().map(|it| absolute(name, it));
            path.map_or(Truth::Unknown, |it| files.test(operator, &it))
        }
        _ => Truth::Unknown,
    }
}

/// What a program prints, for the few where that is known.
pub fn output(words: &[Word], state: &ShellState) -> Option<Vec<u8>> {
    let texts: Vec<_> = words.iter().map(Word::value).collect::<Option<_>>()?;
    let line = match texts[..] {
        [b"pwd"] => state.directory.clone()?,
        [b"echo", [b'-', b'n' | b'e'], ..] => return None,
        [b"echo", ref words @ ..] => words.join(&b' '),
        [b"basename" | b"dirname", [b'-', ..] | [.., b'/'], ..] => return None,
        [b"basename", path] => split_directory(path).1.to_vec(),
        [b"basename", path, suffix] => {
            let name = split_directory(path).1;
            name.strip_suffix(suffix).unwrap_or(name).to_vec()
        }
        [b"dirname", path] => match split_directory(path).0 {
            [] => b".".to_vec(),
            [b'/'] => b"/".to_vec(),
            [directory @ .., _] => directory.to_vec(),
        },
        _ => return None,
    };
    Some([line, b"\n".to_vec()].concat())
}
