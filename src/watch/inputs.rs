//! All that a build has looked at, and how the disk now differs from what it saw.

use std::collections::BTreeMap;

use super::note::{Note, Role, Wildcard};
use super::scope::names_in;
use super::sight::Sight;
use super::writes::Writes;
use crate::fs::Disk;
use crate::os::journal::entries;
use crate::syntax::shell::quote;
use crate::text::path::join;
use crate::text::{HashMap, HashSet};

type Path = Vec<u8>;

/// The files that differ, with what is there now.
pub(super) type Changes = BTreeMap<Path, Sight>;

#[derive(Default)]
pub(super) struct Inputs {
    files: HashMap<Path, Seen>,
    /// For each folder, the different listings that it has given.
    listings: HashMap<Path, Vec<HashSet<Vec<u8>>>>,
    wildcards: HashSet<Wildcard>,
    pub writes: Writes,
    /// The names that have come since `take_new` was last called.
    new: Vec<Path>,
}

#[derive(Default)]
struct Seen {
    /// There are several if it has changed during the build.
    sights: Vec<Sight>,
    is_product: bool,
}

impl Inputs {
    /// Takes in further lines of the journal.
    pub fn read(&mut self, text: &[u8]) {
        for note in entries::<Note>(text) {
            match note {
                Note::Saw(name, sight, role) => {
                    self.add(name.bytes(), sight).is_product |= role == Role::Product
                }
                Note::Listed(folder, names) => {
                    let names = names.iter().map(|it| it.bytes().to_vec()).collect();
                    let listings = self.listings.entry_ref(folder.bytes()).or_default();
                    listings.extend(Some(names).filter(|it| !listings.contains(it)));
                }
                Note::Wildcard(wildcard) => _ = self.wildcards.insert(wildcard),
                Note::Writing(name) => self.writes.begin(name.bytes()),
                Note::Wrote { name, before, left } => self.writes.end(name.bytes(), before, left),
                Note::Made(name, began, left) => self.writes.add_target(name.bytes(), began, left),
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
                self.add(&name, sight).is_product = seen.is_product;
            }
        }
    }

    /// What others than the build have changed. It leaves in `disk` the folders that wildcards search.
    pub fn changes(&self, disk: &mut Disk) -> Changes {
        let mut changes = Changes::new();
        for (name, Seen { sights, is_product }) in &self.files {
            let now = Sight::at(name);
            let is_changed =
                |&seen: &Sight| !seen.fits(now) && !self.writes.explain(name, seen, now);
            if !(*is_product && now == Sight::Absent) && sights.iter().any(is_changed) {
                changes.insert(name.clone(), now);
            }
        }
        let mut compare =
            |before: &HashSet<Path>, now: &HashSet<Path>, path: &dyn Fn(&[u8]) -> Path| {
                for name in now.symmetric_difference(before) {
                    let ([seen, now], path) =
                        ([before, now].map(|it| Sight::of_truth(it.contains(name))), path(name));
                    let is_cleaned = now == Sight::Absent
                        && self.files.get(&path).is_some_and(|it| it.is_product);
                    if !is_cleaned && !self.writes.explain(&path, seen, now) {
                        changes.entry(path).or_insert(now);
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
    }
}
