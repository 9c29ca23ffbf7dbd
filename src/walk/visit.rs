//! Going through the prerequisites of one target, and combining their outcomes and times.

use super::cursor::{Cursor, Order};
use super::notes::{Bookmark, Notes};
use crate::context::{Context, File};
use crate::db::{Edge, Prerequisite, TargetFlags, TargetId};
use crate::error::{Outcome, Result};
use crate::fs::Mtime;
use crate::states::{Marks, Progress};
use crate::text::show;
use crate::verdict::{Age, Newest};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Aim {
    Make,
    /// The walk does not make this intermediate now, but compares its prerequisites with the target
    /// that needs it.
    LookThrough,
}

/// The result of visiting one prerequisite, or the combined result of all prerequisites of a target.
#[derive(Clone, Copy, Default)]
pub(super) struct Report {
    /// The worst outcome so far.
    pub outcome: Outcome,
    /// Something is still being made.
    pub is_blocked: bool,
    pub newest: Newest,
}

impl From<Outcome> for Report {
    fn from(outcome: Outcome) -> Self {
        Self { outcome, ..Self::default() }
    }
}

/// A prerequisite that the walk is to enter.
#[derive(Clone, Copy)]
pub(super) struct Descent {
    pub prerequisite: TargetId,
    pub aim: Aim,
    /// The prerequisite is an intermediate, which a pass may enter any number of times.
    pub may_repeat: bool,
    index: u32,
    time_before: Mtime,
}

/// Which list of prerequisites a visit is going through.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Own,
    Peer(u32),
    /// The target's own list again, to make the intermediates that are now known to be needed.
    Intermediates,
}

pub(super) struct Visit {
    pub target: TargetId,
    /// A target that was merged into this one as the walk entered it. Both are marked `ON_PATH`.
    alias: Option<TargetId>,
    pub depth: usize,
    pub aim: Aim,
    /// When looking through, the age of the target that needs the intermediate.
    pub age: Age,
    pub report: Report,
    /// The aim is to make the target, and an earlier pass left it waiting.
    pub was_waiting: bool,
    stage: Stage,
    cursor: Cursor,
    /// How many leading prerequisites were already finished when the visit began, if the target was waiting.
    caught_up_to: u32,
    /// How many prerequisites the visit skipped thanks to a bookmark.
    skipped: u32,
    /// The newest prerequisite of the target's peers, if that is known without going through their lists.
    pub newest_of_peers: Option<Newest>,
}

impl Visit {
    pub fn begin(
        target: TargetId,
        depth: usize,
        aim: Aim,
        age: Age,
        cx: &mut Context,
    ) -> Result<Self> {
        cx.expand_prerequisites(target)?;
        marks_of_name(target, cx).insert(Marks::ON_PATH);
        Ok(Self {
            target,
            alias: None,
            depth,
            aim,
            age,
            report: Report::default(),
            was_waiting: false,
            stage: Stage::Own,
            cursor: Cursor::new(target),
            caught_up_to: 0,
            skipped: 0,
            newest_of_peers: None,
        })
    }

    #[cold]
    pub fn add_alias(&mut self, alias: TargetId, cx: &mut Context) {
        marks_of_name(alias, cx).insert(Marks::ON_PATH);
        self.alias = Some(alias);
    }

    /// For a target that was waiting, skips the prerequisites that earlier passes have finished.
    pub fn catch_up(&mut self, notes: &mut Notes, cx: &Context) {
        const WORTH_A_BOOKMARK: u32 = 32;
        if let Some(Bookmark { passed, newest }) = notes.bookmarks.remove(&self.target)
            && self.may_pass_finished(cx)
        {
            (self.cursor.passed, self.skipped, self.report.newest) = (passed, passed, newest);
        }
        self.pass_finished(u32::MAX, notes, cx);
        let (passed, newest) = (self.cursor.passed, self.report.newest);
        self.caught_up_to = passed;
        if passed >= WORTH_A_BOOKMARK {
            notes.bookmarks.insert(self.target, Bookmark { passed, newest });
        }
    }

    /// Whether `descent` is the only unfinished prerequisite, so that each pass would do nothing
    /// here but go down to it.
    pub fn waits_only_for(&self, descent: Descent, cx: &Context) -> bool {
        let (target, passed) = (cx.target(self.target), self.cursor.passed as usize);
        let is_finished = |it: &Prerequisite| finished_time(*it, cx).is_some();
        (self.aim, self.stage, descent.index) == (Aim::Make, Stage::Own, self.caught_up_to)
            && [target, cx.target(descent.prerequisite)].iter().all(|it| it.is_plain())
            && target.peers().is_empty()
            && target.visit_order().is_empty()
            && target.prerequisites.get(passed..).is_some_and(|rest| rest.iter().all(is_finished))
    }

