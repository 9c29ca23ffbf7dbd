//! The answer of `--lint`: the findings of all makes, each once and in order.

use std::{fmt, io};

use serde::Serialize;

use super::checks::acquit_known_names;
use super::finding::{Finding, Kind};
use super::note::Note;
use super::source::Source;
use crate::os::files;
use crate::os::journal::Journal;
use crate::report::{count, unicode};
use crate::text::HashSet;
use crate::text::path::shorten;

#[derive(Serialize)]
pub struct Lint {
    directory: String,
    findings: Vec<Finding>,
}

impl Lint {
    pub fn from_journal(journal: &Journal) -> io::Result<Self> {
        let (mut findings, mut paths) = (Vec::new(), HashSet::<Vec<u8>>::default());
        for entry in Note::all(journal)? {
            match entry {
                Note::Makefile(path) => drop(paths.insert(path)),
                Note::Finding(finding) => findings.push(finding),
                _ => {}
            }
        }
        acquit_known_names(&mut findings, paths.iter().filter_map(|path| Source::read(path)));

        let directory = unicode(&files::real_path(b".").unwrap_or_default());
        for file in findings.iter_mut().map(|it| &mut it.location.file) {
            *file = unicode(shorten(file.as_bytes(), directory.trim_end_matches('/').as_bytes()));
        }
        let place = |it: &Finding| {
            let file = &it.location.file;
            (file.contains('/'), file.clone(), it.location.line, it.kind)
        };
        findings.sort_by_cached_key(|it| (place(it), it.subject.clone(), it.message.clone()));
        // Each make that includes a rule may have other names for its targets.
        let is_about_rule = |kind| matches!(kind, Kind::NotPhony | Kind::UngroupedTargets);
        findings.dedup_by(|a, b| {
            place(a) == place(b) && (is_about_rule(a.kind) || a.subject == b.subject)
        });
        Ok(Self { directory, findings })
    }

    pub fn has_findings(&self) -> bool {
        !self.findings.is_empty()
    }
}

impl fmt::Display for Lint {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.findings.iter().try_for_each(|finding| writeln!(f, "{finding}"))?;
        match self.findings.len() {
            0 => writeln!(f, "No findings."),
            number => writeln!(f, "{}.", count(number, "finding")),
        }
    }
}
