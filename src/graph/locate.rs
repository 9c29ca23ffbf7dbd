//! Looking for a file in other directories: `vpath`, `VPATH` and `-lname`. Nothing here changes a
//! target.

use super::path_index::{Mentioned, PathIndex};
use crate::db::{Database, TargetFlags};
use crate::fs::{Disk, Mtime};
use crate::os::system;
use crate::text::path::join;

/// A directory in which files are looked for. One that is searched earlier compares as less.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    Here,
    SearchPath(usize),
    System(usize),
}

pub struct Place {
    pub path: Vec<u8>,
    pub rank: Rank,
    /// A makefile names the file, so it need not exist.
    pub is_named: bool,
}

pub struct Locator<'a> {
    pub db: &'a Database,
    pub disk: &'a mut Disk,
    pub index: &'a mut PathIndex,
}

impl Locator<'_> {
    /// The first place along the search paths where `name` exists or a makefile names it.
    /// `mention` gives the flags of each name that the makefiles know.
    pub fn along_search_paths(
        &mut self,
        name: &[u8],
        mentioned: Mentioned,
        mention: impl Fn(&[u8]) -> Option<TargetFlags>,
    ) -> Option<Place> {
        let Database { search_paths, targets, .. } = self.db;
        if search_paths.is_empty() || name.starts_with(b"/") {
            return None;
        }
        // A target that has a rule moves to another directory only if the name there has a rule too.
        let needed = mention(name).unwrap_or_default() & TargetFlags::HAS_RULE;
        let attempt = |rank, directory: &[u8], disk: &mut Disk| {
            let path = join(directory, name);
            let is_named = mention(&path).is_some_and(|it| it.contains(needed));
            // The cached listing rules out most paths, but it also lists dangling symbolic links.
            let is_there = is_named || (disk.exists(&path) && exists(&path, disk));
            is_there.then_some(Place { path, rank: Rank::SearchPath(rank), is_named })
        };
        self.index.find(name, (search_paths, targets), mentioned, self.disk, attempt)
    }

    /// Like `along_search_paths`, where only the targets in the database count as named.
    pub fn among_targets(&mut self, name: &[u8]) -> Option<Place> {
        let targets = &self.db.targets;
        self.along_search_paths(name, Mentioned::OnlyTargets, |name| targets.flags_of(name))
    }

    /// The best place for one of the names that a library may have.
    pub fn library_file(&mut self, name: &[u8]) -> Option<Place> {
        let file = |path, rank| Place { path, rank, is_named: false };
        if exists(name, self.disk) {
            return Some(file(name.to_vec(), Rank::Here));
        }
        self.among_targets(name).or_else(|| {
            let system = system::library_directories().into_iter().enumerate();
            system
                .map(|(at, directory)| file(join(directory.as_bytes(), name), Rank::System(at)))
                .find(|place| exists(&place.path, self.disk))
        })
    }
}

fn exists(path: &[u8], disk: &mut Disk) -> bool {
    disk.mtime(path).is_ok_and(Mtime::exists)
}
