//! Noticing that the word after an option such as `--profile` was not meant as the name of its report.

use std::io::Read;

use bstr::ByteSlice;

use super::output_file::OutputFile;
use super::safe::printable;
use crate::db::{Database, TargetFlags};
use crate::graph::implicit::RuleProbe;
use crate::os::files::is_directory;

/// An option that names the file for a report.
pub struct ReportOption {
    pub spelling: &'static str,
    noun: &'static str,
    /// What such a report has near its start.
    mark: &'static str,
}

impl ReportOption {
    pub const PROFILE: Self =
        Self { spelling: "--profile", noun: "trace", mark: "\"traceEvents\"" };
    pub const STATS: Self = Self { spelling: "--cache-stats", noun: "figures", mark: "\"cache\"" };
}

/// The complaint about the word after an option, if it looks like anything but a place for the report.
pub fn mistaken_name(option: &ReportOption, word: &[u8], db: &Database) -> Option<String> {
    let ReportOption { spelling, noun, mark } = option;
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
        _ if holds_something_else(word, mark) => &format!("a file that holds no {noun}"),
        _ => return None,
    };
    let word = printable(word);
    Some(format!(
        "{spelling} takes the file to write, and '{word}' is {what}; write {spelling}=FILE"
    ))
}

fn holds_something_else(name: &[u8], mark: &str) -> bool {
    let Some(contents) = OutputFile::new(name).ok().and_then(|it| it.contents()) else {
        return false;
    };
    let mut start = Vec::new();
    let _ = contents.take(256).read_to_end(&mut start);
    let start = start.trim_ascii();
    let is_report = start.starts_with(b"{") && start.contains_str(mark);
    !is_report && !start.is_empty()
}
