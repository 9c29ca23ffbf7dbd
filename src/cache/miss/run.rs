//! One watched run of a recipe, from which an entry may be made.

use bstr::BString;

use super::sightings::Sightings;
use crate::cache::disk::{Hashes, Project};
use crate::cache::format::{CacheJob, Setting};
use crate::os::observe::{ProgramId, Touched, Trace, Uses};
use crate::os::status::{Kind, Status};
use crate::tools::{Program, ProgramKind};

pub struct WatchedRun<'a> {
    pub job: &'a CacheJob,
    pub setting: &'a Setting,
    pub hashes: &'a Hashes,
    pub trace: &'a Trace,
    pub seen: &'a Sightings,
    /// In nanoseconds since 1970.
    pub began: i64,
}

impl WatchedRun<'_> {
    pub fn project(&self) -> Project<'_> {
        Project(&self.setting.project)
    }

    pub fn name(&self, file: &Touched) -> BString {
        self.project().name(&file.path)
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
            (Some(before), Some(after)) => !before.is_unwritten(after),
            _ => true,
        }
}
