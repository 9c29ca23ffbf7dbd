//! Reading and storing the times of targets, without searching `vpath`. To "date" a target is to
//! read its time. This is section 2 of `docs/contributors/how-make-decides.md`.

use super::look_ahead::LookAhead;
use super::path_index::PathIndex;
use crate::db::{TargetFlags, TargetId};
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
    pub ahead: Option<LookAhead>,
    /// An earlier reading of the clock. A file that is older cannot be from the future, which saves
    /// a system call.
    past: i64,
    pub has_seen_future: bool,
    pub(super) paths: PathIndex,
}

/// The state that is needed to read the times of files. `vpath.rs` adds the methods that search for them.
pub struct Files<'a> {
    pub dates: &'a mut Dates,

    pub eval: &'a mut Evaluator,
    pub states: &'a mut States,
}

impl Files<'_> {
    /// Reads a target's time again, and stores it.
    pub fn date(&mut self, id: TargetId) -> Result<Mtime> {
        let Some((archive_name, member)) = archive_member(self.eval.db.targets[id].name) else {
            let time = self.read(id);
            return Ok(self.note(id, time));
        };
        let archive = self.archive_of(id, archive_name)?;
        let time = self.date(archive)?;
        self.date_member(id, (archive_name, time), member)
    }

    /// The time of a target that is no archive member.
    #[inline]
    pub(super) fn read(&mut self, id: TargetId) -> Mtime {
        let name = self.eval.db.targets[id].name;
        let time = self.time_read_ahead(id).unwrap_or_else(|| file_time(name, self.eval));
        // A missing target with a recipe here may be a name like `all`, which another makefile uses
        // for something else.
        let is_file = || time.exists() || self.eval.db.targets[id].recipe.is_none();
        match &self.dates.remade_elsewhere {
            Some(is_remade) if is_file() && is_remade(name) => Mtime::VeryNew,
            _ => time,
        }
    }

    #[inline]
    fn time_read_ahead(&mut self, id: TargetId) -> Option<Mtime> {
        let (ahead, Evaluator { db, disk, options, .. }) = (self.dates.ahead.as_mut()?, &self.eval);
        ahead.keep_up(id, disk, options);
        // The other thread read the name as it was written, and followed no links.
        let is_as_read = db.targets[id].extras.is_none() && !options.has(Switches::CHECK_SYMLINKS);
        is_as_read.then(|| ahead.time(id))?
    }

    /// The target for the archive that holds `member`. The caller reads its time again along with
    /// the member's.
    pub(super) fn archive_of(&mut self, member: TargetId, name: &[u8]) -> Result<TargetId> {
        check_member(self.eval.db.targets[member].name)?;
        Ok(self.eval.db.targets.enter(name))
    }

    /// A member's time is the one in its archive, in whole seconds. If a file of the member's name
    /// is from a later second, the member counts as missing.
    pub(super) fn date_member(
        &mut self,
        id: TargetId,
        (archive, time_of_archive): (&[u8], Mtime),
        member: &[u8],
    ) -> Result<Mtime> {
        let current = self.eval.db.targets.current(id);
        self.eval.db.targets[current].flags |= TargetFlags::LOW_RESOLUTION;
        if !time_of_archive.exists() {
            // This time is not stored, since any recipe may create the archive.
            return Ok(Mtime::Missing);
        }
        let stored = self.eval.disk.member_time(archive, member).map_err(Problem::Archive)?;
        let is_superseded = file_time(member, self.eval).whole_seconds() > stored;
        Ok(self.note(id, if is_superseded { Mtime::Missing } else { stored }))
    }

    /// Gives a time to a target, and to the other `::` rules of its name.
    pub(super) fn note(&mut self, id: TargetId, time: Mtime) -> Mtime {
        let id = self.eval.db.targets.current(id);
        if let Mtime::At(moment) = time
            && moment > self.dates.past
            && !self.states[id].is_done()
        {
            self.check_for_future(id, moment);
        }
        let first = self.eval.db.targets.first_rule(id);
        let has_begun = self.states[first].is_done();
        self.eval.db.targets.for_each_rule(first, |id, rule| {
            let state = &mut self.states[id];
            // The `::` rules that are still to run keep the time that the file had before the first rule ran.
            if state.is_done() == has_begun {
                state.time = Some(time);
            }
            // A file that existed before make could have made it is no intermediate, and must not be removed.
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
    fn check_for_future(&mut self, id: TargetId, moment: i64) {
        self.dates.past = files::now();
        if moment > self.dates.past && !std::mem::replace(&mut self.dates.has_seen_future, true) {
            let ahead = two_digits((moment - self.dates.past) as f64 / Mtime::SECOND as f64);
            let name = show(self.eval.db.targets[id].name);
            self.eval.console.warn(format_args!(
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

/// Whole seconds from 100 on, and two significant digits below.
fn two_digits(seconds: f64) -> String {
    if seconds >= 100.0 {
        return (seconds as i64).to_string();
    }
    format!("{seconds:.1e}").parse().unwrap_or(seconds).to_string()
}
