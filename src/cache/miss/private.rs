//! The paths of a run that its tools keep for themselves. They are neither inputs nor outputs.

use bstr::ByteSlice;

use super::run::WatchedRun;
use crate::cache::disk::Project;
use crate::os::files;
use crate::os::observe::machine::is_virtual;
use crate::os::observe::{Touched, Uses};
use crate::os::status::Kind;
use crate::tools::own_files::{self, Tool};
use crate::tools::version_control::is_own_state;
use crate::tools::{Make, Program, compilers, utilities};

pub struct Private<'a> {
    run: &'a WatchedRun<'a>,
    /// Real paths. A `*` stands for any ending.
    places: Vec<Vec<u8>>,
    /// `Fact::Revision` stands for all that the run has read in `.git`.
    pub has_revision: bool,
}

impl<'a> Private<'a> {
    pub fn of(run: &'a WatchedRun<'a>) -> Self {
        let programs = || run.trace.programs.iter().filter(|it| !run.project().holds(&it.path));
        let mut tools: Vec<_> = programs().filter_map(Tool::of).collect();
        tools.dedup();
        let variable = |name: &str| {
            run.job.environment.get(name.as_bytes()).filter(|it| !it.is_empty()).map(Vec::from)
        };
        let mut places = Vec::new();
        for tool in tools {
            places.extend(tool.private_places(&variable).iter().map(|it| files::resolve(it)));
            places
                .extend(run.trace.files.iter().flat_map(|it| tool.private_places_beside(&it.path)));
        }
        places.retain(|it| !Project(it).holds(&run.job.directory));
        let mut private = Self { run, places, has_revision: false };
        let mut readers = run
            .trace
            .files
            .iter()
            .filter(|it| private.is_in_git(it) && it.uses.contains(Uses::READ));
        private.has_revision = readers.any(|it| run.is_used_by(it, |it| private.may_read_git(it)));
        private
    }

    fn is_in_git(&self, file: &Touched) -> bool {
        self.run.project().inner_name(&file.path).is_some_and(is_own_state)
    }

    fn may_read_git(&self, program: &Program) -> bool {
        Tool::of(program) == Some(Tool::Cargo)
            || (own_files::stamps_revision(program)
                && program.directory == self.run.setting.project)
    }

    /// Whether a path only serves the makes within the run: their store, and the files that they share.
    fn is_of_guests(&self, file: &Touched) -> bool {
        let (path, run) = (&*file.path, self.run);
        let leads_there =
            |it: &[u8]| Project(path).holds(it) && !Project(path).holds(run.project().0);
        let is_shared = |name: &str| {
            let value = run.job.environment.get(name.as_bytes()).unwrap_or_default();
            let ends_in_path =
                |it: &[u8]| it.strip_suffix(path).is_some_and(|it| it.ends_with(b":"));
            value.split_str(" ").any(|it| it.starts_with(b"--") && ends_in_path(it))
                && !Project(path).holds(run.project().0)
        };
        run.is_only_used_by(file, |it| it.make == Some(Make::Guest))
            && (is_virtual(path)
                || run.own_folders.iter().any(|it| Project(it).holds(path) || leads_there(it))
                || ["RMAKEFLAGS", "MAKEFLAGS"].into_iter().any(is_shared))
    }

    pub fn includes(&self, file: &Touched) -> bool {
        let (path, run) = (&*file.path, self.run);
        let is_within = |place: &Vec<u8>| match place.strip_suffix(b"*") {
            Some(start) => path.starts_with(start),
            None => Project(place).holds(path),
        };
        // A parent of such a place, like `~/.cache`, which the tool makes if it is missing.
        let leads_there = |place: &Vec<u8>| {
            Project(path).holds(place)
                && !run.project().holds(path)
                && !file.uses.contains(Uses::LISTED)
                && file.after.is_none_or(|it| it.kind == Kind::Folder)
        };
        let is_for_others = || {
            run.is_used_by(file, |it| {
                utilities::is_plain(it.name()) && !compilers::is_of_toolchain(it.name())
            })
        };
        (self.places.iter().any(|it| is_within(it) || leads_there(it)) && !is_for_others())
            || self.is_of_guests(file)
            || (self.has_revision
                && self.is_in_git(file)
                && !run.is_used_by(file, |it| !self.may_read_git(it)))
    }
}
