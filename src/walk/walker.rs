//! The depth-first walk from one target. It keeps its own stack, so a chain may have any length,
//! and it can stop at each target that is out of date.

use super::age::age_of;
use super::chain::WaitingChain;
use super::finish::{Effect, finish, mark_waiting};
use super::judge::{Task, decide};
use super::notes::Notes;
use super::quiet_failure;
use super::repeats::{Repeats, Stretch};
use super::visit::{Aim, Descent, Report, Visit};
use crate::context::{Context, File};
use crate::db::TargetId;
use crate::error::{Outcome, Result, check_interrupt};
use crate::events::Step;
use crate::states::{Marks, Progress};
use crate::text::show;

/// A request to make a name, whose `::` rules then take their turns.
#[derive(Clone, Copy)]
pub(super) struct Request {
    /// The rule that was asked for.
    pub listed: TargetId,
    pub depth: usize,
    /// Only an optional makefile needs the target.
    pub is_optional: bool,
    /// Make prints a message if it gives up on the target under `-k`.
    pub names_failure: bool,

    /// The worst outcome of the name's rules so far.
    pub outcome: Outcome,
}

impl Request {
    fn is_optional_for(&self, rule: TargetId) -> bool {
        self.is_optional && rule == self.listed
    }
}

struct Frame {
    visit: Visit,
    /// `None` if the target is only looked through.
    request: Option<Request>,
}

enum Move {
    Down(Frame),
    Up(Report),
    Pause(Task),
}

#[derive(Default)]
pub(super) struct Walker {
    /// The targets above the present one. Each comes with the prerequisite that the walk went down
    /// to, and the stretch in which it did so.
    path: Vec<(Frame, Descent, Stretch)>,
    /// The rule whose task is being dealt with.
    paused_at: Option<(TargetId, Request)>,
    notes: Notes,
    repeats: Repeats,
    pub chain: WaitingChain,
}

impl Walker {
    /// Walks until a target is out of date, or else to the end.
    pub fn start(&mut self, request: Request, cx: &mut Context) -> Result<Option<Task>> {
        self.repeats.forget();
        let first = match self.path.pop() {
            // The last pass kept its chain of waiting targets. Only the lowest of them is visited again.
            Some((Frame { visit, request: Some(request) }, ..)) => {
                cx.states[visit.target].progress = Progress::Waiting;
                self.open(visit.target, request, cx)?
            }
            _ => self.enter(request, cx)?,
        };
        self.walk(first, cx)
    }

    /// Continues the walk after a task, until the next task or the end. Does nothing if the walk has ended.
    pub fn resume(&mut self, cx: &mut Context) -> Result<Option<Task>> {
        let Some((rule, request)) = self.paused_at.take() else { return Ok(None) };
        self.repeats.forget();
        self.chain.note_task(rule, cx);
        let step = cx.states[rule].outcome().map_or(Step::RecipeRunning, Step::Remade);
        cx.announce_step(rule, request.depth, step);
        let next = self.after(rule, request, cx)?;
        self.walk(next, cx)
    }

    fn walk(&mut self, mut next: Move, cx: &mut Context) -> Result<Option<Task>> {
        loop {
            let mut frame = match next {
                Move::Pause(task) => return Ok(Some(task)),
                Move::Down(frame) => frame,
                Move::Up(report) => {
                    let depth = self.path.len();
                    let goes_on =
                        |top: &mut (_, Descent, _)| !self.chain.may_stop(depth, top.1, cx);
                    let Some((mut frame, descent, since)) = self.path.pop_if(goes_on) else {
                        return Ok(None);
                    };
                    self.repeats.note(descent, frame.visit.age, since, report, cx);
                    frame.visit.come_back(descent, report, &mut self.notes, cx)?;
                    frame
                }
            };
            next = loop {
                let Some(descent) = frame.visit.next(&mut self.notes, cx)? else {
                    break self.leave(frame, cx)?;
                };
                match self.descend(&frame, descent, cx)? {
                    Move::Up(report) => {
                        frame.visit.come_back(descent, report, &mut self.notes, cx)?
                    }
                    down => {
                        self.chain.go_down(self.path.len(), &frame.visit, descent, cx);
                        self.path.push((frame, descent, self.repeats.stretch()));
                        break down;
                    }
                }
            };
        }
    }

