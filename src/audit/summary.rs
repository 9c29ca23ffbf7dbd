//! The whole result of an audit.

use serde::Serialize;

use super::build::{Build, Spot};
use super::finding::{Finding, Rule};
use super::record::{AuditedJob, Recursion};
use super::{causes, checks};

#[derive(Serialize)]
pub struct Audit {
    pub(super) findings: Vec<Finding>,
    pub(super) unwatched: Vec<Unwatched>,
    /// How many ran a command.
    pub(super) recipes: usize,
    /// Of those, how many ran a make that took part.
    pub(super) recipes_running_make: usize,
    pub(super) makes: usize,
    pub(super) build_failed: bool,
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
        let mut findings =
            checks::faults(&build).iter().map(|it| Finding::of(it, &build)).collect();
        causes::group(&mut findings);
        Self {
            findings,
            unwatched,
            recipes: build.jobs.len(),
            recipes_running_make: build.children.len(),
            makes: build.makes.len(),
            build_failed,
        }
    }

    pub fn has_findings(&self) -> bool {
        !self.findings.is_empty()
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
