//! Looking for a file in other directories: `vpath`, `VPATH` and `-lname`. Nothing here changes a
//! target.

use super::path_index::{Mentioned, PathIndex};
use crate::db::{Database, TargetFlags, Targets};
use crate::fs::{Disk, Mtime};
use crate::os::system;
use crate::text::path::join;

/// What the makefiles say of a name that they know.
#[derive(Clone, Copy, Default)]
pub struct Mention {
    pub has_rule: bool,
    /// Some rule spells it out, so it is no intermediate.
    pub is_explicit: bool,
}

impl Mention {
    #[inline]
    pub fn of(name: &[u8], targets: &Targets) -> Option<Self> {
        targets.find(name).map(|id| Self::from(targets[id].flags))
    }
}

impl From<TargetFlags> for Mention {
    fn from(flags: TargetFlags) -> Self {
        Self {
            has_rule: flags.contains(TargetFlags::HAS_RULE),
            is_explicit: flags.contains(TargetFlags::EXPLICIT),
        }
    }
}

/// A directory in which files are looked for. An earlier one is less.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    Here,
    SearchPath(usize),
    System(usize),
}

pub struct Place {
    pub path: Vec<u8>,
    pub rank: Rank,
    /// A makefile names it, so it need not exist.
    pub is_named: bool,
}

/// The first place along the search paths where `name` exists or a makefile names it.
pub fn along_search_paths(
    name: &[u8],
    db: &Database,
    index: &mut PathIndex,
    disk: &mut Disk,
    (mentioned, mention): (Mentioned, impl Fn(&[u8]) -> Option<Mention>),
) -> Option<Place> {
    if db.search_paths.is_empty() || name.starts_with(b"/") {
        return None;
    }
    // A mere mention elsewhere does not take a target away from its rule.
    let needs_rule = mention(name).is_some_and(|it| it.has_rule);
    index.find(
        name,
        (&db.search_paths, &db.targets),
        mentioned,
        disk,
        |position, directory, disk| {
            let path = join(directory, name);
            let is_named = mention(&path).is_some_and(|it| it.has_rule || !needs_rule);
            // The listing answers most of these, but it also holds links that lead nowhere.
            let is_there = is_named || (disk.exists(&path) && exists(&path, disk));
            is_there.then_some(Place { path, rank: Rank::SearchPath(position), is_named })
        },
    )
}

/// The same, where the makefiles name nothing but the targets.
pub fn among_targets(
    name: &[u8],
    db: &Database,
    index: &mut PathIndex,
    disk: &mut Disk,
) -> Option<Place> {
    let mention = |name: &[u8]| Mention::of(name, &db.targets);
    along_search_paths(name, db, index, disk, (Mentioned::OnlyTargets, mention))
}

/// The best place for one of the names that a library may have.
pub fn library_file(
    name: &[u8],
    db: &Database,
    index: &mut PathIndex,
    disk: &mut Disk,
) -> Option<Place> {
    let file = |path, rank| Place { path, rank, is_named: false };
    if exists(name, disk) {
        return Some(file(name.to_vec(), Rank::Here));
    }
    among_targets(name, db, index, disk).or_else(|| {
        let system = system::library_directories().into_iter().enumerate();
        system
            .map(|(at, directory)| file(join(directory.as_bytes(), name), Rank::System(at)))
            .find(|place| exists(&place.path, disk))
    })
}

fn exists(path: &[u8], disk: &mut Disk) -> bool {
    disk.mtime(path).is_ok_and(Mtime::exists)
}