    #[inline]
    fn descend(&mut self, from: &Frame, descent: Descent, cx: &mut Context) -> Result<Move> {
        let Frame { visit, request } = from;
        if let Some(report) = self.repeats.recall(descent, visit.age, cx) {
            return Ok(Move::Up(report));
        }
        let is_optional = request.is_some_and(|it| it.is_optional_for(visit.target));
        if descent.aim == Aim::LookThrough {
            return look_through(descent.prerequisite, visit, is_optional, cx);
        }
        let request = Request {
            listed: descent.prerequisite,
            depth: visit.depth + 1,
            is_optional,
            names_failure: false,

            outcome: Outcome::Success,
        };
        self.enter(request, cx)
    }

    /// A pass enters a name once, unless a failure that was kept quiet now has to be reported.
    #[inline]
    fn enter(&mut self, request: Request, cx: &mut Context) -> Result<Move> {
        let first = cx.targets().first_rule(request.listed);
        if cx.states.enter(first) || is_complaint_due(first, &request, cx) {
            return self.take_turns(first, request, cx);
        }
        cx.announce_step(request.listed, request.depth, Step::Pruned);
        // As in GNU Make, looking through an intermediate hides its failure for the rest of the pass.
        let outcome =
            cx.states[first].outcome().filter(|_| !cx.states[first].is(Marks::LOOKED_THROUGH));
        Ok(Move::Up(outcome.unwrap_or_default().into()))
    }

    /// Opens the first rule, from `rule` on, that is still to be done.
    #[inline]
    fn take_turns(
        &mut self,
        mut rule: TargetId,
        mut request: Request,
        cx: &mut Context,
    ) -> Result<Move> {
        loop {
            cx.announce_step(rule, request.depth, Step::Considering);
            match cx.states[rule].progress {
                Progress::NotStarted | Progress::Waiting => return self.open(rule, request, cx),
                Progress::Done(_) if cx.states[rule].is(Marks::BORROWS_RULE) => {
                    return self.open(rule, request, cx);
                }
                Progress::Running => cx.announce_step(rule, request.depth, Step::StillRunning),
                Progress::Done(outcome) => {
                    cx.announce_step(rule, request.depth, Step::AlreadyDone(outcome));
                    if is_complaint_due(rule, &request, cx) {
                        quiet_failure::report(rule, cx)?;
                    }
                }
            }
            match next_rule(rule, &mut request, cx) {
                Some(next) => rule = next,
                None => return Ok(Move::Up(request.outcome.into())),
            }
        }
    }

    fn after(&mut self, rule: TargetId, mut request: Request, cx: &mut Context) -> Result<Move> {
        match next_rule(rule, &mut request, cx) {
            Some(next) => self.take_turns(next, request, cx),
            None => Ok(Move::Up(request.outcome.into())),
        }
    }

    fn open(&mut self, rule: TargetId, mut request: Request, cx: &mut Context) -> Result<Move> {
        check_interrupt()?;
        let was_waiting = cx.states[rule].progress == Progress::Waiting;
        let is_optional = request.is_optional_for(rule);
        cx.states[rule].progress = Progress::NotStarted;
        cx.states[rule].marks.set(Marks::TRIED_QUIETLY, is_optional);
        let group = self.repeats.recall_group(rule, cx);
        let age = match group {
            Some((age, _)) => age,
            None => age_of(rule, request.depth + 1, cx)?,
        };
        // Reading its time may just have merged the target into another.
        let id = cx.targets().current(rule);
        if rule == request.listed {
            request.listed = id;
        }
        cx.find_recipe(id, request.depth + 1)?;
        let mut visit = Visit::begin(id, request.depth, Aim::Make, age, cx)?;
        if id != rule {
            visit.add_alias(rule, cx);
        }
        self.notes.take_changed(id);
        visit.was_waiting = was_waiting;
        visit.newest_of_peers = group.map(|it| it.1);
        if was_waiting {
            visit.catch_up(&mut self.notes, cx);
        }
        Ok(Move::Down(Frame { visit, request: Some(request) }))
    }

