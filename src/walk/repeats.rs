//! Sparing the walk visits to intermediates that can only repeat an earlier one.
//!
//! Other targets are entered once in a pass, but an intermediate is entered for each path that leads
//! to it. Among intermediates that need each other, the number of paths is exponential.

use super::context::Context;
use super::visit::{Aim, Descent, Report};
use crate::db::{TargetFlags, TargetId};
use crate::events::Details;
use crate::fs::Mtime;
use crate::states::Progress;
use crate::text::HashMap;
use crate::verdict::Age;

/// A part of the walk in which no job starts or ends, and no target stops waiting or fails.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Stretch(u64);

/// An intermediate, and the time that it is compared with if it is looked through.
type Question = (TargetId, Option<Mtime>);

#[derive(Clone, Copy)]
enum Answer {
    /// A first visit dates files, finds rules and drops loops, so the second may end otherwise.
    Provisional,
    /// What a visit brings back, and how it leaves the intermediate.
    Final(Report, Progress),
}

#[derive(Default)]
pub(super) struct Repeats {
    visits: usize,
    stretch: Stretch,
    answers: HashMap<Question, Answer>,
}

impl Repeats {
    pub fn stretch(&self) -> Stretch {
        self.stretch
    }

    /// Ends the stretch.
    #[inline]
    pub fn forget(&mut self) {
        self.stretch.0 += 1;
        if !self.answers.is_empty() {
            self.answers = HashMap::default();
        }
    }

    /// What the walk would bring back from an intermediate of a target of this age, if that is known.
    #[inline]
    pub fn recall(&mut self, descent: Descent, age: Age, cx: &mut Context) -> Option<Report> {
        let id = descent.prerequisite;
        if !descent.may_repeat {
            return None;
        }
        self.visits += 1;
        // A goal inherits variables along the last path that led to it, so no such path is skipped.
        if cx.target(id).is(TargetFlags::GOAL) && !cx.states[id].is_done() {
            self.forget();
        }
        match *self.answers.get(&question(descent, age))? {
            Answer::Final(report, progress) if progress == cx.states[id].progress => {
                if descent.aim == Aim::Make {
                    cx.states.enter(cx.eval.db.targets.first_rule(id));
                }
                Some(report)
            }
            _ => None,
        }
    }

    /// Notes how a visit ended that began in the stretch `since`.
    #[inline]
    pub fn note(
        &mut self,
        descent: Descent,
        age: Age,
        since: Stretch,
        report: Report,
        cx: &Context,
    ) {
        if descent.may_repeat && since == self.stretch && self.is_worthwhile(cx) {
            let answer = Answer::Final(report, cx.states[descent.prerequisite].progress);
            let entry = self.answers.entry(question(descent, age));
            entry.and_modify(|it| *it = answer).or_insert(Answer::Provisional);
        }
    }

    /// Most builds come to each intermediate twice, and would gain nothing from notes.
    fn is_worthwhile(&self, cx: &Context) -> bool {
        const VISITS_PER_TARGET: usize = 4;
        self.visits > VISITS_PER_TARGET * cx.eval.db.targets.len()
            && !cx.eval.wants(Details::VISITS)
    }
}

fn question(descent: Descent, age: Age) -> Question {
    (descent.prerequisite, (descent.aim == Aim::LookThrough).then_some(age.time))
}
