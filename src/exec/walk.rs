//! The depth-first walk. It keeps its own stack, so a chain of targets may be of any length.

use super::Builder;
use super::visit::{Descent, Report, Role, Visit};
use super::waits::Bookmark;
use crate::db::{Outcome, Progress, TargetFlags, TargetId};
use crate::error::{Result, check_interrupt};
use crate::events::Step;
use crate::graph::{Standing, Verdict, Work};
use crate::options::Switches;
use crate::text::show;

/// What entering a target, or leaving one, leads to.
enum Move {
    Down(Visit),
    Up(Report),
}

impl Builder {
    /// Brings a target up to date, as far as that is possible without waiting for a job.
    pub(super) fn walk(&mut self, root: TargetId, depth: usize) -> Result<Outcome> {
        let mut next = self.enter(root, depth, Outcome::Success)?;
        loop {
            let mut visit = match next {
                Move::Down(visit) => visit,
                Move::Up(report) => {
                    let Some((mut visit, descent)) = self.path.pop() else {
                        return Ok(report.outcome);
                    };
                    self.come_back(&mut visit, descent, report)?;
                    visit
                }
            };
            next = loop {
                let Some(descent) = self.next_descent(&mut visit)? else {
                    break self.leave(visit)?;
                };
                match self.descend(&visit, descent)? {
                    Move::Up(report) => self.come_back(&mut visit, descent, report)?,
                    down => {
                        self.path.push((visit, descent));
                        break down;
                    }
                }
            };
        }
    }

    #[inline]
    fn descend(&mut self, from: &Visit, descent: Descent) -> Result<Move> {
        self.mandate.is_optional = from.has_optional_prerequisites();
        if descent.looks_through {
            return self.look_through(descent.prerequisite, from);
        }
        let before = self.graph.target(descent.prerequisite).progress;
        let next = self.enter(descent.prerequisite, from.depth + 1, Outcome::Success)?;
        Ok(match (before, next) {
            // Once it is done, GNU Make judges a `::` target by its first rule alone.
            (Progress::Done(first), Move::Up(_)) if self.is_serial() => Move::Up(Report::of(first)),
            (_, next) => next,
        })
    }

    /// Enters a target, or the first of its `::` rules from `id` on that is still to be done.
    #[inline]
    fn enter(&mut self, mut id: TargetId, depth: usize, mut earlier: Outcome) -> Result<Move> {
        loop {
            if self.graph.eval.is_heard() {
                self.announce_entry(id, depth);
            }
            match self.graph.target(id).progress {
                Progress::NotStarted => return self.open(id, depth, earlier).map(Move::Down),
                Progress::Done(Outcome::Success) | Progress::Waiting | Progress::Running => {}
                Progress::Done(_) => self.repeat_complaint(id)?,
            }
            match self.next_rule(id, depth, &mut earlier) {
                Some(next) => id = next,
                None => return Ok(Move::Up(Report::of(earlier))),
            }
        }
    }

    #[cold]
    fn announce_entry(&mut self, id: TargetId, depth: usize) {
        let target = self.graph.target(id);
        let (progress, is_first) =
            (target.progress, target.first_rule.is_none_or(|first| first == id));
        let is_new = self.considered.insert(id) || self.is_complaint_due(id);
        let state = match progress {
            Progress::NotStarted => None,
            _ if !is_new && is_first => return self.graph.announce_step(id, depth, Step::Pruned),
            _ if !is_new => return,
            Progress::Done(outcome) => Some(Step::AlreadyDone(outcome)),
            Progress::Waiting | Progress::Running => Some(Step::StillRunning),
        };
        for step in [Step::Considering].into_iter().chain(state) {
            self.graph.announce_step(id, depth, step);
        }
    }

    /// The `::` rule to go on with after `id`, whose outcome is added to `outcome`.
    #[inline]
    fn next_rule(&mut self, id: TargetId, depth: usize, outcome: &mut Outcome) -> Option<TargetId> {
        let target = self.graph.target(id);
        if let Progress::Done(own) = target.progress {
            *outcome = own.max(*outcome);
            return target.next_rule.filter(|_| own == Outcome::Success || self.keeps_going());
        }
        // The rules of one name run in turn, so each waits for the one before it.
        let (targets, mut awaited) = (&mut self.graph.eval.db.targets, id);
        while let Some(target) =
            targets[awaited].next_rule.filter(|&it| targets[it].progress == Progress::NotStarted)
        {
            self.waits.add(target, awaited);
            self.waits.put_aside(Bookmark { target, depth, mandate: self.mandate }, targets);
            awaited = target;
        }
        None
    }

