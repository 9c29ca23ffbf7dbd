//! The whole result of an audit.

use serde::Serialize;

use super::build::{Build, Spot};
use super::finding::{Finding, Rule};
use super::order::Order;
use super::record::{AuditedJob, Use};
use super::remedies::{self, Offer};
use super::story::story;
use super::{causes, checks};
use crate::advice::{Advice, Findings, Identity, Notice, State, Tool, Workshop};
use crate::exec::recursion::Recursion;
use crate::report::relative;
use crate::report::{Place, json_name, unicode};

#[derive(Serialize)]
pub struct Audit {
    pub(super) findings: Vec<Finding>,
    pub(super) unwatched: Vec<Unwatched>,
    /// How many recipes ran a command.
    pub(super) recipes: usize,
    /// How many of those recipes ran a make that took part in the audit.
    pub(super) recipes_running_make: usize,
    pub(super) makes: usize,
    pub(super) build_failed: bool,
    #[serde(skip)]
    build: Build,
}

#[derive(Serialize)]
pub(super) struct Unwatched {
    #[serde(flatten)]
    pub rule: Rule,
    pub reason: String,
}

impl Audit {
    pub fn from_journal(journal: &[u8], build_failed: bool) -> Self {
        let build = Build::from_journal(journal);
        let mut unwatched: Vec<_> =
            build.each_job().filter_map(|(spot, job)| Unwatched::of(spot, job, &build)).collect();
        unwatched.sort_by(|one, other| {
            (&one.reason, &one.rule.target).cmp(&(&other.reason, &other.rule.target))
        });
        let order = Order::new(&build);
        let faults = checks::faults(&build, &order).into_iter();
        let mut findings = faults.map(|it| Finding::of(it, &build, &order)).collect();
        causes::group(&mut findings);
        Self {
            findings,
            unwatched,
            recipes: build.jobs.len(),
            recipes_running_make: build.children.len(),
            makes: build.makes.len(),
            build_failed,
            build,
        }
    }

    /// Whether no recipe was watched in full, other than those that only ran make.
    pub fn has_seen_nothing(&self) -> bool {
        let is_seen = |(spot, job): (Spot, &AuditedJob)| {
            let has_written = job.uses.iter().any(|it| it.1.contains(Use::WROTE));
            job.watched > 0
                && Unwatched::of(spot, job, &self.build).is_none()
                && (has_written || self.build.makes_below(spot).next().is_none())
        };
        !self.build.each_job().any(is_seen)
    }
}

impl Findings for Audit {
    const TOOL: Tool = Tool::Audit;

    fn identities(&self) -> Vec<Vec<Identity>> {
        self.findings.iter().map(Finding::identities).collect()
    }

    fn advice(&mut self) -> impl Iterator<Item = &mut Advice> {
        self.findings.iter_mut().map(|it| &mut it.advice)
    }

    fn advise(&mut self) -> Workshop {
        let starts = self.build.makes.iter().map(|it| it.start.clone());
        let mut workshop = Workshop::new(starts.collect());
        let new: Vec<_> =
            self.findings.iter_mut().filter(|it| it.advice.state == State::New).collect();
        let faults: Vec<_> = new.iter().map(|it| &it.fault).collect();
        let offers = remedies::find(&faults, &self.build, &mut workshop);
        for (finding, offer) in new.into_iter().zip(offers) {
            let changes = offer.map(|Offer { line, changes }| {
                finding.fix.line = line;
                changes
            });
            finding.advice = Advice::of(changes, |path| relative(path, self.build.top()));
        }
        workshop
    }

    fn notices(&self) -> Vec<Notice> {
        let notice = |it: &Finding| {
            let edited = it.advice.edits.first().map(|it| it.location.clone());
            let (file, line) =
                (self.build.makes[it.fault.target.make].start.main_makefile.as_deref(), 1);
            let file = unicode(file.unwrap_or(b"Makefile"));
            let advice = match &it.advice.declined {
                Some(reason) => format!("No edit is safe: {reason}."),
                None => format!("Fix: {}", it.fix.line.trim_start()),
            };
            Notice {
                kind: json_name(it.kind),
                meaning: it.kind.meaning(),
                message: format!("{}. {advice}", story(&[it])),
                location: it.rule.location.clone().or(edited).unwrap_or(Place { file, line }),
                identities: it.identities(),
                changes: it.advice.edits.clone(),
            }
        };
        self.findings.iter().filter(|it| it.advice.state == State::New).map(notice).collect()
    }
}

impl Unwatched {
    fn of(spot: Spot, job: &AuditedJob, build: &Build) -> Option<Self> {
        let mut reasons: Vec<_> = job.gaps.iter().map(String::as_str).collect();
        for (span, recursion) in &job.recursive {
            let has_reported = build.makes_below(spot).any(|it| span.contains(&it.span.start));
            let reason = match (recursion, has_reported) {
                (Recursion::DoesMore, true) => {
                    "does more than run make on a line with $(MAKE) or +"
                }
                (Recursion::DoesMore | Recursion::RunsMake, false) => {
                    "has a line with $(MAKE) or + from which no rmake reported"
                }
                _ => continue,
            };
            reasons.extend((!reasons.contains(&reason)).then_some(reason));
        }
        (!reasons.is_empty())
            .then(|| Self { rule: Rule::of(spot, build), reason: reasons.join(", and ") })
    }
}
