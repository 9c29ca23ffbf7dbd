//! A `cd` at the end of a line, whose shell ends before the next line starts.

use bstr::ByteSlice;

use super::recipes::followed_lines;
use crate::db::Database;
use crate::lint::commands::Script;
use crate::lint::finding::{Finding, Kind};
use crate::report::unicode;
use crate::written::source::Text;

pub fn check(recipes: &[Vec<Text>], db: &Database) -> Vec<Finding> {
    let may_move = |it: &Text| it.bytes.contains_str("cd") || it.bytes.contains_str("pushd");
    followed_lines(recipes).filter(may_move).filter_map(|line| examine(line, db)).collect()
}

fn examine(line: Text, db: &Database) -> Option<Finding> {
    let script = Script::new(line.bytes, db);
    let commands = script.commands()?;
    // After an earlier `cd`, one at the end only goes back.
    let first = commands.iter().position(|it| it.runs("cd pushd"))?;
    let (cd, after) = commands[first..].split_first()?;
    let is_last = match (cd.end, after) {
        ("" | ";" | "\n", []) => true,
        // A lone `cd DIR || exit` may be there to test the directory, but is seldom so.
        ("||", [way_out]) => way_out.runs("exit"),
        _ => false,
    };
    // A `cd -` does nothing, but the next line loses nothing by it.
    let directory = cd.arguments().last().filter(|_| is_last && cd.arguments() != [b"-"])?;
    let (start, end) = (script.offset(cd.words[0]), script.offset(directory) + directory.len());
    let place = line.slice(start..end);
    let command = unicode(place.bytes);
    let message = format!("'{command}' has no effect on the next line, which gets a new shell");
    let fix = format!("join the lines, as in '{command} && COMMAND'");
    Some(place.finding(Kind::LoneCd, place.bytes, message, fix))
}
