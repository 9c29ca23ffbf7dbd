//! Removes from output what `docs/compatibility.md` lets differ, and what changes with each run.

use bstr::ByteSlice;

/// Cases and their recipes set only times in this year.
const SET_YEAR: &[u8] = b"2020-";

/// The lines after the first one of the version banner.
const BANNER_LINES: usize = 5;

/// Each make describes its options in its own words.
pub fn without_usage(stream: &[u8]) -> &[u8] {
    const USAGE: &str = "[options] [target] ...\n";
    stream.find(USAGE).map_or(stream, |at| &stream[..at + USAGE.len()])
}

/// What parallel makes share is named after a process id, by chance, or by free descriptors.
pub fn without_shared_names(stream: &[u8]) -> Vec<u8> {
    let options = ["--jobserver-auth=", "--sync-mutex="];
    options.into_iter().fold(stream.to_vec(), |stream, option| without_values(&stream, option))
}

/// Keeps the style of each value, such as `fifo:`.
fn without_values(stream: &[u8], option: &str) -> Vec<u8> {
    let mut parts = stream.split_str(option);
    let mut kept = parts.next().unwrap_or_default().to_vec();
    for part in parts {
        let (value, rest) = part.split_at(part.find_byteset(" ]\n").unwrap_or(part.len()));
        let style = &value[..value.find_byte(b':').map_or(0, |colon| colon + 1)];
        kept.extend([option.as_bytes(), style, b"NAME", rest].concat());
    }
    kept
}

/// A hint is the lines in colour right under an error. No case prints colour itself.
pub fn without_hints(stream: &[u8]) -> Vec<u8> {
    let mut kept = Vec::new();
    let mut is_under_error = false;
    for line in stream.lines_with_terminator() {
        if !(is_under_error && line.contains(&0x1b)) {
            is_under_error = line.contains_str("*** ") || line.ends_with(b"  Stop.\n");
            kept.extend(line);
        }
    }
    kept
}

/// Takes out of what `-p` prints the banner, dates, statistics and directories.
pub fn without_database_details(stream: &[u8]) -> Vec<u8> {
    let mut kept: Vec<&[u8]> = Vec::new();
    let mut lines = stream.lines_with_terminator().peekable();
    while let Some(line) = lines.next() {
        if line == b"# GNU Make 4.4.1\n" {
            lines.nth(BANNER_LINES - 1);
        } else if line == b"# Directories\n" {
            while lines.next_if(|line| *line != b"# Implicit Rules\n").is_some() {}
        } else if line.starts_with(b"LD_PRELOAD = ") {
            // It is the harness's own, and so is the line above that gives its origin.
            kept.pop();
            continue;
        } else if is_statistics(line) {
            continue;
        } else if line.ends_with(b" (THIS IS A BUG).\n") {
            // GNU Make's remark on a target that still waited when an error ended the run.
            continue;
        } else if line.starts_with(b"# Finished Make data base") {
            // These parted the paragraphs of statistics.
            while kept.pop_if(|above| *above == b"\n").is_some() {}
        }
        match before_date(line) {
            // Debian adds the `U`.
            None if line == b"ARFLAGS := -rvU\n" => kept.push(b"ARFLAGS := -rv\n"),
            Some(label) => kept.extend([label, b"DATE\n"]),
            None => kept.push(line),
        }
    }
    kept.concat()
}

/// Takes out all that `-p` prints between its first and last lines.
pub fn without_database_entries(stream: &[u8]) -> Vec<u8> {
    let mut kept = Vec::new();
    let mut is_inside = false;
    for line in stream.lines_with_terminator() {
        is_inside &= !line.starts_with(b"# Finished Make data base");
        if !is_inside {
            kept.extend(line);
        }
        is_inside |= line.starts_with(b"# Make data base");
    }
    kept
}

fn is_statistics(line: &[u8]) -> bool {
    let starts = [
        "# Load=",
        "# strcache ",
        "# current buf:",
        "# other used:",
        "# other free:",
        "# No strcache",
    ];
    line.starts_with(b"# ")
        && (line.ends_with(b"hash-table stats:\n")
            || starts.iter().any(|start| line.starts_with(start.as_bytes())))
}

/// The start of a line that ends in the time of the run.
fn before_date(line: &[u8]) -> Option<&'static [u8]> {
    let labels =
        ["# Make data base, printed on ", "# Finished Make data base on ", "#  Last modified "];
    let is_dated =
        |label: &&[u8]| line.strip_prefix(*label).is_some_and(|it| !it.starts_with(SET_YEAR));
    labels.into_iter().map(str::as_bytes).find(is_dated)
}
