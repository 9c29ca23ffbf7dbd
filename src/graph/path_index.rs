//! Which directories of the search paths are worth trying for a name.

use smallvec::SmallVec;

use crate::db::{SearchPaths, Targets};
use crate::fs::{Disk, Epoch};
use crate::text::path::{join, strip_dot_slash};
use crate::text::{HashMap, Pattern, PatternIndex, hash, keep, scan};

/// A directory, by where it first stands among those of all directives and `VPATH`.
type Folder = u32;

#[derive(Default)]
pub struct PathIndex {
    /// Of the `SearchPaths` that this was made from.
    version: u64,
    /// All directories in order. A position in it is a rank.
    directories: Vec<&'static [u8]>,
    /// By what the names of the targets in them begin with.
    folders: HashMap<Vec<u8>, SmallVec<[Folder; 1]>>,
    /// The directories of each distinct pattern. `VPATH` counts as `%`.
    groups: Vec<Group>,
    by_pattern: PatternIndex<'static, usize>,
    by_name: HashMap<Vec<u8>, usize>,

    on_disk: Option<Contents>,
    epoch: Epoch,
    in_makefiles: Contents,
    /// How many names of targets `in_makefiles` has taken in.
    counted: usize,
    /// The directories that were tried in vain in this epoch, and how many names were last listed.
    misses: usize,
    listed: usize,
}

#[derive(Default)]
struct Group {
    ranks: Vec<u32>,
    rank_of: HashMap<Folder, u32>,
}

/// The directories that hold each name. It may give too many, but never too few.
#[derive(Default)]
struct Contents {
    holders: HashMap<u64, SmallVec<[Folder; 2]>>,
    unreadable: Vec<Folder>,
}

impl Contents {
    /// Only the first component counts, and not its case, which some disks ignore.
    fn key(path: &[u8]) -> u64 {
        let first = &path[..scan::find(path, b'/').unwrap_or(path.len())];
        let mut first = SmallVec::<[u8; 64]>::from_slice(first);
        first.make_ascii_lowercase();
        hash(&first)
    }

    fn add(&mut self, path: &[u8], folder: Folder) {
        let holders = self.holders.entry(Self::key(path)).or_default();
        if holders.last() != Some(&folder) {
            holders.push(folder);
        }
    }

    fn holders(&self, key: u64) -> impl Iterator<Item = &Folder> {
        self.holders.get(&key).into_iter().flatten().chain(&self.unreadable)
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
            (self.on_disk, self.misses) = (None, 0);
        }
        let mut groups = SmallVec::<[usize; 4]>::new();
        groups.extend(self.by_name.get(name).copied());
        self.by_pattern.for_each_match(name, |group| groups.push(group));
        let is_narrowed = mentioned == Mentioned::OnlyTargets && self.may_narrow(name, &groups);
        let mut merged = SmallVec::<[u32; 8]>::new();
        let ranks = match &groups[..] {
            &[only] if !is_narrowed => &self.groups[only].ranks[..],
            groups => {
                match is_narrowed {
                    true => merged = self.ranks_of_holders(name, groups, targets, disk),
                    false => {
                        merged.extend(groups.iter().flat_map(|&it| &self.groups[it].ranks).copied())
                    }
                }
                merged.sort_unstable();
                merged.dedup();
                &merged
            }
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

    /// Reading all the directories pays once about as much has been spent on trying them in vain.
    fn may_narrow(&self, name: &[u8], groups: &[usize]) -> bool {
        const FEW: usize = 4;
        const MISSES_PER_DIRECTORY: usize = 4;
        groups.iter().map(|&it| self.groups[it].ranks.len()).sum::<usize>() > FEW
            && self.misses > MISSES_PER_DIRECTORY * self.folders.len() + self.listed
            && name.is_ascii()
            && !name.starts_with(b"./")
            && !name.starts_with(b"../")
    }

    fn ranks_of_holders(
        &mut self,
        name: &[u8],
        groups: &[usize],
        targets: &Targets,
        disk: &mut Disk,
    ) -> SmallVec<[u32; 8]> {
        for path in &targets.names()[std::mem::replace(&mut self.counted, targets.names().len())..]
        {
            for start in [0].into_iter().chain(scan::positions(path, b'/').map(|slash| slash + 1)) {
                for &folder in self.folders.get(&path[..start]).into_iter().flatten() {
                    self.in_makefiles.add(&path[start..], folder);
                }
            }
        }
        let on_disk = self.on_disk.take().unwrap_or_else(|| self.list_all(disk));
        let key = Contents::key(name);
        let holders =
            self.on_disk.insert(on_disk).holders(key).chain(self.in_makefiles.holders(key));
        let ranks = |folder| {
            groups
                .iter()
                .filter_map(|&it| self.groups[it].rank_of.get(&folder))
                .copied()
                .collect::<SmallVec<[u32; 2]>>()
        };
        holders.copied().flat_map(ranks).collect()
    }

    #[cold]
    fn list_all(&mut self, disk: &mut Disk) -> Contents {
        let mut contents = Contents::default();
        self.listed = 0;
        for &folder in self.folders.values().flatten() {
            match disk.listing(&join(self.directories[folder as usize], b"")) {
                Some(listing) => {
                    listing.names().for_each(|name| contents.add(name, folder));
                    self.listed += listing.len();
                }
                None => contents.unreadable.push(folder),
            }
        }
        contents
    }
}