    /// The last rule of a target that is waiting or running.
    #[inline]
    pub(super) fn last_in_flight(&self, id: TargetId) -> Option<TargetId> {
        let targets = &self.graph.eval.db.targets;
        let is_in_flight = |&rule: &TargetId| {
            matches!(targets[rule].progress, Progress::Waiting | Progress::Running)
        };
        targets.rules_of(id).filter(is_in_flight).last()
    }

    fn open(&mut self, id: TargetId, depth: usize, earlier: Outcome) -> Result<Visit> {
        check_interrupt()?;
        let is_optional = self.mandate.is_optional;
        self.graph.target_mut(id).flags.set(TargetFlags::TRIED_QUIETLY, is_optional);
        let standing = self.graph.standing(id, depth + 1)?;
        let id = self.graph.current(id);
        self.graph.find_recipe(id, depth + 1)?;
        self.begin_visit(id, depth, Role::Make { earlier }, standing)
    }

    fn look_through(&mut self, id: TargetId, from: &Visit) -> Result<Move> {
        check_interrupt()?;
        self.graph.find_recipe(id, from.depth + 1)?;
        let mtime = self.graph.mtime(id)?;
        if mtime.exists() && mtime > from.standing.mtime {
            return Ok(Move::Up(Report { found_newer: true, ..Report::of(Outcome::Success) }));
        }
        let role = Role::LookThrough { dependent: from.dependent() };
        self.begin_visit(self.graph.current(id), from.depth + 1, role, from.standing)
            .map(Move::Down)
    }

    fn begin_visit(
        &mut self,
        id: TargetId,
        depth: usize,
        role: Role,
        standing: Standing,
    ) -> Result<Visit> {
        self.graph.expand_prerequisites(id)?;
        self.mark_path(id, true);
        Ok(Visit::new(id, depth, role, standing, self.mandate.is_optional))
    }

    fn leave(&mut self, visit: Visit) -> Result<Move> {
        let Visit { target, depth, outcome, is_blocked, .. } = visit;
        self.mark_path(target, false);
        self.mandate.is_optional = visit.is_optional;
        let Role::Make { mut earlier } = visit.role else {
            return Ok(Move::Up(Report {
                outcome,
                found_newer: visit.standing.is_stale,
                is_blocked,
            }));
        };
        if is_blocked {
            self.graph.announce_step(target, depth, Step::WaitingForPrerequisites);
            // A job for one of its peers may have started meanwhile.
            if self.graph.target(target).progress == Progress::NotStarted {
                let bookmark = Bookmark { target, depth, mandate: self.mandate };
                self.waits.put_aside(bookmark, &mut self.graph.eval.db.targets);
            }
        } else {
            self.graph.announce_step(target, depth, Step::PrerequisitesVisited);
            self.settle(&visit)?;
        }
        match self.next_rule(target, depth, &mut earlier) {
            Some(next) => self.enter(next, depth, earlier),
            None => Ok(Move::Up(Report::of(earlier))),
        }
    }

    /// Deals with a target whose prerequisites have all been dealt with.
    fn settle(&mut self, &Visit { target, depth, standing, outcome, .. }: &Visit) -> Result {
        if outcome != Outcome::Success {
            return self.give_up(target, depth, outcome);
        }
        if self.graph.judge(target, standing, depth)? == Verdict::UpToDate {
            return self.complete(target, Outcome::Success, Work::Nothing);
        }
        self.remake(target)?;
        let step = match self.graph.target(target).progress {
            Progress::Done(outcome) => Step::Remade(outcome),
            _ => Step::RecipeRunning,
        };
        self.graph.announce_step(target, depth, step);
        Ok(())
    }

    fn give_up(&mut self, target: TargetId, depth: usize, outcome: Outcome) -> Result {
        self.complete(target, outcome, Work::Nothing)?;
        self.graph.announce_step(target, depth, Step::GivingUp);
        let pretence = self.goals[self.mandate.goal].pretence;
        if depth == 0
            && self.keeps_going()
            && !pretence.intersects(Switches::DRY_RUN | Switches::QUESTION)
        {
            let name = show(self.graph.target(target).name);
            self.graph
                .eval
                .console
                .warn(format_args!("Target '{name}' not remade because of errors."));
        }
        Ok(())
    }

    /// Marks a target as done, and wakes those that wait for it or its peers.
    #[inline]
    pub(super) fn complete(&mut self, target: TargetId, outcome: Outcome, work: Work) -> Result {
        self.graph.complete(target, outcome, work)?;
        self.waits.release(target);
        for &peer in self.graph.target(target).peers() {
            if self.graph.target(peer).is_done() {
                self.waits.release(peer);
            }
        }
        Ok(())
    }
}