    /// The next prerequisite to enter. When none is left, the target loses its `ON_PATH` mark.
    #[inline]
    pub fn next(&mut self, notes: &mut Notes, cx: &mut Context) -> Result<Option<Descent>> {
        let order = if self.aim == Aim::Make { Order::Shuffled } else { Order::Written };
        loop {
            self.pass_finished(u32::MAX, notes, cx);
            match self.cursor.next(order, cx.targets()) {
                Some((_, listed)) if self.must_wait_at(listed.edge) => self.cursor.skip_rest(),
                Some((index, listed)) => {
                    if let Some(descent) = self.approach(index, listed.target, cx)? {
                        return Ok(Some(descent));
                    }
                }
                None if self.next_stage(notes, cx)? => {}
                None => {
                    for id in [self.target].into_iter().chain(self.alias) {
                        marks_of_name(id, cx).remove(Marks::ON_PATH);
                    }
                    return Ok(None);
                }
            }
        }
    }

    #[inline]
    fn must_wait_at(&self, edge: Edge) -> bool {
        self.report.is_blocked && edge.contains(Edge::WAITS) && self.aim == Aim::Make
    }

    /// Whether finished prerequisites may be skipped. They may not if a listener must hear of each
    /// one, or if the list is shuffled.
    #[inline]
    fn may_pass_finished(&self, cx: &Context) -> bool {
        self.stage == Stage::Own
            && !cx.is_heard()
            && cx.target(self.target).visit_order().is_empty()
    }

    /// Most prerequisites have been made for an earlier target, and only their times matter. This
    /// steps over such prerequisites, up to position `end`, without entering them.
    #[inline]
    fn pass_finished(&mut self, end: u32, notes: &mut Notes, cx: &Context) {
        if !self.may_pass_finished(cx) {
            return;
        }
        let targets = cx.targets();
        let list = &targets[self.target].prerequisites;
        let list = &list[..list.len().min(end as usize)];
        while let Some(&listed @ Prerequisite { target: id, edge }) =
            list.get(self.cursor.passed as usize)
            && let Some(time) = finished_time(listed, cx)
            && !self.must_wait_at(edge)
        {
            if !edge.contains(Edge::ORDER_ONLY) {
                self.report.newest.add(id, time);
            }
            if !time.exists() && self.aim == Aim::Make {
                notes.set_changed(self.target, self.cursor.passed, true);
            }
            self.cursor.passed += 1;
        }
    }

    /// Moves on to the next list of prerequisites. Returns `false` if there is none.
    fn next_stage(&mut self, notes: &mut Notes, cx: &mut Context) -> Result<bool> {
        let next_peer = match (self.aim, self.stage) {
            (Aim::LookThrough, _) | (_, Stage::Intermediates) => return Ok(false),
            (_, Stage::Own) => 0,
            (_, Stage::Peer(index)) => index + 1,
        };
        if self.skipped > 0 && !self.report.is_blocked {
            // The target is about to be judged, so the prerequisites that the bookmark skipped are
            // read again.
            let skipped = std::mem::take(&mut self.skipped);
            self.cursor = Cursor::new(self.target);
            self.pass_finished(skipped, notes, cx);
        }
        if let Some(newest) = self.newest_of_peers.take() {
            // The target's own list is also among those of its peers, and that second visit decides `$?`.
            let last = cx.target(self.target).peers().len() - 1;
            (self.stage, self.cursor) = (Stage::Peer(last as u32), Cursor::new(self.target));
            self.report.newest.add_all(newest);
            return Ok(true);
        }
        let Some(&peer) = cx.target(self.target).peers().get(next_peer as usize) else {
            (self.stage, self.cursor) = (Stage::Intermediates, Cursor::new(self.target));
            return self.needs_intermediates(cx);
        };
        (self.stage, self.cursor) = (Stage::Peer(next_peer), Cursor::new(peer));
        cx.expand_prerequisites(peer)?;
        Ok(true)
    }

    fn needs_intermediates(&self, cx: &mut Context) -> Result<bool> {
        let Report { outcome, is_blocked, newest } = self.report;
        match outcome {
            _ if cx.states.always_make => Ok(true),
            Outcome::Success => cx.needs_intermediates(self.target, (self.age, newest), is_blocked),
            _ => Ok(newest.outdates(self.age)),
        }
    }

    /// Decides how to enter a prerequisite. Returns `None` if it is not to be entered.
    #[inline]
    fn approach(
        &mut self,
        index: u32,
        listed: TargetId,
        cx: &mut Context,
    ) -> Result<Option<Descent>> {
        let is_intermediate = cx.target(listed).is(TargetFlags::INTERMEDIATE);
        if self.stage == Stage::Intermediates && !is_intermediate {
            return Ok(None);
        }
        let current = cx.targets().current(listed);
        let File { target: current, time: time_before } = match self.aim {
            Aim::Make => cx.find_file(current)?,
            Aim::LookThrough => File { target: current, time: Mtime::Missing },
        };
        cx.update_prerequisite(self.cursor.owner, index, current);
        // When looking through an intermediate, a merged prerequisite is usually entered under its listed id.
        let is_as_listed = self.aim == Aim::LookThrough
            && (!is_intermediate || cx.states[listed].is(Marks::ON_PATH));
        let prerequisite = if is_as_listed { listed } else { current };
        let first_rule = cx.targets().first_rule(prerequisite);
        if cx.states[first_rule].is(Marks::ON_PATH) {
            self.drop_circular(prerequisite, cx);
            return Ok(None);
        }
        if takes_new_parent(current, cx) {
            cx.set_parent(current, self.target);
        }
        let kind = cx.target(prerequisite).flags & (TargetFlags::INTERMEDIATE | TargetFlags::PHONY);
        let (aim, may_repeat) = match self.stage {
            Stage::Intermediates => {
                cx.states.allow_again(first_rule);
                (Aim::Make, true)
            }
            _ if kind == TargetFlags::INTERMEDIATE => (Aim::LookThrough, true),
            _ => (Aim::Make, false),
        };
        Ok(Some(Descent { prerequisite, aim, may_repeat, index, time_before }))
    }

