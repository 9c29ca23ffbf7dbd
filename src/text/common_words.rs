//! Which words of one very long list are in another.
//!
//! A table of all the words would not fit in the processor's cache, and each look-up would wait for
//! memory. So both lists are dealt into parts by hash, and compared part by part.

use hashbrown::HashTable;

use super::names::hash;
use super::scan;
use super::words::words;

const WORDS_PER_PART: usize = 8192;

#[derive(Clone, Copy)]
struct Word {
    hash: u32,
    start: u32,
    length: u32,
    position: u32,
}

impl Word {
    fn text<'a>(&self, list: &'a [u8]) -> &'a [u8] {
        &list[self.start as usize..][..self.length as usize]
    }

    fn wide_hash(&self) -> u64 {
        u64::from(self.hash) << 32 | u64::from(self.hash)
    }
}

fn deal(list: &[u8], parts: usize) -> Vec<Vec<Word>> {
    let usual = words(list).count() / parts;
    let mut dealt: Vec<_> = (0..parts).map(|_| Vec::with_capacity(usual + usual / 16)).collect();
    for (word, position) in words(list).zip(0..) {
        let (hash, start) = (hash(word), word.as_ptr().addr() - list.as_ptr().addr());
        let word =
            Word { hash: hash as u32, start: start as u32, length: word.len() as u32, position };
        dealt[(hash >> 32) as usize & (parts - 1)].push(word);
    }
    dealt
}

/// For each word of `list`, whether it is among the `count` words of `others`. Both must be shorter
/// than 4 GiB.
pub fn common_words(list: &[u8], others: &[u8], count: usize) -> Vec<bool> {
    let parts = (count / WORDS_PER_PART).next_power_of_two();
    let (asked, known) = (deal(list, parts), deal(others, parts));
    let mut is_common = vec![false; asked.iter().map(Vec::len).sum()];
    let (mut table, mut suspects) = (HashTable::<&Word>::new(), Vec::new());
    for (asked, known) in asked.iter().zip(&known) {
        table.clear();
        // Only the hashes are compared here, since reading the words would wait for memory too.
        for word in known {
            table
                .entry(word.wide_hash(), |it| it.hash == word.hash, |it| it.wide_hash())
                .or_insert(word);
        }
        suspects.clear();
        for word in asked {
            suspects.extend(
                table.find(word.wide_hash(), |it| it.hash == word.hash).map(|&it| (word, it)),
            );
        }
        for &(word, twin) in &suspects {
            let is_it = |other: &Word| {
                other.hash == word.hash && scan::same(other.text(others), word.text(list))
            };
            is_common[word.position as usize] = is_it(twin) || known.iter().any(is_it);
        }
    }
    is_common
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::HashSet;

    #[test]
    fn it_agrees_with_one_table() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut list =
            || (0..40_000).map(|_| format!("w{} ", random.u32(..60_000))).collect::<String>();
        let (list, others) = (list(), list());
        let known: HashSet<_> = others.split_whitespace().collect();
        let expected: Vec<_> = list.split_whitespace().map(|word| known.contains(word)).collect();
        assert!(common_words(list.as_bytes(), others.as_bytes(), 40_000) == expected);
    }
}
