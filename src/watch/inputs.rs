//! All that a build has looked at, and how the disk now differs from what it saw.

use super::note::{Note, Role, Wildcard};
use super::scope::{is_cache, names_in};
use super::sight::{Change, Changes, Sight};
use super::targets::Targets;
use super::way::Ways;
use super::writes::Writes;
use crate::fs::Disk;
use crate::os::journal::entries;
use crate::syntax::shell::quote;
use crate::text::path::join;
use crate::text::{HashMap, HashSet};

type Path = Vec<u8>;

#[derive(Default)]
pub(super) struct Inputs {
    files: HashMap<Path, Seen>,
    /// For each folder, the different listings that it has given.
    listings: HashMap<Path, Vec<HashSet<Vec<u8>>>>,
    wildcards: HashSet<Wildcard>,
    pub writes: Writes,
    pub targets: Targets,
    /// When a command first left a process running.
    pub left_process: Option<i64>,
    /// The names that have come since `take_new` was last called.
    new: Vec<Path>,
}

#[derive(Default)]
struct Seen {
    /// There are several if it has changed during the build.
    sights: Vec<Sight>,
    is_product: bool,
    is_makefile: bool,
}

impl Inputs {
    /// Takes in further lines of the journal.
    pub fn read(&mut self, text: &[u8]) {
        for note in entries::<Note>(text) {
            match note {
                Note::Saw(name, sight, role) => {
                    let seen = self.add(name.bytes(), sight);
                    seen.is_product |= role == Role::Product;
                    seen.is_makefile |= role == Role::Makefile;
                    self.targets.all.extend((role == Role::Makefile).then(|| name.bytes().into()));
                }
                Note::Listed(folder, names) => {
                    let names = names.iter().map(|it| it.bytes().to_vec()).collect();
                    let listings = self.listings.entry_ref(folder.bytes()).or_default();
                    listings.extend(Some(names).filter(|it| !listings.contains(it)));
                }
                Note::Wildcard(wildcard) => _ = self.wildcards.insert(wildcard),
                Note::Writing(name) => self.writes.begin(name.bytes()),
                Note::Wrote { name, before, left } => self.writes.end(name.bytes(), before, left),
                Note::Making(name, before) => {
                    self.writes.begin(name.bytes());
                    self.targets.all.insert(name.bytes().into());
                    self.targets.unfinished.extend(before.map(|it| (name.bytes().into(), it)));
                }
                Note::Made(name) => _ = self.targets.unfinished.remove(name.bytes()),
                Note::LeftProcess(time) => _ = self.left_process.get_or_insert(time),
                Note::Blind(from, until) => self.writes.add_blind_span(from, until),
                Note::Seen(from) => self.writes.remove_blind_span(from),
            }
        }
    }

    fn add(&mut self, name: &[u8], sight: Sight) -> &mut Seen {
        let seen = self.files.entry_ref(name).or_insert_with(|| {
            self.new.push(name.into());
            Seen::default()
        });
        seen.sights.extend(Some(sight).filter(|it| !seen.sights.contains(it)));
        seen
    }

    pub fn take_new(&mut self) -> Vec<Path> {
        std::mem::take(&mut self.new)
    }

    pub fn listed_folders(&self) -> impl Iterator<Item = &[u8]> {
        self.listings.keys().map(Vec::as_slice)
    }

    pub fn is_empty(&self) -> bool {
        self.files.is_empty() && self.wildcards.is_empty()
    }

    /// A build that failed has not come to all its files, so those of the one before still count.
    pub fn inherit(&mut self, earlier: Self) {
        for (name, seen) in earlier.files {
            if !self.files.contains_key(&name) {
                let now = Sight::at(&name);
                let is_only_name = seen.sights.iter().all(|it| *it == Sight::Present);
                let sight = if is_only_name { Sight::of_truth(now != Sight::Absent) } else { now };
                *self.add(&name, sight) = Seen { sights: vec![sight], ..seen };
            }
        }
    }

    /// What others than the build have changed. It leaves in `disk` the folders that wildcards search.
    pub fn changes(&self, disk: &mut Disk) -> Changes {
        let (mut changes, mut ways, mut is_cleaned) = (Changes::new(), Ways::default(), false);
        for (name, Seen { sights, is_product, .. }) in &self.files {
            let now = Sight::at(name);
            let is_changed =
                |&&seen: &&Sight| !seen.fits(now) && !self.writes.explain(name, seen, now);
            if let Some(&seen) = sights.iter().find(is_changed) {
                is_cleaned |= *is_product && now == Sight::Absent;
                changes.insert(name.clone(), Change { seen, now });
            }
        }
        let mut compare =
            |before: &HashSet<Path>, now: &HashSet<Path>, path: &dyn Fn(&[u8]) -> Path| {
                for name in now.symmetric_difference(before) {
                    let [seen, now] = [before, now].map(|it| Sight::of_truth(it.contains(name)));
                    let path = ways.find_entry(&path(name)).end;
                    if !self.writes.explain(&path, seen, now) && !is_cache(&path) {
                        changes.entry(path).or_insert(Change { seen, now });
                    }
                }
            };
        for (folder, listings) in &self.listings {
            let now = names_in(folder).collect();
            listings.iter().for_each(|before| compare(before, &now, &|name| join(folder, name)));
        }
        for Wildcard { base, pattern, matches } in &self.wildcards {
            let escaped = quote(base.bytes(), |byte| b"*?[\\".contains(&byte));
            let now = disk.glob(&[&escaped, pattern.bytes()].concat()).into_iter().collect();
            let before = matches.iter().map(|it| [base.bytes(), it.bytes()].concat()).collect();
            compare(&before, &now, &|path| path.into());
        }
        changes
            .retain(|name, it| it.now != Sight::Absent || !self.may_be_cleaned(name, is_cleaned));
        changes
    }

    /// Whoever removes products wants no build. With them go what recipes write on the side, and the
    /// dependency files that earlier builds have written.
    fn may_be_cleaned(&self, name: &[u8], is_product_gone: bool) -> bool {
        let seen = self.files.get(name);
        seen.is_some_and(|it| it.is_product)
            || is_product_gone
                && (seen.is_some_and(|it| it.is_makefile) || self.writes.has_written(name))
    }
}
