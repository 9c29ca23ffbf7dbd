//! Setting right the targets that a build has left, so that the next make judges them rightly.

use filetime::FileTime;

use super::sight::{Changes, Sight};
use super::writes::Writes;
use crate::fs::Mtime;
use crate::os::files;
use crate::os::status::{Kind, Status};
use crate::text::path::{as_path, split_directory};
use crate::text::{HashMap, HashSet};

#[derive(Default)]
pub(super) struct Targets {
    /// The targets of jobs, and the makefiles, which CMake writes again without a rule for them.
    pub all: HashSet<Vec<u8>>,
    /// Those whose jobs have not ended and that are not precious, as the jobs found them.
    pub unfinished: HashMap<Vec<u8>, Sight>,
}

impl Targets {
    /// A target that was written after a save is the newer of the two, and yet it may be made from
    /// the old text. So it gets a time just before the save, and any make sees that it is out of date.
    pub fn backdate(&mut self, changes: &Changes, writes: &mut Writes) {
        let Some(saved) = changes.keys().filter_map(|it| time_of_change(it)).min() else { return };
        let time = FileTime::from_unix_time(
            (saved - 1).div_euclid(Mtime::SECOND),
            (saved - 1).rem_euclid(Mtime::SECOND) as u32,
        );
        for name in std::mem::take(&mut self.all) {
            let Some(status) = Status::of(&name).filter(|it| it.mtime >= saved) else { continue };
            let is_made = match status.kind {
                // A second name would date another file.
                Kind::File => status.links == 1 && writes.has_left(&name, Sight::of(Some(status))),
                Kind::Folder => !changes.keys().any(|it| as_path(it).starts_with(as_path(&name))),
                Kind::Link | Kind::Other => false,
            };
            if is_made && filetime::set_file_mtime(as_path(&name), time).is_ok() {
                writes.end(&name, Some(Sight::of(Some(status))), Sight::at(&name));
            }
        }
    }

    /// Make removes a half-made target, but a process that is slow to end can write it again.
    /// Returns the names of those that were still there.
    pub fn remove_unfinished(&mut self, writes: &mut Writes) -> Vec<Vec<u8>> {
        let is_half_made = |(name, before): &(Vec<u8>, Sight)| {
            Status::of(name).is_some_and(|it| it.kind == Kind::File) && Sight::at(name) != *before
        };
        let names = self.unfinished.drain().filter(is_half_made).map(|it| it.0);
        let removed: Vec<_> = names.filter(|it| files::remove(it).is_ok()).collect();
        removed.iter().for_each(|name| writes.end(name, None, Sight::Absent));
        removed
    }
}

/// The time that make will compare with. For a name that has gone or was moved into place, it is
/// that of its folder.
fn time_of_change(name: &[u8]) -> Option<i64> {
    let is_fresh = |it: &Status| (0..Mtime::SECOND).contains(&(it.ctime - it.mtime));
    let folder = || Status::of(split_directory(name).0).filter(is_fresh);
    match Status::of(name) {
        Some(file) if is_fresh(&file) => Some(file.mtime),
        Some(file) => Some(file.ctime),
        None => folder().map(|it| it.mtime),
    }
}
