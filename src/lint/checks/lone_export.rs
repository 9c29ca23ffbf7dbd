//! A line that only prepares its shell, which ends before the next line starts.

use bstr::ByteSlice;

use super::recipes::followed_lines;
use crate::db::Database;
use crate::lint::commands::Script;
use crate::lint::finding::{Finding, Kind};
use crate::report::unicode;
use crate::shell::Call;
use crate::syntax::recipe::split_prefixes;
use crate::text::path::split_directory;
use crate::written::source::Text;
use crate::written::values::spell_out;

/// A script with one of these words in its name is taken to set variables. Others may be sourced for their effects.
const SETTINGS: [&str; 6] = ["activate", "env", "vars", "profile", "bashrc", "nvm.sh"];

pub fn check(recipes: &[Vec<Text>], db: &Database) -> Vec<Finding> {
    followed_lines(recipes).filter_map(|line| examine(line, db)).collect()
}

fn examine(line: Text, db: &Database) -> Option<Finding> {
    let script = Script::new(&spell_out(line.bytes, db)?, db);
    let commands = script.commands()?;
    let last = commands.last().filter(|it| matches!(it.end, "" | ";" | "\n"))?;
    only_prepares(last).then_some(())?;
    let place = line.part(split_prefixes(line.bytes).1.trim_ascii_end());
    let name = unicode(last.program());
    let message = format!("what '{name}' sets is lost for the next line, which gets a new shell");
    let fix = "join the lines with '&&'".into();
    Some(place.finding(Kind::LoneExport, place.bytes, message, fix))
}

fn only_prepares(command: &Call) -> bool {
    let has_settings = |file: &[u8]| {
        let name = split_directory(file).1.to_ascii_lowercase();
        SETTINGS.iter().any(|it| name.contains_str(it))
    };
    match command.arguments() {
        [] => false,
        [first, ..] if command.runs("export") => !first.starts_with(b"-"),
        [file, ..] if command.runs(". source") => has_settings(file),
        [first, ..] => command.runs("conda mamba micromamba") && *first == b"activate",
    }
}
