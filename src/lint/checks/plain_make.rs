//! A recipe that starts `make` by that name.

use bstr::ByteSlice;

use crate::advice::{Edit, Effect};
use crate::db::Database;
use crate::lint::commands::{Script, is_idle};
use crate::lint::finding::{Finding, Kind};
use crate::os::program::MAKE_NAMES;
use crate::report::unicode;
use crate::shell::Call;
use crate::text::is_among;
use crate::written::source::Text;

pub fn check(recipes: &[Vec<Text>], db: &Database) -> Vec<Finding> {
    let mut findings = Vec::new();
    for line in recipes.iter().flatten().filter(|line| line.bytes.contains_str("make")) {
        let script = Script::new(line.bytes, db);
        let commands = script.commands().unwrap_or_default();
        // With `$(MAKE)` on it, the whole line runs under `-n` too.
        let does_no_more =
            commands.iter().all(|it| is_idle(it) || is_sub_make(it) && !it.is_diverted());
        let calls = commands.iter().filter(|it| is_sub_make(it));
        for command in calls.clone() {
            let name = command.words[0];
            let message = format!(
                "'{}' may be another make than this one, and shares no job slots with it",
                unicode(name)
            );
            let place = line.from(script.offset(name));
            let finding = place.finding(Kind::PlainMake, name, message, "write $(MAKE)".into());
            let edit = Edit::replace(place.slice(0..name.len()), "$(MAKE)");
            let is_safe = does_no_more && calls.clone().all(|it| it.words[0] == b"make");
            findings.push(if is_safe {
                finding.mended_by(edit, [Effect::NamesMake])
            } else {
                finding
            });
        }
    }
    findings
}

/// A make with a directory before its name was chosen on purpose.
fn is_sub_make(command: &Call) -> bool {
    command.words.first().is_some_and(|name| MAKE_NAMES.contains(name))
        && !command.arguments().iter().any(|it| is_among("-v --version -h --help", it))
}
