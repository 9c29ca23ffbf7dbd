//! All that a build depended on, and how the disk now differs from what it saw.

use std::collections::BTreeMap;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use super::record::{Record, Sight, Wildcard};
use crate::fs::Disk;
use crate::os::files;
use crate::os::journal::entries;
use crate::os::status::{Kind, Status};
use crate::syntax::shell::quote;
use crate::text::path::as_path;
use crate::text::{HashMap, HashSet};

type Path = Vec<u8>;

/// The files that differ, with what is there now.
pub(super) type Changes = BTreeMap<Path, Sight>;

#[derive(Default)]
pub struct Inputs {
    /// A file may have been seen in several states, if it was edited during the build.
    files: HashMap<Path, Vec<Sight>>,
    names: HashSet<(Path, bool)>,
    wildcards: HashSet<Wildcard>,
    /// How the build left what it wrote, by the name without links.
    written: HashMap<Path, Vec<Sight>>,
    /// Files that are taken as they are now, whatever the build saw.
    pub(super) accepted: Changes,
}

impl Inputs {
    pub fn from_journal(text: &[u8]) -> Self {
        let mut inputs = Self::default();
        for record in entries::<Record>(text) {
            for (name, sight) in record.files {
                let sights = inputs.files.entry_ref(name.bytes()).or_default();
                sights.extend(Some(sight).filter(|it| !sights.contains(it)));
            }
            inputs.names.extend(record.names.into_iter().map(|it| (it.0.bytes().to_vec(), it.1)));
            inputs.wildcards.extend(record.wildcards);
            for (name, sight) in record.written {
                inputs.written.entry(real_name(name.bytes())).or_default().push(sight);
            }
        }
        inputs
    }

    pub fn is_empty(&self) -> bool {
        self.files.is_empty() && self.names.is_empty() && self.wildcards.is_empty()
    }

    /// A build that failed has not come to all its files, so those of the one before still count.
    pub fn inherit(&mut self, earlier: Self) {
        for name in earlier.files.into_keys() {
            let now = look_at(&name);
            self.files.entry(name).or_insert_with(|| vec![now]);
        }
    }

    /// Also leaves in `disk` the folders that the wildcards have searched.
    pub(super) fn changes(&self, disk: &mut Disk) -> Changes {
        let mut changes = Changes::new();
        for (name, sights) in &self.files {
            let now = look_at(name);
            if sights.iter().any(|&seen| !is_same(seen, now)) {
                changes.insert(name.clone(), now);
            }
        }
        let names =
            self.names.iter().filter(|(name, was_there)| disk.is_reachable(name) != *was_there);
        let mut moved: Vec<_> = names.map(|it| it.0.clone()).collect();
        for Wildcard { base, pattern, matches } in &self.wildcards {
            let escaped = quote(base.bytes(), |byte| b"*?[\\".contains(&byte));
            let pattern = [&escaped, pattern.bytes()].concat();
            let now: HashSet<_> = disk.glob(&pattern).into_iter().collect();
            let before: HashSet<_> =
                matches.iter().map(|it| [base.bytes(), it.bytes()].concat()).collect();
            moved.extend(now.symmetric_difference(&before).cloned());
        }
        for name in moved {
            // Whatever else happens to a file that the build has made is not a wildcard's concern.
            let now = if look_at(&name) == Sight::Absent { Sight::Absent } else { Sight::Present };
            changes.entry(name).or_insert(now);
        }
        changes.retain(|name, now| !self.is_explained(name, *now));
        changes
    }

    fn is_explained(&self, name: &[u8], now: Sight) -> bool {
        let is_own = |name| {
            self.written.get(&name).is_some_and(|all| all.iter().any(|&it| is_same(it, now)))
        };
        self.accepted.get(name) == Some(&now)
            || is_own(real_name(name))
            || files::real_path(name).is_some_and(is_own)
    }

    /// The files whose content matters, by each name under which a notification may come.
    pub(super) fn watched_files(&self) -> HashSet<PathBuf> {
        let steps = self.files.keys().flat_map(|name| files::link_chain(name).flatten());
        steps.map(|name| as_path(&real_name(&name)).to_owned()).collect()
    }
}

fn look_at(name: &[u8]) -> Sight {
    match Status::behind(name) {
        None => Sight::Absent,
        Some(status) if status.kind == Kind::File => Sight::At(status.mtime),
        // The time of a folder changes with whatever the build puts there.
        Some(_) => Sight::Present,
    }
}

fn is_same(seen: Sight, now: Sight) -> bool {
    seen == now || (now == Sight::Present && seen != Sight::Absent)
}

/// With no link or `..` before its last part, as far as the folders exist.
fn real_name(name: &[u8]) -> Path {
    let path = as_path(name);
    let real = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    real().map_or_else(|| name.to_vec(), |it| it.into_os_string().into_vec())
}
