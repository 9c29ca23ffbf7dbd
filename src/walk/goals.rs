//! Going over the goals in passes, until each has ended.

use std::collections::VecDeque;
use std::ops::ControlFlow::{self, Break, Continue};

use super::judge::Task;
use super::walker::{Request, Walker};
use crate::context::Context;
use crate::db::{TargetFlags, TargetId};
use crate::error::{Outcome, Result};
use crate::fs::Mtime;
use crate::states::{Marks, Progress};
use crate::text::show;

/// Why a goal is made.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Requested,
    /// The goal is the makefile at this position in the database.
    Makefile(usize),
}

#[derive(Clone, Copy)]
pub struct Goal {
    pub target: TargetId,
    pub purpose: Purpose,
    /// Make prints a message if there was nothing to do for this goal.
    pub names_idleness: bool,
    /// Make prints a message if it gives up on this goal under `-k`.
    pub names_failure: bool,
}

pub enum Next {
    /// A target that is out of date, and the position of the goal that needs it.
    Task(Task, usize),
    /// The pass is over, and some goals wait for jobs. The next call begins another pass.
    Waiting,
    /// An optional makefile has changed. The next call goes on with this pass, from the first goal.
    Interrupted,
    /// All goals have ended. This is the outcome of the first that did not succeed, or else success.
    Done(Outcome),
}

pub struct Goals {
    all: Vec<Goal>,
    /// For each goal, whether a command was run while the goal was walked.
    pub had_commands: Vec<bool>,
    /// For each goal, its time before the walk. This is always known for a makefile.
    times_before: Vec<Option<Mtime>>,
    /// The goals that this pass has yet to visit. `waiting` has those that it has visited and left
    /// unfinished.
    ahead: VecDeque<usize>,
    waiting: Vec<usize>,
    /// The goal that is being walked, and which of its `::` rules was asked for last.
    present: Option<(usize, TargetId)>,
    walker: Walker,
    outcome: Outcome,
}

impl Goals {
    pub fn new(all: Vec<Goal>, cx: &mut Context) -> Self {
        let targets: Vec<_> = all.iter().map(|goal| goal.target).collect();
        let order = match all.iter().all(|goal| goal.purpose == Purpose::Requested) {
            true => cx.order_goals(&targets),
            false => (0..all.len()).collect(),
        };
        cx.states.grow_to(cx.targets().len());
        cx.states.begin_pass();
        Self {
            had_commands: vec![false; all.len()],
            times_before: targets.iter().map(|&id| cx.states[id].time).collect(),
            all,
            ahead: order.into(),
            waiting: Vec::new(),
            present: None,
            walker: Walker::default(),
            outcome: Outcome::Success,
        }
    }

    pub fn next(&mut self, cx: &mut Context) -> Result<Next> {
        let mut task = self.walker.resume(cx)?;
        loop {
            if let (Some(task), Some((goal, _))) = (task, self.present) {
                return Ok(Next::Task(task, goal));
            }
            if let Some((goal, rule)) = self.present {
                self.present = self.next_rule(goal, rule, cx).map(|next| (goal, next));
                if self.present.is_none() && self.look_back(goal, cx)?.is_break() {
                    self.waiting.drain(..).rev().for_each(|goal| self.ahead.push_front(goal));
                    return Ok(Next::Interrupted);
                }
            }
            self.present = self.present.or_else(|| self.next_goal(cx));
            let Some((goal, rule)) = self.present else { return Ok(self.end_pass(cx)) };
            let request = self.request(goal, rule, cx);
            self.walker.chain.is_only_goal = self.ahead.is_empty() && self.waiting.is_empty();
            task = self.walker.start(request, cx)?;
        }
    }

    /// Each `::` rule of a goal is asked for in turn, although the first request walks them all.
    /// `-q` stops once it has its answer.
    fn next_rule(&self, goal: usize, rule: TargetId, cx: &Context) -> Option<TargetId> {
        let [first, rule] = [self.all[goal].target, rule].map(|id| cx.targets().current(id));
        let has_answer = cx.states[first].outcome() == Some(Outcome::OutOfDate);
        cx.target(rule).next_rule.filter(|_| !has_answer || cx.options().keep_going())
    }

    fn next_goal(&mut self, cx: &Context) -> Option<(usize, TargetId)> {
        self.ahead.pop_front().map(|goal| (goal, cx.targets().current(self.all[goal].target)))
    }

    fn request(&self, goal: usize, rule: TargetId, cx: &mut Context) -> Request {
        let Goal { purpose, names_failure, .. } = self.all[goal];
        let position = match purpose {
            Purpose::Requested => None,
            Purpose::Makefile(position) => Some(position),
        };
        cx.states.makefile_goal = position;
        Request {
            listed: rule,
            depth: usize::from(position.is_some()),
            is_optional: position.is_some_and(|at| cx.db().makefiles[at].role.is_optional()),
            names_failure,

            outcome: Outcome::Success,
        }
    }

    /// Checks whether a goal has ended, and if so prints any message that is due. Returns `Break`
    /// if the pass must be interrupted because an optional makefile has changed.
    fn look_back(&mut self, goal: usize, cx: &mut Context) -> Result<ControlFlow<()>> {
        let Goal { target: asked, purpose, names_idleness, .. } = self.all[goal];
        let id = cx.targets().current(asked);
        let states = || cx.targets().rules_of(id).map(|rule| cx.states[rule]);
        let failure = states().find(|state| state.has_failed()).and_then(|state| state.outcome());
        let is_given_up = failure.is_some() && !cx.options().keep_going();
        if !is_given_up && !states().all(|state| state.is_done()) {
            // Left in place, this mark would restart the rule in each pass, and the goal would never end.
            if cx.states[id].progress == Progress::Running {
                cx.states[id].marks -= Marks::BORROWS_RULE;
            }
            self.waiting.push(goal);
            return Ok(Continue(()));
        }
        if self.outcome == Outcome::Success {
            self.outcome = failure.unwrap_or_default();
        }
        if cx.states[id].progress != Progress::Done(Outcome::Success) {
            return Ok(Continue(()));
        }
        if let Purpose::Makefile(position) = purpose {
            let has_changed = self.outcome == Outcome::Success
                && Some(cx.date_makefile(id)?) != self.times_before[goal];
            let interrupts = has_changed
                && cx.db().makefiles[position].role.is_optional()
                && !self.ahead.is_empty();
            return Ok(if interrupts { Break(()) } else { Continue(()) });
        }
        if self.outcome == Outcome::Success {
            cx.find_file(id)?;
        }
        // Nothing is printed for a goal that was made only through the target that it was merged into.
        if names_idleness && !self.had_commands[goal] && cx.states[asked].is_done() {
            say_idle(asked, cx);
        }
        Ok(Continue(()))
    }

    fn end_pass(&mut self, cx: &mut Context) -> Next {
        if self.waiting.is_empty() {
            return Next::Done(self.outcome);
        }
        self.ahead = std::mem::take(&mut self.waiting).into();
        cx.states.begin_pass();
        Next::Waiting
    }
}

fn say_idle(id: TargetId, cx: &mut Context) {
    let target = cx.target(id);
    let name = show(target.name);
    if target.is(TargetFlags::PHONY) || target.recipe.is_none() {
        cx.console().say(format_args!("Nothing to be done for '{name}'."));
    } else {
        cx.console().say(format_args!("'{name}' is up to date."));
    }
}
