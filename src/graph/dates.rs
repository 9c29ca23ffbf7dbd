//! Reading and noting the times of targets, each under the name that it has. This is section 2 of
//! `docs/how-make-decides.md`.

use super::look_ahead::LookAhead;
use crate::db::{Target, TargetFlags, TargetId, Targets};
use crate::error::{Problem, Result};
use crate::eval::{Evaluator, check_member};
use crate::fs::Mtime;
use crate::options::Switches;
use crate::os::{describe, files};
use crate::states::{Marks, Progress, States};
use crate::text::path::archive_member;
use crate::text::show;

/// Whether another make of the same query would have remade a file by now.
pub type RemadeElsewhere = Box<dyn Fn(&[u8]) -> bool>;

#[derive(Default)]
pub struct Dates {
    pub remade_elsewhere: Option<RemadeElsewhere>,
    ahead: Option<LookAhead>,
    /// A moment that has passed, which saves asking the clock about older files.
    past: i64,
    has_seen_future: bool,
}

impl Dates {
    /// Has the files below `goals` dated on a second thread, if there are enough to repay that.
    pub fn look_ahead(&mut self, goals: &[TargetId], eval: &mut Evaluator, states: &States) {
        self.ahead = LookAhead::start(goals, &eval.db, states, &mut eval.disk, &eval.options);
    }

    pub fn ahead(&self) -> Option<&LookAhead> {
        self.ahead.as_ref()
    }

    pub fn has_seen_future(&self) -> bool {
        self.has_seen_future
    }

    /// Dates a target afresh.
    pub fn date(
        &mut self,
        id: TargetId,
        eval: &mut Evaluator,
        states: &mut States,
    ) -> Result<Mtime> {
        let Some((archive_name, member)) = archive_member(eval.db.targets[id].name) else {
            let time = self.read(id, eval);
            return Ok(self.note(id, time, eval, states));
        };
        let archive = archive_of(id, archive_name, &mut eval.db.targets)?;
        let time = self.date(archive, eval, states)?;
        self.date_member(id, (archive_name, time), member, eval, states)
    }

    /// The time of a target that is no archive member.
    #[inline]
    pub(super) fn read(&mut self, id: TargetId, eval: &mut Evaluator) -> Mtime {
        let name = eval.db.targets[id].name;
        let time = self.time_read_ahead(id, eval).unwrap_or_else(|| file_time(name, eval));
        if self.is_remade_elsewhere(&eval.db.targets[id], time) { Mtime::VeryNew } else { time }
    }

    #[inline]
    fn time_read_ahead(&mut self, id: TargetId, eval: &Evaluator) -> Option<Mtime> {
        let ahead = self.ahead.as_mut()?;
        ahead.keep_up(id, &eval.disk, &eval.options);
        let target = &eval.db.targets[id];
        // The other thread read the name as it was written, and followed no links.
        let is_as_read = target.extras.is_none() && !eval.options.has(Switches::CHECK_SYMLINKS);
        is_as_read.then(|| ahead.time(id))?
    }

    /// A missing file that has a recipe here may be a mere name, which another makefile also uses.
    #[inline]
    fn is_remade_elsewhere(&self, target: &Target, time: Mtime) -> bool {
        self.remade_elsewhere.as_ref().is_some_and(|is_remade| {
            (time.exists() || target.recipe.is_none()) && is_remade(target.name)
        })
    }

    /// A member has the second that its archive notes for it, unless its own file is from a later one.
    pub(super) fn date_member(
        &mut self,
        id: TargetId,
        (archive, time_of_archive): (&[u8], Mtime),
        member: &[u8],
        eval: &mut Evaluator,
        states: &mut States,
    ) -> Result<Mtime> {
        let current = eval.db.targets.current(id);
        eval.db.targets[current].flags |= TargetFlags::LOW_RESOLUTION;
        if !time_of_archive.exists() {
            // This is not noted, since any recipe may create the archive.
            return Ok(Mtime::Missing);
        }
        let stored = eval.disk.member_time(archive, member).map_err(Problem::Archive)?;
        let is_superseded = file_time(member, eval).whole_seconds() > stored;
        Ok(self.note(id, if is_superseded { Mtime::Missing } else { stored }, eval, states))
    }

    /// Gives a time to a target, and to the other `::` rules of its name.
    pub(super) fn note(
        &mut self,
        id: TargetId,
        time: Mtime,
        eval: &mut Evaluator,
        states: &mut States,
    ) -> Mtime {
        let id = eval.db.targets.current(id);
        if let Mtime::At(moment) = time
            && moment > self.past
            && !states[id].is_done()
        {
            self.check_for_future(id, moment, eval);
        }
        let first = eval.db.targets.first_rule(id);
        let has_begun = states[first].is_done();
        eval.db.targets.for_each_rule(first, |id, rule| {
            let state = &mut states[id];
            // The rules that are still to run are judged by the time from before the first.
            if state.is_done() == has_begun {
                state.time = Some(time);
            }
            // A file that was there before make is not make's to remove.
            let is_unmade =
                state.progress == Progress::NotStarted || state.is(Marks::LOOKED_THROUGH);
            if time.exists() && is_unmade && !state.is(Marks::SEARCHED) {
                rule.flags -= TargetFlags::INTERMEDIATE;
            }
        });
        time
    }

    /// Only the first file from the future is named.
    #[cold]
    fn check_for_future(&mut self, id: TargetId, moment: i64, eval: &mut Evaluator) {
        self.past = files::now();
        if moment > self.past && !std::mem::replace(&mut self.has_seen_future, true) {
            let ahead = two_digits((moment - self.past) as f64 / Mtime::SECOND as f64);
            let name = show(eval.db.targets[id].name);
            eval.console.warn(format_args!(
                "Warning: File '{name}' has modification time {ahead} s in the future"
            ));
        }
    }
}

/// What the disk says about a name. A file that cannot be dated is reported, and counts as missing.
pub fn file_time(name: &[u8], eval: &mut Evaluator) -> Mtime {
    match eval.disk.mtime(name) {
        Ok(time) if eval.options.has(Switches::CHECK_SYMLINKS) => {
            time.max(files::latest_link_mtime(name))
        }
        Ok(time) => time,
        Err(error) => {
            eval.console.warn(format_args!("stat: {}: {}", show(name), describe(&error)));
            Mtime::Missing
        }
    }
}

/// The target for the archive of a member, which is dated afresh along with it.
pub(super) fn archive_of(member: TargetId, name: &[u8], targets: &mut Targets) -> Result<TargetId> {
    check_member(targets[member].name)?;
    Ok(targets.enter(name))
}

/// Whole seconds from 100 on, and two significant digits below.
fn two_digits(seconds: f64) -> String {
    if seconds >= 100.0 {
        return (seconds as i64).to_string();
    }
    format!("{seconds:.1e}").parse().unwrap_or(seconds).to_string()
}
