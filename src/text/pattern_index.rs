//! Finding the patterns that match a word without trying each one.

use hashbrown::HashTable;
use smallvec::SmallVec;

use super::{Pattern, hash};

/// Patterns by their two ends. A look-up costs one probe for each distinct pair of end lengths,
/// of which there are few however many patterns there are.
pub struct PatternIndex<'a, T> {
    lengths: Vec<(usize, usize)>,
    table: HashTable<Entry<'a, T>>,
}

struct Entry<'a, T> {
    pattern: Pattern<'a>,
    values: SmallVec<[T; 2]>,
}

impl<T> Default for PatternIndex<'_, T> {
    fn default() -> Self {
        Self { lengths: Vec::new(), table: HashTable::new() }
    }
}

fn hash_ends((prefix, suffix): (&[u8], &[u8])) -> u64 {
    hash(prefix).rotate_left(23) ^ hash(suffix)
}

impl<'a, T: Copy> PatternIndex<'a, T> {
    /// Adds a pattern that has a `%`; one that has none is left out.
    pub fn insert(&mut self, pattern: Pattern<'a>, value: T) {
        let Some(ends) = pattern.ends() else { return };
        let lengths = (ends.0.len(), ends.1.len());
        if !self.lengths.contains(&lengths) {
            self.lengths.push(lengths);
        }
        let rehash = |entry: &Entry<T>| entry.pattern.ends().map_or(0, hash_ends);
        let entry = self.table.entry(hash_ends(ends), |entry| entry.pattern == pattern, rehash);
        let values = SmallVec::new();
        entry.or_insert(Entry { pattern, values }).into_mut().values.push(value);
    }

    /// The values of all patterns that match `word`, in no particular order.
    pub fn matching(&self, word: &[u8]) -> impl Iterator<Item = T> {
        let fitting = self.lengths.iter().filter(|(head, tail)| head + tail <= word.len());
        let entries = fitting.filter_map(|&(head, tail)| {
            let ends = (&word[..head], &word[word.len() - tail..]);
            self.table.find(hash_ends(ends), |entry| entry.pattern.ends() == Some(ends))
        });
        entries.flat_map(|entry| entry.values.iter().copied())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_every_match_and_nothing_else() {
        let mut index = PatternIndex::default();
        for (value, text) in ["%.o", "a%", "%", "%.c", "a%.o", "%.o", "a.o%.o"].iter().enumerate() {
            index.insert(Pattern::parse(text.as_bytes()), value);
        }
        let mut found: Vec<_> = index.matching(b"a.o").collect();
        found.sort();
        assert_eq!(found, [0, 1, 2, 4, 5]);
    }
}
