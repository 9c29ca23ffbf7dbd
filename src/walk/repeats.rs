//! Skipping visits that could only repeat an earlier one.
//!
//! Most targets are entered once in a pass, but an intermediate is entered once for each path that
//! leads to it. Among intermediates that need each other, the number of paths is exponential.
//! Groups of peers repeat work too, since each member goes through the prerequisites of all the
//! others.

use super::visit::{Aim, Descent, Report, Visit};
use crate::context::Context;
use crate::db::{TargetFlags, TargetId};
use crate::events::Details;
use crate::fs::Mtime;
use crate::states::Progress;
use crate::text::HashMap;
use crate::verdict::{Age, Newest};

/// A part of the walk in which no job starts or ends, and no target stops waiting or fails.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Stretch(u64);

/// An intermediate, and the time that it is compared with if it is looked through.
type Question = (TargetId, Option<Mtime>);

#[derive(Clone, Copy)]
enum Answer {
    /// One visit has been made. A first visit reads file times, finds rules and drops loops, so its
    /// result is not reused.
    Provisional,
    /// The report of a later visit, and the progress in which that visit left the intermediate.
    Final(Report, Progress),
}

#[derive(Default)]
pub(super) struct Repeats {
    visits: usize,
    stretch: Stretch,
    answers: HashMap<Question, Answer>,
    /// The age and newest prerequisite of each group that is up to date. The key is the address of
    /// the list of peers that the members share.
    groups: HashMap<*const TargetId, (Age, Newest)>,
}

impl Repeats {
    pub fn stretch(&self) -> Stretch {
        self.stretch
    }

    /// Ends the stretch.
    #[inline]
    pub fn forget(&mut self) {
        self.stretch.0 += 1;
        if !self.answers.is_empty() || !self.groups.is_empty() {
            (self.answers, self.groups) = Default::default();
        }
    }

    /// The age of a target's group and the newest of all its prerequisites, if those are known.
    #[inline]
    pub fn recall_group(&self, id: TargetId, cx: &Context) -> Option<(Age, Newest)> {
        self.groups.get(&large_group(id, cx)?).copied()
    }

    /// Notes that a target was found up to date, in a visit that began in the stretch `since`.
    #[inline]
    pub fn note_group(&mut self, visit: &Visit, since: Stretch, cx: &Context) {
        if let Some(group) = large_group(visit.target, cx).filter(|_| since == self.stretch) {
            self.groups.insert(group, (visit.age, visit.report.newest));
        }
    }

    /// The report that a visit to an intermediate would give, if it is known. `age` is that of the
    /// target that needs the intermediate.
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
                    cx.states.enter(cx.targets().first_rule(id));
                }
                Some(report)
            }
            _ => None,
        }
    }

    /// Notes the report of a visit that began in the stretch `since`.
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

    /// Most builds visit each intermediate only twice, and would gain nothing from remembering the answers.
    fn is_worthwhile(&self, cx: &Context) -> bool {
        const VISITS_PER_TARGET: usize = 4;
        self.visits > VISITS_PER_TARGET * cx.targets().len() && !cx.wants(Details::VISITS)
    }
}

/// The key of a target's group, if the group is large and its members can share one result. They
/// cannot if a listener must hear of each prerequisite, or if `.LOW_RESOLUTION_TIME` gives the
/// target its own age.
#[inline]
fn large_group(id: TargetId, cx: &Context) -> Option<*const TargetId> {
    const LARGE: usize = 16;
    let target = cx.target(id);
    let is_alike =
        || target.is_plain() && !target.is(TargetFlags::LOW_RESOLUTION) && !cx.is_heard();
    (target.peers().len() >= LARGE && is_alike()).then(|| target.peers().as_ptr())
}

fn question(descent: Descent, age: Age) -> Question {
    (descent.prerequisite, (descent.aim == Aim::LookThrough).then_some(age.time))
}
