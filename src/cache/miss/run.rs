//! One watched run of a recipe, from which an entry may be made.

use bstr::BString;

use super::sightings::Sightings;
use crate::cache::disk::{Hashes, Project};
use crate::cache::format::{CacheJob, Setting};
use crate::cache::sharing::{Moment, Neighbour, Neighbours};
use crate::os::observe::{ProgramId, Touched, Trace, Uses};
use crate::os::status::{Kind, Status};
use crate::tools::{Program, ProgramKind, is_of_system};

pub struct WatchedRun<'a> {
    pub job: &'a CacheJob,
    pub setting: &'a Setting,
    pub hashes: &'a Hashes,
    pub trace: &'a Trace,
    pub seen: &'a Sightings,
    /// In nanoseconds since 1970.
    pub began: i64,
    pub neighbours: &'a Neighbours,
    /// The job among those, and when it began.
    pub neighbour: Neighbour,
    pub since: Moment,
}

impl WatchedRun<'_> {
    pub fn project(&self) -> Project<'_> {
        Project(&self.setting.project)
    }

    pub fn name(&self, file: &Touched) -> BString {
        self.project().name(&file.path)
    }

    pub fn is_of_system(&self, file: &Touched) -> bool {
        is_of_system(&file.path) && !self.project().holds(&file.path)
    }

    /// A program of the project is not known, whatever it is called.
    pub fn program(&self, id: Option<ProgramId>) -> Option<&Program> {
        let program = self.trace.programs.get(id?.0)?;
        (!self.project().holds(&program.path)).then_some(program)
    }

    pub fn program_kind(&self, id: Option<ProgramId>) -> ProgramKind {
        self.program(id).map_or(ProgramKind::Unknown, Program::kind)
    }
}

/// Whether an attempt to change the path came to anything.
pub fn is_changed(file: &Touched) -> bool {
    file.uses.intersects(Uses::CHANGING)
        && match (&file.before, &file.after) {
            (None, None) => false,
            // The times of a folder only tell that something in it has changed.
            (Some(before @ Status { kind: Kind::Folder, .. }), Some(after)) => {
                (before.kind, before.mode) != (after.kind, after.mode)
                    || file.uses.intersects(Uses::TOUCHED | Uses::TIME_SET | Uses::REPLACING)
            }
            // `cp -p` may leave all as it was but the time of the inode, which a new link changes too.
            (Some(before), Some(after)) => {
                !before.is_unwritten(after)
                    || (before.ctime != after.ctime && before.links == after.links)
            }
            _ => true,
        }
}
