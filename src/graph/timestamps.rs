//! When a target was last modified.

use super::Graph;
use super::search_path::Relocation;
use crate::db::{Progress, TargetFlags, TargetId};
use crate::error::{Problem, Result};
use crate::fs::Mtime;
use crate::options::Switches;
use crate::os::{self, files};
use crate::text::path::{archive_member, member_name};
use crate::text::show;

#[derive(Default)]
pub(super) struct Clock {
    /// A time that has passed, which saves asking for the present.
    past: i64,
    is_skewed: bool,
}

/// Where a file that is not under its own name may be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Looking {
    InPlace,
    AlongSearchPaths,
}

impl Graph {
    /// The time of a target. Looking for it may merge it into another; see `current`.
    #[inline]
    pub fn mtime(&mut self, id: TargetId) -> Result<Mtime> {
        match self.target(id).mtime {
            Some(mtime) => Ok(mtime),
            None => self.look_up_mtime(id, Looking::AlongSearchPaths),
        }
    }

    /// The time of a makefile, which `vpath` does not apply to.
    pub fn mtime_in_place(&mut self, id: TargetId) -> Result<Mtime> {
        self.target(id).mtime.map_or_else(|| self.look_up_mtime(id, Looking::InPlace), Ok)
    }

    /// Whether some file was dated in the future.
    pub fn saw_clock_skew(&self) -> bool {
        self.clock.is_skewed
    }

    pub(super) fn look_up_mtime(&mut self, id: TargetId, looking: Looking) -> Result<Mtime> {
        let (name, was_done) = (self.target(id).name, self.target(id).is_done());
        let mtime = match archive_member(name) {
            Some((archive, member)) => match self.member_mtime(id, archive, member, looking)? {
                Some(mtime) => mtime,
                None => return Ok(Mtime::Missing),
            },
            None => match self.own_mtime(id) {
                mtime if self.is_foreseen(id, mtime) => Mtime::VeryNew,
                Mtime::Missing if looking == Looking::AlongSearchPaths => {
                    match self.relocate(id)? {
                        Relocation::Found(mtime) => mtime,
                        Relocation::Moved => return self.mtime(self.current(id)),
                    }
                }
                mtime => mtime,
            },
        };
        let id = self.current(id);
        if let Mtime::At(time) = mtime
            && time > self.clock.past
            && !self.target(id).is_done()
        {
            self.check_for_skew(id, time);
        }
        let first = self.eval.db.targets.first_rule(id);
        self.eval.db.targets.for_each_rule(first, |rule| {
            // A file that was there before make is not make's to remove.
            let is_untouched = rule.progress == Progress::NotStarted
                && !rule.is(TargetFlags::IMPLICIT_SEARCH_DONE);
            if mtime.exists() && is_untouched {
                rule.flags -= TargetFlags::INTERMEDIATE;
            }
            if rule.is_done() == was_done {
                rule.mtime = Some(mtime);
            }
        });
        Ok(mtime)
    }

    /// A missing file that has a recipe here may be a mere name, which another makefile also uses.
    #[inline]
    fn is_foreseen(&self, id: TargetId, mtime: Mtime) -> bool {
        self.foresight.as_ref().is_some_and(|is_remade| {
            let target = self.target(id);
            (mtime.exists() || target.recipe.is_none()) && is_remade(target.name)
        })
    }

    fn own_mtime(&mut self, id: TargetId) -> Mtime {
        let foreseen =
            self.foreseen_mtime(id).filter(|_| !self.eval.options.has(Switches::CHECK_SYMLINKS));
        foreseen.unwrap_or_else(|| self.file_mtime(self.target(id).name))
    }

    /// What the disk says about a name.
    pub fn file_mtime(&mut self, name: &[u8]) -> Mtime {
        let mtime = match self.eval.disk.mtime(name) {
            Ok(mtime) => mtime,
            Err(error) => {
                let message = format_args!("stat: {}: {}", show(name), os::describe(&error));
                self.eval.console.warn(message);
                return Mtime::Missing;
            }
        };
        match self.eval.options.has(Switches::CHECK_SYMLINKS) {
            true => mtime.max(files::latest_link_mtime(name)),
            false => mtime,
        }
    }

    /// `None` if the archive is missing, which is not remembered: another member may create it.
    fn member_mtime(
        &mut self,
        id: TargetId,
        archive_name: &[u8],
        member: &[u8],
        looking: Looking,
    ) -> Result<Option<Mtime>> {
        self.eval.check_member(self.target(id).name)?;
        let archive = self.eval.db.targets.enter(archive_name);
        let archive_mtime = self.look_up_mtime(archive, looking)?;
        let archive = self.target(self.current(archive));
        let (path, is_renamed) = (archive.key(), archive.key() == archive.name);
        if looking == Looking::AlongSearchPaths && path != archive_name {
            self.refile(id, &member_name(path, member))?;
            if is_renamed {
                self.adopt_found_name(id);
            }
        }
        let id = self.current(id);
        self.target_mut(id).flags |= TargetFlags::LOW_RESOLUTION;
        if !archive_mtime.exists() {
            return Ok(None);
        }
        let stored = self.stored_member_mtime(path, member)?;
        // A member whose file has been remade since is as good as absent.
        let is_stale = self.file_mtime(member).whole_seconds() > stored;
        Ok(Some(if is_stale { Mtime::Missing } else { stored }))
    }

    pub fn stored_member_mtime(&mut self, archive: &[u8], member: &[u8]) -> Result<Mtime> {
        Ok(self.eval.disk.member_time(archive, member).map_err(Problem::Archive)?)
    }

    #[cold]
    fn check_for_skew(&mut self, id: TargetId, time: i64) {
        self.clock.past = files::now();
        if time <= self.clock.past || std::mem::replace(&mut self.clock.is_skewed, true) {
            return;
        }
        let ahead = two_digits((time - self.clock.past) as f64 / Mtime::SECOND as f64);
        let name = show(self.target(id).name);
        let message =
            format_args!("Warning: File '{name}' has modification time {ahead} s in the future");
        self.eval.console.warn(message);
    }
}

/// Whole seconds from 100 on, and two significant digits below.
fn two_digits(seconds: f64) -> String {
    if seconds >= 100.0 {
        return (seconds as i64).to_string();
    }
    format!("{seconds:.1e}").parse().unwrap_or(seconds).to_string()
}
