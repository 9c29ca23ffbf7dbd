//! A recipe that starts `make` by that name.

use bstr::ByteSlice;

use crate::db::Database;
use crate::lint::commands::Script;
use crate::lint::finding::{Finding, Kind};
use crate::lint::source::Text;
use crate::os::program::MAKE_NAMES;
use crate::report::unicode;
use crate::shell::Call;
use crate::text::is_among;

pub fn check(recipes: &[Vec<Text>], db: &Database) -> Vec<Finding> {
    let mut findings = Vec::new();
    for line in recipes.iter().flatten().filter(|line| line.bytes.contains_str("make")) {
        let script = Script::new(line.bytes, db);
        for command in script.commands().iter().flatten().filter(|it| is_sub_make(it)) {
            let name = command.words[0];
            let message = format!(
                "'{}' may be another make than this one, and shares no job slots with it",
                unicode(name)
            );
            let place = line.from(script.offset(name));
            findings.push(place.finding(Kind::PlainMake, name, message, "write $(MAKE)".into()));
        }
    }
    findings
}

/// A make with a directory before its name was chosen on purpose.
fn is_sub_make(command: &Call) -> bool {
    command.words.first().is_some_and(|name| MAKE_NAMES.contains(name))
        && !command.arguments().iter().any(|it| is_among("-v --version -h --help", it))
}
