//! One watched run of a recipe, from which an entry may be made.

use bstr::BString;

use super::sightings::Sightings;
use crate::cache::disk::{Hashes, Project};
use crate::cache::format::{CacheJob, Setting};
use crate::cache::sharing::{Moment, Neighbour, Neighbours};
use crate::os::observe::{ProgramId, Touched, Trace, Uses};
use crate::os::status::{Kind, Status};
use crate::text::HashSet;
use crate::text::path::split_directory;
use crate::tools::own_files::Tool;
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
    /// The job's identity in `neighbours`, and when it began.
    pub neighbour: Neighbour,
    pub since: Moment,
    /// The files that are no inputs, since the key of a compilation stands for them.
    pub preprocessed: &'a HashSet<Vec<u8>>,
    /// Make's standard input had something to read when a vouched job began.
    pub had_input: bool,
    /// The folders in which the makes of this build keep the cache.
    pub own_folders: &'a [Vec<u8>],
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

    /// `None` for a program of the project, whose behaviour is unknown whatever it is called.
    pub fn program(&self, id: Option<ProgramId>) -> Option<&Program> {
        let program = self.trace.programs.get(id?.0)?;
        (!self.project().holds(&program.path)).then_some(program)
    }

    /// Whether a program that has used the path is of this sort.
    pub fn is_used_by(&self, file: &Touched, is_meant: impl Fn(&Program) -> bool) -> bool {
        file.users.iter().filter_map(|it| self.trace.programs.get(it.0?.0)).any(is_meant)
    }

    pub fn is_only_used_by(&self, file: &Touched, is_meant: impl Fn(&Program) -> bool) -> bool {
        let users = file.users.iter().map(|it| self.trace.programs.get(it.0?.0));
        users.into_iter().all(|it| it.is_some_and(&is_meant))
    }

    /// Like `is_used_by`, for a tool that keeps files of its own.
    pub fn is_used_by_tool(&self, file: &Touched, is_meant: impl Fn(Tool) -> bool) -> bool {
        self.is_used_by(file, |it| Tool::of(it).is_some_and(&is_meant))
    }

    /// Whether Bash has run, also as the interpreter of a script.
    pub fn may_have_run_bash(&self) -> bool {
        let mut run = self.trace.files.iter().filter(|it| it.uses.contains(Uses::EXECUTED));
        run.any(|it| split_directory(&it.path).1 == b"bash")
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
                // Libtool moves a library aside and back.
                let is_back = (file.uses & Uses::CHANGING)
                    .contains(Uses::MOVED_AWAY | Uses::MOVED_HERE)
                    && !file.early.intersects(Uses::CHANGING - Uses::MOVED_AWAY);
                !before.is_unwritten(after)
                    || (before.ctime != after.ctime && before.links == after.links && !is_back)
            }
            _ => true,
        }
}
