//! What a run showed and left behind, as text that can be compared.

use std::fmt::Write;
use std::path::Path;
use std::{fs, io};

use bstr::ByteSlice;
use filetime::FileTime;
use similar::{ChangeTag, TextDiff};
use walkdir::WalkDir;

use crate::common::process::{Outcome, Status};

/// 2021-01-01. Cases and their recipes set only earlier times.
const LATEST_SET_TIME: i64 = 1_609_459_200;

#[derive(PartialEq)]
pub struct Observation {
    pub status: Status,
    /// Output marked as in a `.case` file, the status, then a line for each file.
    transcript: String,
}

impl Observation {
    pub fn new(outcome: &Outcome, dir: &Path) -> io::Result<Self> {
        let mut transcript = String::new();
        for (mark, stream) in [('|', &outcome.stdout), ('!', &outcome.stderr)] {
            for line in without_usage(stream).lines_with_terminator() {
                let _ = match line.strip_suffix(b"\n") {
                    Some(line) => writeln!(transcript, "{mark} {}", legible(line)),
                    None => writeln!(transcript, "{mark} {} (no newline)", legible(line)),
                };
            }
        }
        let _ = writeln!(transcript, "? {}", outcome.status);
        for entry in WalkDir::new(dir).min_depth(1).sort_by_file_name() {
            let entry = entry?;
            let name = entry.path().strip_prefix(dir).map_err(io::Error::other)?;
            let state = describe(entry.path())?;
            let _ = writeln!(transcript, "file {}: {state}", name.display());
        }
        Ok(Self { status: outcome.status, transcript })
    }

    pub fn ended_normally(&self) -> bool {
        let lost_sub_make = self.transcript.contains("] Segmentation fault");
        matches!(self.status, Status::Exited(0..=2)) && !lost_sub_make
    }

    /// A `|` in a name makes a pipeline of a command, and its two sides complain in any order.
    pub fn shows_a_race(&self) -> bool {
        self.transcript.matches("! /bin/sh: ").count() > 1
    }

    /// Whether a recipe was expanded. The grammar's reports start with `@@`; the
    /// few recipes that have none go uncounted.
    pub fn shows_a_recipe(&self) -> bool {
        self.transcript.lines().any(|line| line.starts_with("| @@ "))
    }

    /// The lines that only one side has: `-` for `self`, `+` for `other`.
    pub fn changes(&self, other: &Self) -> Vec<String> {
        let diff = TextDiff::from_lines(&self.transcript, &other.transcript);
        let changes = diff.iter_all_changes();
        changes
            .filter(|change| change.tag() != ChangeTag::Equal)
            .map(|change| format!("{} {}", change.tag(), change.value().trim_end_matches('\n')))
            .collect()
    }
}

/// Each make describes its options in its own words.
fn without_usage(stream: &[u8]) -> &[u8] {
    const USAGE: &str = "[options] [target] ...\n";
    stream.find(USAGE).map_or(stream, |at| &stream[..at + USAGE.len()])
}

fn describe(path: &Path) -> io::Result<String> {
    let metadata = fs::symlink_metadata(path)?;
    if metadata.is_dir() {
        return Ok("directory".into());
    }
    let contents = legible(&fs::read(path)?);
    Ok(match FileTime::from_last_modification_time(&metadata).unix_seconds() {
        time @ ..LATEST_SET_TIME => format!("dated {time}, holds \"{contents}\""),
        _ => format!("just written, holds \"{contents}\""),
    })
}

fn legible(bytes: &[u8]) -> String {
    let words = bytes.split_str(" ").map(|word| word.escape_bytes().to_string());
    words.collect::<Vec<_>>().join(" ")
}
