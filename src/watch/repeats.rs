//! The last resort against a build that keeps itself going, for writes that could not be seen.

use super::sight::{Change, Changes, Sight};
use super::writes::Writes;
use crate::text::path::split_directory;
use crate::text::{HashMap, HashSet};

const MOST_REPEATS: u32 = 3;

#[derive(Default)]
pub(super) struct Repeats {
    /// In how many builds in a row each file has changed while a command ran unseen. A folder stands
    /// for the names that come and go in it.
    counts: HashMap<Vec<u8>, u32>,
    /// The same for the present build.
    present: HashSet<Vec<u8>>,
}

impl Repeats {
    pub fn begin_build(&mut self) {
        let count = |name: Vec<u8>| {
            let count = self.counts.get(&name).map_or(1, |it| it + 1);
            (name, count)
        };
        self.counts = std::mem::take(&mut self.present).into_iter().map(count).collect();
    }

    /// Takes out the changes that come with each build. Returns those of which that is news.
    pub fn sift(&mut self, changes: &mut Changes, writes: &Writes) -> Vec<Vec<u8>> {
        let mut news = Vec::new();
        changes.retain(|name, Change { now, .. }| {
            if !writes.may_have_missed(name) {
                return true;
            }
            let key = if matches!(now, Sight::File(_)) { name } else { split_directory(name).0 };
            let count = self.counts.get(key).map_or(1, |it| it + 1);
            news.extend(
                (self.present.insert(key.into()) && count == MOST_REPEATS).then(|| key.into()),
            );
            count < MOST_REPEATS
        });
        news
    }
}
