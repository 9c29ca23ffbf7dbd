//! One change to the text of a makefile.

use std::fmt;
use std::ops::Range;

use bstr::ByteSlice;
use serde::{Deserialize, Serialize};

use crate::report::{Place, printable, unicode};
use crate::written::outline::Rule;
use crate::written::source::{Source, Text};

#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Edit {
    /// Absolute, and without links.
    pub(super) path: Vec<u8>,
    /// The digest of the text that `range` refers to.
    pub(super) digest: u64,
    pub(super) range: Range<usize>,
    pub(super) text: String,
    pub change: Change,
}

/// An edit in whole lines, as it is shown. `docs/json.md` describes the fields.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Change {
    pub action: Action,
    pub location: Place,
    pub text: String,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Action {
    Replace,
    /// Before the line.
    Insert,
    /// At the end of the file.
    Append,
}

impl Edit {
    /// Puts `text` in the place of `old`, which lies within one line and may be empty.
    pub fn replace(old: Text, text: &str) -> Self {
        let line = old.first_line();
        let (before, after) = (line.until(old), old.end().until(line.end()));
        let shown = [&unicode(before.bytes), text, &unicode(after.bytes)].concat();
        Self::new(old, text, Action::Replace, shown)
    }

    /// Adds lines above the one on which `below` starts.
    pub fn insert(below: Text, lines: &str) -> Self {
        Self::new(below.first_line().beginning(), lines, Action::Insert, lines.into())
    }

    /// Adds lines after the one on which `above` ends.
    pub fn insert_after(above: Text, lines: &str) -> Self {
        // The last line of a file may lack its end, so that no line follows it.
        let number = above.end().line() + 1;
        let place = above.source.line(number).map_or(above.source.text().end(), Text::beginning);
        let mut edit = Self::new(place, lines, Action::Insert, lines.into());
        edit.change.location.line = number;
        edit
    }

    /// Adds lines at the end, but before any part that `makedepend` writes anew.
    pub fn append(source: &Source, lines: &str) -> Self {
        let text = source.text();
        match text.bytes.find("\n# DO NOT DELETE") {
            Some(at) => Self::insert(text.from(at + 1), lines),
            None => Self::new(text.end(), lines, Action::Append, lines.into()),
        }
    }

    /// Turns the `:` of a rule into `&:`.
    pub fn group(rule: &Rule) -> Option<Self> {
        let (targets, _) = rule.sides()?;
        Some(Self::replace(targets.end(), if targets.bytes.ends_with(b" ") { "&" } else { " &" }))
    }

    /// Declares targets of a rule phony, just above it and any `##` lines that describe it.
    pub fn phony(rule: &Rule, names: &str) -> Self {
        let lines = (1..rule.header.line()).rev().filter_map(|it| rule.header.source.line(it));
        let top = lines.take_while(|it| it.bytes.starts_with(b"## ")).last();
        Self::insert(top.unwrap_or(rule.header), &format!(".PHONY: {names}"))
    }

    fn new(old: Text, text: &str, action: Action, shown: String) -> Self {
        let (path, digest) = (old.source.path.clone(), old.source.digest);
        let change = Change { action, location: old.place(), text: shown };
        Self { path, digest, range: old.range(), text: text.into(), change }
    }
}

impl Change {
    /// Says where the change goes. The changed lines are printed after it.
    pub fn heading(&self) -> String {
        match self.action {
            Action::Replace => format!("change {} to", self.location),
            Action::Insert => format!("add before {}", self.location),
            Action::Append => format!("add to {}", printable(&self.location.file)),
        }
    }
}

/// Its lines, indented. They are never cut, and keep their tabs, so that they can be pasted.
impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.text.split('\n').try_for_each(|line| {
            let pieces: Vec<_> = line.split('\t').map(printable).collect();
            writeln!(f, "    {}", pieces.join("\t"))
        })
    }
}
