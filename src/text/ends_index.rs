//! Finding the names with a given beginning or ending, in a list that may still grow.

use std::cmp::Ordering;

/// For this many searches, reading the whole list is cheaper than sorting it.
const SEARCHES_BEFORE_SORTING: usize = 12;

/// The caller keeps the names. The index holds only their positions in the caller's list.
#[derive(Clone, Default)]
pub struct EndsIndex {
    by_beginning: Runs,
    by_ending: Runs,
}

impl EndsIndex {
    /// The positions of the names that may have this beginning and this ending, in no particular
    /// order. Returns `None` if trying all `count` names is faster. Names may be added between
    /// calls, but not changed.
    pub fn candidates<'a>(
        &mut self,
        (beginning, ending): (&[u8], &[u8]),
        count: usize,
        name: impl Fn(u32) -> &'a [u8] + Copy,
    ) -> Option<Vec<u32>> {
        const FEW: usize = 16;
        let most = FEW.max(count / 8);
        let size = |parts: &[&[u32]]| parts.iter().map(|part| part.len()).sum::<usize>();
        let mut best = None;
        if !beginning.is_empty() && self.by_beginning.catch_up(count, |a, b| name(a).cmp(name(b))) {
            let head = |name: &'a [u8]| &name[..beginning.len().min(name.len())];
            best = Some(self.by_beginning.equal(|it| head(name(it)).cmp(beginning)));
        }
        if !ending.is_empty()
            && best.as_deref().is_none_or(|parts| size(parts) > FEW)
            && self.by_ending.catch_up(count, |a, b| backwards(name(a), name(b)))
        {
            let tail = |name: &'a [u8]| &name[name.len().saturating_sub(ending.len())..];
            let other = self.by_ending.equal(|it| backwards(tail(name(it)), ending));
            best = best.into_iter().chain([other]).min_by_key(|parts| size(parts));
        }
        best.filter(|parts| size(parts) <= most).map(|parts| parts.concat())
    }

    /// All `count` names in the order of their bytes.
    pub fn sorted<'a>(&mut self, count: usize, name: impl Fn(u32) -> &'a [u8]) -> &[u32] {
        let Runs { positions, starts, .. } = &mut self.by_beginning;
        let compare = |a: &u32, b: &u32| name(*a).cmp(name(*b));
        let mut rest = positions.split_off(starts.get(1).copied().unwrap_or(positions.len()));
        rest.extend((positions.len() + rest.len()) as u32..count as u32);
        rest.sort_by(compare);
        // Usually few names are new, so each is placed by a binary search and the old ones are not
        // sorted again.
        let (old, mut done) = (std::mem::replace(positions, Vec::with_capacity(count)), 0);
        for new in rest {
            let next = done + old[done..].partition_point(|it| compare(it, &new).is_le());
            positions.extend_from_slice(&old[std::mem::replace(&mut done, next)..next]);
            positions.push(new);
        }
        positions.extend_from_slice(&old[done..]);
        *starts = vec![0];
        positions
    }
}

fn backwards(one: &[u8], other: &[u8]) -> Ordering {
    one.iter().rev().cmp(other.iter().rev())
}

/// Sorted runs, each much shorter than the one before, so that a new name moves few old ones.
#[derive(Clone, Default)]
struct Runs {
    positions: Vec<u32>,
    starts: Vec<usize>,
    searches: usize,
}

impl Runs {
    /// Takes in the names that are new. Returns `false` if that is not worth it yet.
    fn catch_up(&mut self, count: usize, compare: impl Fn(u32, u32) -> Ordering) -> bool {
        const SHRINKAGE: usize = 3;
        self.searches += 1;
        let mut start = self.positions.len();
        if self.searches > SEARCHES_BEFORE_SORTING && start < count {
            self.positions.extend(start as u32..count as u32);
            while let Some(before) =
                self.starts.pop_if(|it| start - *it < SHRINKAGE * (count - start))
            {
                start = before;
            }
            self.starts.push(start);
            // The stable sort merges what is sorted already.
            self.positions[start..].sort_by(|&a, &b| compare(a, b));
        }
        self.positions.len() == count
    }

    /// The part of each run for which `compare` gives `Equal`.
    fn equal(&self, compare: impl Fn(u32) -> Ordering) -> Vec<&[u32]> {
        let ends = self.starts.iter().copied().skip(1).chain([self.positions.len()]);
        let part = |(&start, end): (&usize, usize)| {
            let run = &self.positions[start..end];
            let rest = &run[run.partition_point(|&it| compare(it).is_lt())..];
            match rest.first().is_some_and(|&it| compare(it).is_eq()) {
                true => &rest[..rest.partition_point(|&it| compare(it).is_eq())],
                false => &[],
            }
        };
        self.starts.iter().zip(ends).map(part).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_name_is_missed_as_the_list_grows() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut text = |most: usize| -> Vec<u8> {
            (0..random.usize(..=most)).map(|_| random.u8(b'a'..=b'd')).collect()
        };
        let (mut index, mut names, mut answered) = (EndsIndex::default(), Vec::new(), 0);
        for step in 0..600 {
            names.push(text(6));
            let (beginning, ending, name) = (text(3), text(3), |at: u32| &names[at as usize][..]);
            let fits = |at: &u32| name(*at).starts_with(&beginning) && name(*at).ends_with(&ending);
            if let Some(mut found) = index.candidates((&beginning, &ending), names.len(), name) {
                found.retain(fits);
                found.sort_unstable();
                assert_eq!(found, (0..=step).filter(fits).collect::<Vec<_>>());
                answered += 1;
            }
            if step % 97 == 0 {
                let sorted = index.sorted(names.len(), name);
                assert!(sorted.len() == names.len() && sorted.is_sorted_by_key(|&at| name(at)));
            }
        }
        assert!(answered > 300);
    }
}
