//! What a run showed and left behind, as text that can be compared.

use std::fmt::Write;
use std::path::Path;
use std::{fs, io};

use bstr::ByteSlice;
use filetime::FileTime;
use similar::{ChangeTag, TextDiff};
use walkdir::WalkDir;

use crate::case::Case;
use crate::common::process::{Outcome, Status};
use crate::normalise;

/// 2021-01-01. Cases and their recipes set only earlier times.
const LATEST_SET_TIME: i64 = 1_609_459_200;

pub struct Observation {
    pub status: Status,
    /// Output marked as in a `.case` file, the status, then a line for each file.
    transcript: String,
    /// The entries of `-p` for targets that have peers. The transcript may leave them out.
    entries_with_peers: Vec<String>,
}

impl PartialEq for Observation {
    fn eq(&self, other: &Self) -> bool {
        self.transcript == other.transcript
    }
}

impl Observation {
    pub fn new(case: &Case, outcome: &Outcome, dir: &Path) -> io::Result<Self> {
        let has_stopped =
            [&outcome.stdout, &outcome.stderr].iter().any(|it| it.contains_str("  Stop.\n"));
        let mut transcript = String::new();
        for (mark, stream) in [('|', &outcome.stdout), ('!', &outcome.stderr)] {
            for line in comparable(stream, case, has_stopped).lines_with_terminator() {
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
        let entries = outcome.stdout.split_str("\n\n");
        let entries_with_peers = entries.filter(|it| it.contains_str("\n#  Also makes: "));
        let entries_with_peers =
            entries_with_peers.map(|it| format!("\n{}", it.as_bstr())).collect();
        Ok(Self { status: outcome.status, transcript, entries_with_peers })
    }

    pub fn ended_normally(&self) -> bool {
        let lost_sub_make = self.transcript.contains("] Segmentation fault");
        // GNU Make says this when it restarts with a job still running.
        let lost_job = self.transcript.contains(": INTERNAL: Exiting with");
        matches!(self.status, Status::Exited(0..=2)) && !lost_sub_make && !lost_job
    }

    /// A `|` in a name makes a pipeline of a command, and its sides complain at the same time.
    /// All else must be equal, and the complaints must have the same bytes.
    pub fn differs_only_by_a_race(&self, other: &Self) -> bool {
        self != other
            && with_complaints_sorted(&self.transcript) == with_complaints_sorted(&other.transcript)
    }

    /// Whether both have the same lines, apart from those of the gate.
    pub fn is_like_in_any_order(&self, other: &Self) -> bool {
        let sorted = |of: &Self| {
            let is_of_gate =
                |line: &&str| line.contains("[started] ") || line.contains("[released] ");
            let mut lines: Vec<_> = of.transcript.lines().filter(|it| !is_of_gate(it)).collect();
            lines.sort_unstable();
            lines.join("\n")
        };
        sorted(self) == sorted(other)
    }

    /// The targets at which both drop a loop, before their streams of errors differ.
    pub fn targets_at_shared_loops<'a>(&'a self, other: &'a Self) -> Vec<&'a str> {
        // On a terminal, errors may be marked as standard output.
        let shared = |mark| {
            let lines = |of: &'a Self| of.transcript.lines().filter(move |it| it.starts_with(mark));
            lines(self).zip(lines(other)).map_while(|(own, other)| (own == other).then_some(own))
        };
        let target = |line: &'a str| Some(line.split_once(": Circular ")?.1.split_once(" <- ")?.0);
        shared('!').chain(shared('|')).filter_map(target).collect()
    }

    pub fn shows_peers_of(&self, target: &str) -> bool {
        self.entries_with_peers.iter().any(|entry| entry.contains(&format!("\n{target}:")))
    }

    /// Whether a recipe was expanded. The grammar's reports start with `@@`; the
    /// few recipes that have none go uncounted.
    pub fn shows_a_recipe(&self) -> bool {
        self.transcript.lines().any(|line| line.starts_with("| @@ "))
    }

    /// Whether a job started while another was at the gate.
    pub fn shows_overlapping_jobs(&self) -> bool {
        let mut waiting = 0;
        self.transcript.lines().any(|line| {
            waiting += i32::from(line.starts_with("| [started] "));
            waiting -= i32::from(line.starts_with("| [released] "));
            waiting > 1
        })
    }

    /// Both transcripts as one, marked as in [`Self::changes`].
    pub fn beside(&self, other: &Self) -> String {
        let diff = TextDiff::from_lines(&self.transcript, &other.transcript);
        diff.iter_all_changes()
            .map(|change| format!("{} {}", change.tag(), change.value()))
            .collect()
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

fn comparable(stream: &[u8], case: &Case, has_stopped: bool) -> Vec<u8> {
    let mut stream = normalise::without_shared_names(normalise::without_usage(stream));
    if case.terminal.is_some() {
        stream = normalise::without_hints(&stream);
    }
    if stream.contains_str("# Make data base") {
        stream = normalise::without_database_details(&stream);
        // After a fatal error, the two makes have got to slightly different points.
        if has_stopped {
            stream = normalise::without_database_entries(&stream);
        }
    }
    stream
}

/// Sorts the bytes of each run of the shell's complaints, which it writes in pieces.
fn with_complaints_sorted(transcript: &str) -> Vec<Vec<u8>> {
    let is_complaint = |line: &str| {
        let text = line.get(2..).unwrap_or_default();
        let endings = [": not found", ": Permission denied"];
        text.is_empty() || text.contains("/bin/sh: ") || endings.iter().any(|it| text.ends_with(it))
    };
    let lines: Vec<_> = transcript.lines().collect();
    let runs = lines.chunk_by(|above, below| is_complaint(above) && is_complaint(below));
    let sorted = |run: &[&str]| {
        let mut bytes = run.join("\n").into_bytes();
        if run.iter().map(|line| line.matches("/bin/sh: ").count()).sum::<usize>() > 1 {
            bytes.sort_unstable();
        }
        bytes
    };
    runs.map(sorted).collect()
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
