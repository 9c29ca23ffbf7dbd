//! Handing proposals to the `Workshop` for trial, and keeping track of which wishes the accepted ones grant.

use std::rc::Rc;

use super::texts::Texts;
use crate::advice::{Change, Objection, Plan, Proposal, Workshop};
use crate::audit::build::Build;

/// Identifies one `Wish`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Task(usize);

pub struct Offer {
    /// What to write by hand for this fault alone.
    pub line: String,
    pub changes: Vec<Change>,
}

pub struct Candidate {
    pub proposal: Proposal,
    /// The wishes that it grants, each with its line.
    pub grants: Vec<(Task, String)>,
}

pub struct Advisor<'a> {
    pub build: &'a Build,
    pub workshop: &'a mut Workshop,
    pub texts: Texts<'a>,
    /// For each task, its offer, or until then the objection to the latest form that was tried.
    offers: Vec<Result<Offer, Objection>>,
}

impl<'a> Advisor<'a> {
    pub fn new(build: &'a Build, workshop: &'a mut Workshop) -> Self {
        let mains = (0..build.makes.len()).map(|it| workshop.start(it).main_makefile.clone());
        Self { build, texts: Texts::new(build, mains.collect()), workshop, offers: Vec::new() }
    }

    pub fn plan(&mut self, make: usize) -> Result<Rc<Plan>, Objection> {
        self.workshop.plan(make)
    }

    pub fn new_task(&mut self) -> Task {
        self.offers.push(Err(Objection::Ineffective));
        Task(self.offers.len() - 1)
    }

    pub fn is_open(&self, task: Task) -> bool {
        self.offers[task.0].is_err()
    }

    pub fn decline(&mut self, task: Task, objection: Objection) {
        // `Ineffective` says less than any other objection, so it replaces none.
        if objection != Objection::Ineffective {
            self.offers[task.0] = Err(objection);
        }
    }

    pub fn submit(&mut self, candidates: Vec<Candidate>) {
        let verdicts =
            self.workshop.consider(&Vec::from_iter(candidates.iter().map(|it| &it.proposal)));
        for (Candidate { proposal, grants }, verdict) in candidates.into_iter().zip(verdicts) {
            let changes = proposal.changes();
            for (task, line) in grants {
                match verdict.clone() {
                    Ok(()) => self.offers[task.0] = Ok(Offer { line, changes: changes.clone() }),
                    Err(objection) => self.decline(task, objection),
                }
            }
        }
    }

    /// Shows the edits for `sequel` as part of those for `first`.
    pub fn join(&mut self, first: Task, sequel: Task) {
        let more = self.offers[sequel.0].as_ref().map(|it| it.changes.clone()).unwrap_or_default();
        self.offers[first.0].iter_mut().for_each(|it| it.changes.extend(more.clone()));
    }

    pub fn into_offers(self) -> impl Iterator<Item = Result<Offer, Objection>> {
        self.offers.into_iter()
    }
}
