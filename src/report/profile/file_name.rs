//! Noticing that the word after `--profile` was not meant as the name of the trace.

use std::io::Read;

use bstr::ByteSlice;

use crate::db::{Database, TargetFlags};
use crate::graph::implicit::RuleProbe;
use crate::os::files::is_directory;
use crate::report::output_file::OutputFile;
use crate::report::printable;

/// The complaint about `--profile WORD`, if the word looks like anything but a place for a trace.
pub fn mistaken_trace_name(word: &[u8], db: &Database) -> Option<String> {
    let target = db.targets.find(word).map(|id| &db.targets[id]);
    let what = match word {
        [b'-', _, ..] => "an option",
        _ if word.contains(&b'=') && !word.ends_with(b".json") => "an assignment",
        _ if target.is_some_and(|it| it.is(TargetFlags::HAS_RULE | TargetFlags::PHONY))
            || RuleProbe::new(db).finds_rule_for(word) =>
        {
            "a target"
        }
        _ if is_directory(word) => "a directory",
        _ if holds_something_else(word) => "a file that holds no trace",
        _ => return None,
    };
    let word = printable(word);
    Some(format!("--profile takes the file to write, and '{word}' is {what}; write --profile=FILE"))
}

fn holds_something_else(name: &[u8]) -> bool {
    let Some(contents) = OutputFile::new(name).ok().and_then(|it| it.contents()) else {
        return false;
    };
    let mut start = Vec::new();
    let _ = contents.take(256).read_to_end(&mut start);
    let start = start.trim_ascii();
    let is_trace = start.starts_with(b"{") && start.contains_str("\"traceEvents\"");
    !is_trace && !start.is_empty()
}
