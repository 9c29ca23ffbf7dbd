//! A makefile as it was saved, and what edits make of it.

use bstr::ByteSlice;

use super::edit::{Action, Edit};
use super::objection::Objection;
use crate::limits;
use crate::os::{checkout, files};
use crate::report::unicode;
use crate::syntax::lines::BYTE_ORDER_MARK;
use crate::text::path::split_directory;
use crate::text::{distinct, hash};
use crate::tools::generators;

pub struct Document {
    pub bytes: Vec<u8>,
}

impl Document {
    /// Reads the file of an edit, if that may be changed.
    pub fn of(edit: &Edit) -> Result<Self, Objection> {
        let name = || unicode(&edit.path);
        let bytes = read(&edit.path).ok_or_else(|| Objection::Changed(name()))?;
        if bytes.contains(&0) || bytes.contains(&b'\r') && !bytes.contains(&b'\n') {
            return Err(Objection::Encoding(name()));
        }
        let text = bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&bytes).replace("\r\n", "\n");
        if hash(&text) != edit.digest {
            return Err(Objection::Changed(name()));
        }
        match template_of(&edit.path, &text) {
            Some(template) => Err(Objection::Generated(name(), template)),
            None => Ok(Self { bytes }),
        }
    }

    pub fn is_still_at(&self, path: &[u8]) -> bool {
        read(path).is_some_and(|it| it == self.bytes)
    }

    /// The contents with the edits applied, or `None` if two overlap. New lines get the file's most common line ending.
    pub fn with(&self, edits: &[&Edit]) -> Option<Vec<u8>> {
        let count = |end: &str| self.bytes.find_iter(end).count();
        let line_end = if count("\r\n") * 2 > count("\n") { "\r\n" } else { "\n" };
        let mut edits = distinct(edits.iter().copied());
        edits.sort_by_key(|it| (it.range.start, it.change.action as u8));
        let returns: Vec<_> =
            self.bytes.find_iter("\r\n").zip(0..).map(|(at, before)| at - before).collect();
        let mark = if self.bytes.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
        // The text that make reads has neither the byte-order mark nor the `\r` of a line's end.
        let offset_of =
            |offset: usize| offset + mark + returns.partition_point(|&at| at < offset + mark);
        let (mut new, mut done, mut has_appended) = (Vec::new(), 0, false);
        for Edit { range, text, change, .. } in edits {
            new.extend(self.bytes.get(done..offset_of(range.start))?);
            done = offset_of(range.end);
            let mut text = text.clone();
            if change.action != Action::Replace {
                if !new.is_empty() && new != BYTE_ORDER_MARK && !new.ends_with(b"\n") {
                    new.extend(line_end.bytes());
                }
                text.push('\n');
            }
            // The empty line also ends a last line that the file leaves open with a backslash.
            if change.action == Action::Append && !std::mem::replace(&mut has_appended, true) {
                let has_gap = new.ends_with(b"\n\n") || new.ends_with(b"\n\r\n");
                new.extend(if has_gap { "" } else { line_end }.bytes());
            }
            new.extend(text.replace('\n', line_end).bytes());
        }
        new.extend(&self.bytes[done..]);
        Some(new)
    }
}

fn read(path: &[u8]) -> Option<Vec<u8>> {
    files::read_if_regular(path, limits::MAKEFILE_SIZE).map(|it| it.bytes)
}

/// If a program generates the makefile, the name of the file that should be edited instead.
fn template_of(path: &[u8], text: &[u8]) -> Option<String> {
    let (folder, name) = split_directory(path);
    let has_template = files::regular_file_mtime(&[path, b".in"].concat()).is_some();
    let folders = folder.rfind_iter("/").map(|at| &path[..=at]);
    let is_configured = || {
        folders.into_iter().any(|above| {
            let status = read(&[above, generators::CONFIGURE_RECORD].concat());
            status.is_some_and(|it| generators::is_configured_file(&it, &path[above.len()..]))
        })
    };
    let by_configure = || (has_template || is_configured()).then(|| unicode(name) + ".in");
    let unknown = || {
        (generators::may_be_generated(text) || checkout::is_ignored(path))
            .then(|| "its source".into())
    };
    generators::template_named_by(text).map(String::from).or_else(by_configure).or_else(unknown)
}
