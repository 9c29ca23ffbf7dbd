//! Which commands the dry run of a query can do without.

use crate::text::words;

/// Whether a command has the name of a make in it. A `+` line that has none would tell a query
/// nothing new, and may well link or install something.
pub(super) fn names_make(command: &[u8], program: &[u8]) -> bool {
    let is_make = |word: &[u8]| word.ends_with(b"make") || word.ends_with(program);
    command.split(|byte| b" \t\n;&|()`'\"".contains(byte)).any(is_make)
}

/// Whether a script only prepares its shell, as Linux's `set -e; trap '...' INT;` before no command.
pub(super) fn only_sets_up(script: &[u8]) -> bool {
    let unquoted: Vec<_> = script.split(|&byte| byte == b'\'').step_by(2).collect();
    let unquoted = unquoted.concat();
    let is_set_up = |command| match words(command).collect::<Vec<_>>()[..] {
        [] | [b":" | b"set", ..] => true,
        [b"trap", ref signals @ ..] => !signals.iter().any(|it| matches!(*it, b"EXIT" | b"0")),
        _ => false,
    };
    unquoted.iter().all(|&byte| byte.is_ascii_alphanumeric() || b" \t;:-".contains(&byte))
        && unquoted.split(|&byte| byte == b';').all(is_set_up)
}
