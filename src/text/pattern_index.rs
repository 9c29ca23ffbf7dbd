//! Finding the patterns that match a word without trying each one.

use hashbrown::HashTable;
use smallvec::SmallVec;

use super::names::hash;
use super::pattern::Pattern;

/// Patterns, indexed by their prefix and suffix. A look-up costs one probe for each distinct pair
/// of prefix and suffix lengths. There are few such pairs, even among many patterns.
pub struct PatternIndex<'a, T> {
    /// A prefix length, a suffix length, and the combined `mark`s of the patterns with those lengths.
    layouts: Vec<(usize, usize, u64)>,
    table: HashTable<Entry<'a, T>>,
}

struct Entry<'a, T> {
    pattern: Pattern<'a>,
    values: SmallVec<[T; 2]>,
}

impl<T> Default for PatternIndex<'_, T> {
    fn default() -> Self {
        Self { layouts: Vec::new(), table: HashTable::new() }
    }
}

/// A one-bit hash of the bytes on either side of the stem. If no pattern has a word's bit, the
/// table need not be probed.
#[inline]
fn mark((prefix, suffix): (&[u8], &[u8])) -> u64 {
    let beside = |byte: Option<&u8>| u32::from(byte.copied().unwrap_or(0));
    1u64.rotate_left(beside(prefix.last()) * 7 + beside(suffix.first()))
}

fn hash_ends((prefix, suffix): (&[u8], &[u8])) -> u64 {
    hash(prefix).rotate_left(23) ^ hash(suffix)
}

impl<'a, T: Copy> PatternIndex<'a, T> {
    /// Adds a pattern that has a `%`; one that has none is left out.
    pub fn insert(&mut self, pattern: Pattern<'a>, value: T) {
        let Some(ends) = pattern.ends() else { return };
        let lengths = (ends.0.len(), ends.1.len());
        match self.layouts.iter_mut().find(|layout| (layout.0, layout.1) == lengths) {
            Some(layout) => layout.2 |= mark(ends),
            None => self.layouts.push((lengths.0, lengths.1, mark(ends))),
        }
        let rehash = |entry: &Entry<T>| entry.pattern.ends().map_or(0, hash_ends);
        let entry = self.table.entry(hash_ends(ends), |entry| entry.pattern == pattern, rehash);
        let values = SmallVec::new();
        entry.or_insert(Entry { pattern, values }).into_mut().values.push(value);
    }

    /// Hands over the values of all patterns that match `word`, in no particular order.
    #[inline]
    pub fn for_each_match(&self, word: &[u8], mut take: impl FnMut(T)) {
        for &(head, tail, marks) in &self.layouts {
            if head + tail > word.len() {
                continue;
            }
            let ends = (&word[..head], &word[word.len() - tail..]);
            if marks & mark(ends) != 0
                && let Some(entry) =
                    self.table.find(hash_ends(ends), |it| it.pattern.ends() == Some(ends))
            {
                entry.values.iter().copied().for_each(&mut take);
            }
        }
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
        let mut found = Vec::new();
        index.for_each_match(b"a.o", |value| found.push(value));
        found.sort();
        assert_eq!(found, [0, 1, 2, 4, 5]);
    }
}
