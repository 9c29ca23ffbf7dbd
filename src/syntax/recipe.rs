//! The lines of a recipe, and their `@`, `-` and `+` prefixes.

use std::borrow::Cow;

use bitflags::bitflags;
use bstr::ByteSlice;

use super::lines::Lines;
use super::references::reference_length;
use crate::text::quoting::trailing_backslashes;
use crate::text::scan;
use crate::text::{is_blank, trim_end_blanks, trim_start};

bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct LineFlags: u8 {
        /// `@`
        const SILENT = 1 << 0;
        /// `-`
        const IGNORE_ERRORS = 1 << 1;
        /// `+`, or a mention of `$(MAKE)`: it runs even under `-n`, and may use the jobserver.
        const RECURSIVE = 1 << 2;
    }
}

/// The prefixes of a command, and the command without them.
pub fn split_prefixes(mut line: &[u8]) -> (LineFlags, &[u8]) {
    let mut flags = LineFlags::empty();
    while let [first, rest @ ..] = line {
        flags |= match first {
            b'@' => LineFlags::SILENT,
            b'-' => LineFlags::IGNORE_ERRORS,
            b'+' => LineFlags::RECURSIVE,
            _ if is_blank(*first) => LineFlags::empty(),
            _ => break,
        };
        line = rest;
    }
    (flags, line)
}

/// The flags that a line has before it is expanded. They apply to every command it expands to.
pub fn written_flags(line: &[u8]) -> LineFlags {
    let mut flags = split_prefixes(line).0;
    if line.contains_str("$(MAKE)") || line.contains_str("${MAKE}") {
        flags |= LineFlags::RECURSIVE;
    }
    flags
}

/// The logical lines of a recipe, or all of it as one under `.ONESHELL`.
pub fn lines(recipe: &[u8], one_shell: bool) -> Vec<&[u8]> {
    if one_shell {
        return vec![recipe.strip_suffix(b"\n").unwrap_or(recipe)];
    }
    Lines::new(recipe).map(|line| line.text).collect()
}

/// Continuations in a recipe are left for the shell, except inside references.
pub fn join_inside_references(mut line: &[u8]) -> Cow<'_, [u8]> {
    if !scan::has(line, b'\n') {
        return Cow::Borrowed(line);
    }
    let mut joined = Vec::with_capacity(line.len());
    while let Some(dollar) = scan::find(line, b'$') {
        // Even the shell's `$$(...)` counts as a reference here.
        let is_bracketed = matches!(line.get(dollar + 1), Some(b'(' | b'{'));
        let length = if is_bracketed { reference_length(&line[dollar..]) } else { 1 };
        joined.extend_from_slice(&line[..dollar]);
        push_joined(&line[dollar..dollar + length], &mut joined);
        line = &line[dollar + length..];
    }
    joined.extend_from_slice(line);
    Cow::Owned(joined)
}

/// Appends a reference. Each continuation in it becomes one space, with the whitespace around it.
fn push_joined(reference: &[u8], out: &mut Vec<u8>) {
    let is_continued = |&at: &usize| !trailing_backslashes(&reference[..at]).is_multiple_of(2);
    let mut rest = reference;
    for newline in scan::positions(reference, b'\n').filter(is_continued) {
        out.extend_from_slice(&reference[reference.len() - rest.len()..newline - 1]);
        out.truncate(trim_end_blanks(out).len());
        out.push(b' ');
        rest = trim_start(&reference[newline + 1..]);
    }
    out.extend_from_slice(rest);
}

/// Removes the prefixes from each line of a `.ONESHELL` script.
pub fn strip_inner_prefixes(script: &[u8]) -> Vec<u8> {
    let lines: Vec<_> = Lines::new(script).map(|line| split_prefixes(line.text).1).collect();
    let mut stripped = lines.join(&b'\n');
    if script.ends_with(b"\n") && !stripped.ends_with(b"\\\n") {
        stripped.push(b'\n');
    }
    stripped
}
