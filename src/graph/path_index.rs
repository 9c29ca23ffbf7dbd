//! Which directories of the search paths are worth trying for a name.

use smallvec::SmallVec;

use crate::db::{SearchPaths, Targets};
use crate::fs::{Disk, Epoch};
use crate::text::path::{join, split_directory, strip_dot_slash};
use crate::text::{HashMap, Pattern, PatternIndex, hash, keep, scan};

/// Up to this many directories are simply tried one by one.
const FEW: usize = 4;

/// A distinct directory of the search paths, identified by its first position in `PathIndex::directories`.
type Folder = u32;

#[derive(Default)]
pub struct PathIndex {
    /// The version of the `SearchPaths` that this index was made from.
    version: u64,
    /// All directories in order. A position in it is a rank.
    directories: Vec<&'static [u8]>,
    /// The folders, by the prefix that the names of targets in them have.
    folders: HashMap<Vec<u8>, SmallVec<[Folder; 1]>>,
    /// The directories of each distinct pattern. `VPATH` counts as `%`.
    groups: Vec<Group>,
    by_pattern: PatternIndex<'static, usize>,
    by_name: HashMap<Vec<u8>, usize>,

    /// What the folders hold on disk, by subdirectory. The empty key, for the folders themselves,
    /// is filled first.
    on_disk: HashMap<Vec<u8>, Contents>,
    epoch: Epoch,
    in_makefiles: Contents,
    /// How many target names have been added to `in_makefiles`.
    counted: usize,
    /// How many directories were tried in vain in this epoch. `listed` counts the names in the last listings.
    misses: usize,
    listed: usize,
}

#[derive(Default)]
struct Group {
    ranks: Vec<u32>,
    rank_of: HashMap<Folder, u32>,
}

/// For each name, the directories that hold it. The answer may have too many, but never too few.
#[derive(Default)]
struct Contents {
    holders: HashMap<u64, SmallVec<[Folder; 2]>>,
    unreadable: Vec<Folder>,
}

impl Contents {
    /// Case does not count, since some disks ignore it.
    fn key(path: &[u8]) -> u64 {
        let mut path = SmallVec::<[u8; 64]>::from_slice(path);
        path.make_ascii_lowercase();
        hash(&path)
    }

    fn add(&mut self, path: &[u8], folder: Folder) {
        let holders = self.holders.entry(Self::key(path)).or_default();
        if holders.last() != Some(&folder) {
            holders.push(folder);
        }
    }

    fn holders(&self, path: &[u8]) -> impl Iterator<Item = &Folder> + use<'_> {
        self.holders.get(&Self::key(path)).into_iter().flatten().chain(&self.unreadable)
    }
}

/// Whether the targets are all the names that count as mentioned.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mentioned {
    OnlyTargets,
    OthersToo,
}

impl PathIndex {
    /// Gives `attempt` the directories for `name` in order, each with its rank, until it succeeds.
    pub fn find<T>(
        &mut self,
        name: &[u8],
        (paths, targets): (&SearchPaths, &Targets),
        mentioned: Mentioned,
        disk: &mut Disk,
        mut attempt: impl FnMut(usize, &[u8], &mut Disk) -> Option<T>,
    ) -> Option<T> {
        if self.version != paths.version() {
            *self = Self::of(paths);
        }
        if std::mem::replace(&mut self.epoch, disk.epoch()) != disk.epoch() {
            (self.on_disk, self.misses) = Default::default();
        }
        let mut groups = SmallVec::<[usize; 4]>::new();
        groups.extend(self.by_name.get(name).copied());
        self.by_pattern.for_each_match(name, |group| groups.push(group));
        let mut merged: SmallVec<[u32; 8]>;
        let is_narrowed = mentioned == Mentioned::OnlyTargets && self.may_narrow(name, &groups);
        let ranks = if let (&[only], false) = (&groups[..], is_narrowed) {
            &self.groups[only].ranks[..]
        } else {
            merged = match is_narrowed {
                true => self.ranks_of_holders(name, &groups, targets, disk),
                false => groups.iter().flat_map(|&it| &self.groups[it].ranks).copied().collect(),
            };
            merged.sort_unstable();
            merged.dedup();
            &merged
        };
        ranks.iter().find_map(|&rank| {
            let found = attempt(rank as usize, self.directories[rank as usize], disk);
            self.misses += usize::from(found.is_none());
            found
        })
    }

    #[cold]
    fn of(paths: &SearchPaths) -> Self {
        let mut index = Self { version: paths.version(), ..Self::default() };
        let any = Pattern::verbatim(b"%");
        let (mut groups, mut folders) = (HashMap::default(), HashMap::default());
        let selective = paths.selective().iter().map(|it| (&it.pattern, &it.directories[..]));
        for (pattern, directories) in selective.chain([(&any, paths.general())]) {
            let group = *groups
                .entry((pattern.text(), pattern.ends()))
                .or_insert_with(|| index.add_group(pattern));
            for directory in directories {
                let rank = index.directories.len() as u32;
                index.directories.push(keep(directory));
                let folder = *folders.entry(directory).or_insert_with(|| {
                    let inside = join(directory, b"x");
                    let beginning = strip_dot_slash(&inside).strip_suffix(b"x").unwrap_or_default();
                    index.folders.entry_ref(beginning).or_default().push(rank);
                    rank
                });
                let Group { ranks, rank_of } = &mut index.groups[group];
                if *rank_of.entry(folder).or_insert(rank) == rank {
                    ranks.push(rank);
                }
            }
        }
        index
    }