    #[cold]
    fn drop_circular(&mut self, dropped: TargetId, cx: &mut Context) {
        cx.drop_prerequisite(self.cursor.owner, self.cursor.passed - 1);
        let [target, dropped] = [self.target, dropped].map(|id| show(cx.target(id).name));
        cx.console().warn(format_args!("Circular {target} <- {dropped} dependency dropped."));
    }

    /// Takes in what became of a prerequisite.
    #[inline]
    pub fn come_back(
        &mut self,
        descent: Descent,
        report: Report,
        notes: &mut Notes,
        cx: &mut Context,
    ) -> Result {
        // The prerequisite's recipe may have left the file missing, so it may have to be looked for again.
        let File { target: prerequisite, time } =
            cx.find_file(cx.targets().current(descent.prerequisite))?;
        self.report.outcome = self.report.outcome.max(report.outcome);
        self.report.is_blocked |= report.is_blocked || self.must_wait_for(prerequisite, cx);
        let has_changed =
            time != descent.time_before || (!time.exists() && self.stage != Stage::Intermediates);

        let owner = self.cursor.owner;
        // A search for an implicit rule may have changed the owner's list in the meantime.
        let Some(&entry) = cx.target(owner).prerequisites.get(descent.index as usize) else {
            return Ok(());
        };
        cx.update_prerequisite(owner, descent.index, prerequisite);
        if !entry.is_order_only() && self.stage != Stage::Intermediates {
            match descent.aim {
                Aim::Make => self.report.newest.add(prerequisite, time),
                Aim::LookThrough => self.report.newest.add_all(report.newest),
            }
        }
        if self.report.outcome != Outcome::Success && !cx.options().keep_going() {
            self.cursor.skip_rest();
        } else if !self.report.is_blocked && self.aim == Aim::Make {
            notes.set_changed(owner, descent.index, has_changed);
        }
        Ok(())
    }

    /// Whether a prerequisite is still being made. When looking through an intermediate, only the
    /// listed `::` rule counts, and otherwise all rules of the name do.
    #[inline]
    fn must_wait_for(&self, prerequisite: TargetId, cx: &Context) -> bool {
        let targets = cx.targets();
        match self.aim {
            Aim::Make if have_all_rules_ended(prerequisite, cx) => false,
            Aim::Make if cx.states[prerequisite].is(Marks::BORROWS_RULE) => false,
            Aim::Make => (targets.rules_of(targets.first_rule(prerequisite)))
                .any(|rule| cx.states[rule].is_under_way()),
            Aim::LookThrough => cx.states[prerequisite].is_under_way(),
        }
    }
}

/// The first `::` rule holds the marks that are about all rules of a name.
#[inline]
fn marks_of_name<'c>(id: TargetId, cx: &'c mut Context) -> &'c mut Marks {
    let first = cx.targets().first_rule(id);
    &mut cx.states[first].marks
}

/// Once its recipe has started, a target keeps the parent that it got its variables from. An
/// intermediate that is done can still pass variables on, when the walk looks through it.
#[inline]
fn takes_new_parent(id: TargetId, cx: &Context) -> bool {
    let has_started = |rule| match cx.states[rule].progress {
        Progress::Done(Outcome::Success) => !cx.target(rule).is(TargetFlags::INTERMEDIATE),
        progress => progress == Progress::Running,
    };
    !have_all_rules_ended(id, cx) && !cx.targets().rules_of(id).all(has_started)
}

/// A quick test of whether all `::` rules of a name have ended for good. It saves going over many
/// rules for each target that needs the name.
#[inline]
fn have_all_rules_ended(id: TargetId, cx: &Context) -> bool {
    let last =
        cx.target(id).first_rule.and_then(|first| cx.target(first).extras.as_ref()?.last_rule);
    last.is_some_and(|last| cx.states[last].is(Marks::ENDS_RULES))
}

/// The time of a prerequisite that the walk has no reason to enter again.
#[inline]
fn finished_time(Prerequisite { target: id, edge }: Prerequisite, cx: &Context) -> Option<Mtime> {
    let state = &cx.states[id];
    let is_finished = state.progress == Progress::Done(Outcome::Success)
        && !state.is(Marks::ON_PATH | Marks::HOLDS_BACK)
        && cx.target(id).is_plain()
        && !edge.contains(Edge::DROPPED);
    state.time.filter(|_| is_finished)
}
