//! A recipe that starts `make` by that name.

use bstr::ByteSlice;

use crate::advice::{Edit, Effect};
use crate::db::{Database, Origin};
use crate::lint::commands::{Script, is_idle};
use crate::lint::finding::{Finding, Kind};
use crate::os::files;
use crate::os::program::MAKE_NAMES;
use crate::report::unicode;
use crate::shell::Call;
use crate::text::is_among;
use crate::written::source::Text;
use crate::written::values::global;

pub fn check(recipes: &[Vec<Text>], db: &Database) -> Vec<Finding> {
    let mut findings = Vec::new();
    let is_usual = global(b"MAKE", db).is_none_or(|it| it.origin == Origin::Default);
    let lines = recipes.iter().flat_map(|recipe| recipe.iter().enumerate());
    for (number, line) in lines.filter(|(_, line)| line.bytes.contains_str("make")) {
        let script = Script::new(line.bytes, db);
        let commands = script.commands().unwrap_or_default();
        let is_safe = is_usual
            && commands.iter().all(suits_marked_line)
            && (number == 0 || !may_come_back(line.bytes, &commands));
        for command in commands.iter().filter(|it| is_sub_make(it)) {
            let name = command.words[0];
            let message = format!(
                "'{}' may be another make than this one, and shares no job slots with it",
                unicode(name)
            );
            let place = line.from(script.offset(name));
            let finding = place.finding(Kind::PlainMake, name, message, "write $(MAKE)".into());
            let edit = Edit::replace(place.slice(0..name.len()), "$(MAKE)");
            findings.push(if is_safe {
                finding.mended_by(edit, [Effect::NamesMake])
            } else {
                finding
            });
        }
    }
    findings
}

/// Whether the command is safe on a line with `$(MAKE)`. Such a line runs under `-n` too, and its sub-make may build
/// several goals in parallel.
fn suits_marked_line(command: &Call) -> bool {
    let arguments = command.arguments();
    if command.runs("cd") {
        // If the `cd` failed, the sub-make would run this makefile again.
        return command.end == "&&" || arguments.first().is_some_and(|it| files::is_directory(it));
    }
    let is_value = |at: usize| at > 0 && is_among("-C -f -I", arguments[at - 1]);
    let is_goal = |&(at, word): &(usize, &&[u8])| {
        !word.starts_with(b"-") && !word.contains(&b'=') && !is_value(at)
    };
    is_idle(command)
        || command.words.first().is_some_and(|it| *it == b"make")
            && !command.is_diverted()
            && command.leading.iter().all(|it| is_among("do then else {", it))
            && arguments.iter().enumerate().filter(is_goal).count() < 2
}

/// Whether a line runs this makefile for a computed goal, which may be the recipe's own target. Under
/// `-n` the lines before it make nothing, so such a sub-make could call itself without end.
fn may_come_back(line: &[u8], commands: &[Call]) -> bool {
    let goes_elsewhere = |it: &Call| {
        it.runs("cd") || it.arguments().iter().any(|it| it.starts_with(b"-C") || *it == b"-f")
    };
    ["$@", "$*", "$(@", "$(*"].iter().any(|it| line.contains_str(it))
        && !commands.iter().any(goes_elsewhere)
}

/// A make with a directory before its name was chosen on purpose.
fn is_sub_make(command: &Call) -> bool {
    command.words.first().is_some_and(|name| MAKE_NAMES.contains(name))
        && !command.arguments().iter().any(|it| is_among("-v --version -h --help", it))
}
