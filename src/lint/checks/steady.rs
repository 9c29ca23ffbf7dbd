//! Whether the command of a `$(shell)` gives the same before a build as during it.

use bstr::ByteSlice;

use crate::lint::makefiles::Makefiles;
use crate::os::files;
use crate::shell::{Call, all_commands, loose_words};
use crate::tools::utilities::{only_filters, tells_of_system};
use crate::written::values::spell_out;

/// In doubt the answer is no, since the command may run late on purpose, for example to list what a recipe has started.
pub fn is_steady(command: &[u8], makefiles: &Makefiles) -> bool {
    let Some(script) = spell_out(command, makefiles.db) else { return false };
    let recipes = || makefiles.outline.rules.iter().flat_map(|it| &it.recipe);
    let is_in_recipe = |name: &[u8]| {
        let spelled = recipes().filter_map(|line| spell_out(line.bytes, makefiles.db));
        spelled
            .map(|line| line.replace(&script, ""))
            .any(|line| loose_words(&line, b"@><").any(|it| it == name))
    };
    let is_untouched =
        |name: &[u8]| files::regular_file_mtime(name).is_some() && !is_in_recipe(name);
    // If the makefile sets a search path, the build may create what `pkg-config` and its like find there.
    let is_steered =
        makefiles.assigned.keys().any(|it| *it == b"PATH" || it.starts_with(b"PKG_CONFIG_"));
    let script = script.replace("$$", "$");
    let calls = all_commands(&script);
    let is_steady_call = |(at, call): (usize, &Call)| {
        let is_piped = at.checked_sub(1).is_some_and(|before| calls[before].end == "|");
        let inputs = call.redirections.iter().filter(|it| !it.writes()).map(|it| it.operand);
        let has_path = call.words.iter().any(|it| it.contains(&b'/'));
        call.leading.is_empty()
            && match call.words[..] {
                [] => true,
                [_, ..] if is_steered && call.program().contains_str("conf") => false,
                [b"git", ..] => !is_in_recipe(b"git") && !script.contains_str("status"),
                _ if tells_of_system(call.program()) => !has_path || call.runs("echo printf"),
                _ if only_filters(call.program()) && is_piped => true,
                _ if only_filters(call.program()) => {
                    inputs.chain(call.words.last().copied()).next().is_some_and(is_untouched)
                }
                _ => false,
            }
    };
    !script.contains(&b'*') && calls.iter().enumerate().all(is_steady_call)
}