    fn add_group(&mut self, pattern: &Pattern) -> usize {
        let group = self.groups.len();
        self.groups.push(Group::default());
        match pattern.has_stem() {
            true => self.by_pattern.insert(pattern.keep(), group),
            false => _ = self.by_name.insert(pattern.text().to_vec(), group),
        }
        group
    }

    /// Whether to try only the directories that hold `name`. Listing all directories pays off once
    /// about as much has been spent on trying them in vain.
    fn may_narrow(&self, name: &[u8], groups: &[usize]) -> bool {
        const MISSES_PER_DIRECTORY: usize = 4;
        groups.iter().map(|&it| self.groups[it].ranks.len()).sum::<usize>() > FEW
            && (!self.on_disk.is_empty() || self.misses > MISSES_PER_DIRECTORY * self.folders.len() + self.listed)
            // A file system may accept other spellings of a directory than the one that it lists.
            && split_directory(name).0.is_ascii()
            && !name.starts_with(b"./")
    }

    fn ranks_of_holders(
        &mut self,
        name: &[u8],
        groups: &[usize],
        targets: &Targets,
        disk: &mut Disk,
    ) -> SmallVec<[u32; 8]> {
        let counted = std::mem::replace(&mut self.counted, targets.names().len());
        for path in &targets.names()[counted..] {
            for start in [0].into_iter().chain(scan::positions(path, b'/').map(|slash| slash + 1)) {
                for &folder in self.folders.get(&path[..start]).into_iter().flatten() {
                    self.in_makefiles.add(&path[start..], folder);
                }
            }
        }
        let (directory, entry) = self.list_towards(name, disk);
        let holders = self.on_disk[directory].holders(entry).chain(self.in_makefiles.holders(name));
        let ranks = |folder| groups.iter().map(move |&group| (group, folder));
        let rank = |(group, folder): (usize, _)| self.groups[group].rank_of.get(folder).copied();
        holders.flat_map(ranks).filter_map(rank).collect()
    }

    /// Lists the subdirectories along `name`, for as long as many folders have them. Returns the
    /// last subdirectory that was listed, and the next component of `name`.
    fn list_towards<'n>(&mut self, name: &'n [u8], disk: &mut Disk) -> (&'n [u8], &'n [u8]) {
        if self.on_disk.is_empty() {
            self.listed = 0;
            self.list(b"", self.folders.values().flatten().copied().collect(), disk);
        }
        let mut start = 0;
        while let Some(length) = scan::find(&name[start..], b'/') {
            let (directory, entry) = (&name[..start], &name[start..start + length]);
            start += length + 1;
            let holders = || self.on_disk[directory].holders(entry).copied();
            if holders().nth(FEW).is_none() || matches!(name.get(start), None | Some(b'/')) {
                return (directory, entry);
            }
            if !self.on_disk.contains_key(&name[..start]) {
                self.list(&name[..start], holders().collect(), disk);
            }
        }
        name.split_at(start)
    }

    #[cold]
    fn list(&mut self, directory: &[u8], folders: Vec<Folder>, disk: &mut Disk) {
        let contents = self.on_disk.entry_ref(directory).or_default();
        for folder in folders {
            match disk.listing(&join(self.directories[folder as usize], directory)) {
                Some(listing) => {
                    listing.names().for_each(|name| contents.add(name, folder));
                    self.listed += listing.len();
                }
                None => contents.unreadable.push(folder),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::db::SearchPath;
    use crate::fs::MemoryFiles;

    fn any_name(random: &mut fastrand::Rng) -> String {
        let directory = ["", "", "sub/", "sub/in/", "sub//", "own/"][random.usize(..6)];
        format!("{directory}{}.{}", random.u8(..40), ["c", "h"][random.usize(..2)])
    }

    #[test]
    fn it_finds_what_trying_each_directory_does() {
        let (mut random, files) = (fastrand::Rng::with_seed(1), MemoryFiles::default());
        let (mut paths, mut targets) = (SearchPaths::default(), Targets::default());
        let (mut index, mut disk) = (PathIndex::default(), Disk::in_memory(files.clone()));
        let mut narrowed = 0;
        for step in 0..4000 {
            let folder = format!("d{}", random.u8(..12));
            let path = format!("{folder}/{}", any_name(&mut random));
            if step < 150 || step % 400 == 0 {
                files.set(&path, 1);
                disk.forget();
            } else if step % 50 == 1 {
                targets.enter(path.as_bytes());
            }
            if step < 30 || step % 900 == 7 {
                let pattern = Pattern::parse([&b"%.c"[..], b"%", b"sub/%", b"1.h"][step % 4]);
                let directories = SearchPaths::split(format!("./{folder} {folder}").as_bytes());
                paths.selective_mut().push(SearchPath { pattern, directories });
            }
            let name = any_name(&mut random).into_bytes();
            let attempt = |rank, directory: &[u8], disk: &mut Disk| {
                let path = join(directory, &name);
                (targets.find(&path).is_some() || disk.exists(&path)).then_some(rank)
            };
            let all = paths
                .selective()
                .iter()
                .flat_map(|it| it.directories.iter().map(move |at| (it, at)));
            let mut matching = all.enumerate().filter(|(_, (it, _))| it.pattern.matches(&name));
            let expected = matching.find_map(|(rank, (_, at))| attempt(rank, at, &mut disk));
            let found =
                index.find(&name, (&paths, &targets), Mentioned::OnlyTargets, &mut disk, attempt);
            assert_eq!(found, expected, "at step {step}");
            narrowed += usize::from(index.on_disk.len() > 1);
        }
        assert!(narrowed > 1000);
    }
}