    fn leave(&mut self, Frame { visit, request }: Frame, cx: &mut Context) -> Result<Move> {
        let Visit { target, depth, report, .. } = visit;
        if report.is_blocked {
            mark_waiting(target, cx);
        }
        if visit.was_waiting && !report.is_blocked {
            self.repeats.forget();
        }
        let Some(request) = request else {
            cx.states[target].marks -= Marks::OPTIONAL_FOR_NOW;
            return Ok(Move::Up(report));
        };
        if report.is_blocked {
            cx.announce_step(target, depth, Step::WaitingForPrerequisites);
            return Ok(Move::Up(Report::default()));
        }
        cx.announce_step(target, depth, Step::PrerequisitesVisited);
        if report.outcome != Outcome::Success {
            self.repeats.forget();
            give_up(target, report.outcome, &request, cx)?;
        } else if let Some(task) =
            decide(&visit, request.is_optional_for(target), &mut self.notes, cx)?
        {
            self.paused_at = Some((target, request));
            return Ok(Move::Pause(task));
        } else if let Some(&(.., since)) = self.path.last() {
            self.repeats.note_group(&visit, since, cx);
        }
        self.after(target, request, cx)
    }
}

/// Visits an intermediate without making it, since it may be missing without harm. Its
/// prerequisites count in its place, unless its own file is newer than the target that needs it.
fn look_through(id: TargetId, from: &Visit, is_optional: bool, cx: &mut Context) -> Result<Move> {
    check_interrupt()?;
    // The rule is sought first, since the search treats no file whose time was already read as an
    // intermediate.
    cx.find_recipe(id, from.depth + 1)?;
    let File { target: id, time } = cx.find_file(id)?;
    if time.exists() && time > from.age.time {
        let mut report = Report::default();
        report.newest.add(id, time);
        return Ok(Move::Up(report));
    }
    // This visit finds out anew whether any prerequisite of the intermediate is still being made.
    let state = &mut cx.states[id];
    if state.is_done() {
        state.marks = (state.marks | Marks::LOOKED_THROUGH) - Marks::HOLDS_BACK;
    } else if state.progress == Progress::Waiting {
        state.progress = Progress::NotStarted;
        cx.states.allow_again(id);
    }
    let visit = Visit::begin(id, from.depth + 1, Aim::LookThrough, from.age, cx)?;
    cx.states[id].marks.set(Marks::OPTIONAL_FOR_NOW, is_optional);
    Ok(Move::Down(Frame { visit, request: None }))
}

fn is_complaint_due(rule: TargetId, request: &Request, cx: &Context) -> bool {
    quiet_failure::is_kept_quiet(rule, cx.states) && !request.is_optional_for(rule)
}

/// The next `::` rule to visit, if any. While a rule is still under way, the request's outcome is
/// reset to success.
#[inline]
fn next_rule(rule: TargetId, request: &mut Request, cx: &Context) -> Option<TargetId> {
    let Some(outcome) = cx.states[rule].outcome() else {
        request.outcome = Outcome::Success;
        return None;
    };
    request.outcome = request.outcome.max(outcome);
    cx.target(rule).next_rule.filter(|_| outcome == Outcome::Success || cx.options().keep_going())
}

/// Ends a target whose prerequisite has failed.
fn give_up(id: TargetId, outcome: Outcome, request: &Request, cx: &mut Context) -> Result {
    finish(id, outcome, Effect::None, cx)?;
    cx.announce_step(id, request.depth, Step::GivingUp);
    if request.names_failure && cx.options().keep_going() {
        let name = show(cx.target(id).name);
        cx.console().warn(format_args!("Target '{name}' not remade because of errors."));
    }
    Ok(())
}
