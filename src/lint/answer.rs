//! The answer of `--lint`: the findings of all makes, each once and in order.

use std::io;

use serde::Serialize;

use super::checks::acquit_known_names;
use super::finding::{Finding, Kind};
use super::note::Note;
use crate::advice::{Advice, Findings, Identity, Notice, Start, State, Tool, Workshop};
use crate::os::files;
use crate::os::journal::Journal;
use crate::report::{full_name, json_name, relative, unicode};
use crate::text::HashSet;
use crate::text::path::shorten;
use crate::written::source::Source;

#[derive(Serialize)]
pub struct Lint {
    directory: String,
    pub(super) findings: Vec<Finding>,
    #[serde(skip)]
    starts: Vec<Start>,
}

impl Lint {
    pub fn from_journal(journal: &Journal) -> io::Result<Self> {
        let (mut findings, mut starts, mut paths) = (Vec::new(), Vec::new(), HashSet::default());
        for entry in Note::all(journal)? {
            match entry {
                Note::Makefile(path) => _ = paths.insert(path),
                Note::Finding(finding, proposal) => findings.push(Finding { proposal, ..*finding }),
                Note::Start(start) => starts.push(start),
                _ => {}
            }
        }
        acquit_known_names(&mut findings, paths.iter().filter_map(|path| Source::read(path)));

        let directory = unicode(&files::real_path(b".").unwrap_or_default());
        for file in findings.iter_mut().map(|it| &mut it.location.file) {
            *file = name_in(&directory, file);
        }
        let place = |it: &Finding| {
            let file = &it.location.file;
            (file.contains('/'), file.clone(), it.location.line, it.kind)
        };
        findings.sort_by_cached_key(|it| (place(it), it.subject.clone(), it.message.clone()));
        // Each make that includes a rule may have other names for its targets.
        let is_about_rule = |kind| matches!(kind, Kind::NotPhony | Kind::UngroupedTargets);
        findings.dedup_by(|other, kept| {
            let is_same = place(other) == place(kept)
                && (is_about_rule(kept.kind) || other.subject == kept.subject);
            if is_same {
                kept.absorb(other);
            }
            is_same
        });
        Ok(Self { directory, findings, starts })
    }

    pub fn has_findings(&self) -> bool {
        !self.findings.is_empty()
    }
}

impl Finding {
    /// An edit is offered only if each make that has the finding offers one.
    fn absorb(&mut self, other: &mut Self) {
        self.advice.declined = self.advice.declined.take().or(other.advice.declined.take());
        self.proposal = self.proposal.take().zip(other.proposal.take()).map(|(mut own, more)| {
            own.edits.extend(more.edits);
            own.effects.extend(more.effects);
            own
        });
    }

    fn identities(&self, directory: &str) -> Vec<Identity> {
        let subjects = match self.kind {
            Kind::NotPhony => self.subject.split(' ').map(String::from).collect(),
            // The subject is nearly always `make`, so the line has to tell the findings apart.
            Kind::PlainMake => vec![self.source.trim().to_owned()],
            _ => vec![self.subject.clone()],
        };
        let (kind, file) =
            (json_name(self.kind), full_name(self.location.file.as_bytes(), directory.as_bytes()));
        let file = relative(&file, directory);
        let identity = |subject| Identity {
            tool: Tool::Lint,
            kind: kind.clone(),
            file: file.clone(),
            subject,
        };
        subjects.into_iter().map(identity).collect()
    }
}

fn name_in(directory: &str, path: &str) -> String {
    unicode(shorten(path.as_bytes(), directory.trim_end_matches('/').as_bytes()))
}

impl Findings for Lint {
    const TOOL: Tool = Tool::Lint;

    fn identities(&self) -> Vec<Vec<Identity>> {
        self.findings.iter().map(|it| it.identities(&self.directory)).collect()
    }

    fn advice(&mut self) -> impl Iterator<Item = &mut Advice> {
        self.findings.iter_mut().map(|it| &mut it.advice)
    }

    fn advise(&mut self) -> Workshop {
        let mut workshop = Workshop::new(std::mem::take(&mut self.starts));
        let new = self.findings.iter_mut().filter(|it| it.advice.state == State::New);
        let open: Vec<_> = new.filter_map(|it| Some((it.proposal.take()?, it))).collect();
        let verdicts = workshop.consider(&Vec::from_iter(open.iter().map(|it| &it.0)));
        for ((proposal, finding), verdict) in open.into_iter().zip(verdicts) {
            let changes = verdict.map(|()| proposal.changes());
            finding.advice = Advice::of(changes, |path| name_in(&self.directory, path));
        }
        for finding in self.findings.iter_mut().filter(|it| it.advice.declined.is_some()) {
            finding.fix.clear();
        }
        workshop
    }

    fn notices(&self) -> Vec<Notice> {
        let notice = |it: &Finding| Notice {
            kind: json_name(it.kind),
            meaning: it.kind.meaning(),
            message: match &it.advice.declined {
                Some(reason) => format!("{}. No edit is safe: {reason}.", it.message),
                None => format!("{}. Fix: {}.", it.message, it.fix),
            },
            location: it.location.clone(),
            identities: it.identities(&self.directory),
            changes: it.advice.edits.clone(),
        };
        self.findings.iter().filter(|it| it.advice.state == State::New).map(notice).collect()
    }
}
