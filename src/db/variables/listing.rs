//! The list of the globals, as in `.VARIABLES`. Its order depends on every global that was ever
//! defined.
//!
//! Makefiles search this list between definitions, so it is kept and brought up to date.

use smallvec::SmallVec;

use super::pieces::Pieces;
use super::store::Variables;
use crate::db::variable::VarId;
use crate::text::table_order::{self, Table};
use crate::text::{EndsIndex, HashSet, Pattern, VarNames, WordWriter, find_space, words};

/// Which names are wanted, given some patterns.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Selection {
    Matches,
    SortedMatches,
    Others,
}

#[derive(Default)]
pub struct Listing {
    /// The items of this table are positions in `names` and `ids`.
    table: Table<u32>,
    /// Every global that was ever defined, oldest first.
    names: Vec<&'static [u8]>,
    ids: Vec<VarId>,
    is_removed: Vec<bool>,
    /// How many definitions and removals have been taken in.
    definitions: usize,
    removals: usize,
    whole: Pieces,
    /// The latest long selections, each with its patterns.
    kept: Vec<(Selection, Vec<u8>, Pieces)>,
    index: EndsIndex,
    /// Some name is not one word that starts with an ASCII character.
    has_odd_name: bool,
}

impl Listing {
    /// Takes in the definitions and removals since the last call, in the order in which they came.
    pub fn catch_up(&mut self, variables: &Variables, spellings: &VarNames) {
        let removed: HashSet<_> =
            variables.removals[self.removals..].iter().map(|it| it.0).collect();
        loop {
            let removal = variables.removals.get(self.removals);
            if let Some(&(id, _)) = removal.filter(|removal| removal.1 == self.definitions) {
                self.remove(id);
                self.removals += 1;
            } else if self.definitions < variables.stored.len() {
                let id = VarId::from_index(self.definitions);
                if variables.is_global(id) || removed.contains(&id) {
                    self.add(id, spellings.text(variables[id].name));
                }
                self.definitions += 1;
            } else {
                return;
            }
        }
    }

    fn add(&mut self, id: VarId, name: &'static [u8]) {
        self.has_odd_name |=
            find_space(name) < name.len() || !name.first().is_some_and(u8::is_ascii);
        let slot = self.table.add(table_order::of_variable(name), self.ids.len() as u32);
        self.outdate(slot);
        self.names.push(name);
        self.ids.push(id);
        self.is_removed.push(false);
    }

    fn remove(&mut self, id: VarId) {
        let position = self.ids.binary_search(&id).expect("a global is listed before its removal");
        let hash = table_order::of_variable(self.names[position]);
        let slot = self.table.remove(hash, position as u32);
        self.outdate(slot);
        self.is_removed[position] = true;
    }

    fn outdate(&mut self, slot: Option<usize>) {
        self.whole.outdate(slot);
        self.kept.iter_mut().for_each(|it| it.2.outdate(slot));
    }

    fn slot_of(&self, position: u32) -> usize {
        let hash = table_order::of_variable(self.names[position as usize]);
        self.table.slot_of(hash, position).expect("each global has a slot")
    }

    pub fn ids(&self) -> impl Iterator<Item = VarId> {
        self.table.items().map(|position| self.ids[position as usize])
    }

    /// Replaces `text` with all the names.
    pub fn write(&mut self, text: &mut Vec<u8>) {
        text.clear();
        self.whole.write(&self.table, |position| Some(self.names[position as usize]), text);
    }

    /// Appends the names that `patterns` select. Returns `None` if the caller should filter the
    /// list's text instead.
    pub fn select(
        &mut self,
        selection: Selection,
        patterns: &[u8],
        out: &mut Vec<u8>,
    ) -> Option<()> {
        if self.has_odd_name {
            return None;
        }
        let parsed: SmallVec<[_; 4]> = words(patterns).map(Pattern::parse).collect();
        let found = (selection != Selection::Others).then(|| self.few_matches(&parsed)).flatten();
        let Some(mut found) = found else {
            return self.select_many(selection, patterns, &parsed, out);
        };
        match selection {
            Selection::SortedMatches => found.sort_unstable_by_key(|&it| self.names[it as usize]),
            _ => found.sort_by_cached_key(|&position| self.slot_of(position)),
        }
        found.dedup();
        WordWriter::new(out).push_all(found.into_iter().map(|it| self.names[it as usize]));
        Some(())
    }

    /// The positions of the names that match, or `None` if the index is no faster than reading all names.
    fn few_matches(&mut self, patterns: &[Pattern]) -> Option<Vec<u32>> {
        let (names, mut found) = (&self.names, Vec::new());
        let name = |position: u32| names[position as usize];
        for pattern in patterns {
            let ends = pattern.ends().unwrap_or((pattern.text(), pattern.text()));
            let matches = |&it: &u32| pattern.matches(name(it)) && !self.is_removed[it as usize];
            found.extend(
                self.index.candidates(ends, names.len(), name)?.into_iter().filter(matches),
            );
        }
        Some(found)
    }

    /// Patterns that match many names tend to be asked for again, so the last few results are kept.
    fn select_many(
        &mut self,
        selection: Selection,
        text: &[u8],
        patterns: &[Pattern],
        out: &mut Vec<u8>,
    ) -> Option<()> {
        const MOST_KEPT: usize = 4;
        const MOST_PATTERNS: usize = 8;
        if selection == Selection::SortedMatches || patterns.len() > MOST_PATTERNS {
            return None;
        }
        let known = self.kept.iter().position(|it| it.0 == selection && it.1 == text);
        let mut entry = known.map_or_else(
            || (selection, text.to_vec(), Pieces::default()),
            |at| self.kept.remove(at),
        );
        let is_wanted = |name: &&[u8]| {
            patterns.iter().any(|it| it.matches(name)) == (selection == Selection::Matches)
        };
        entry.2.write(&self.table, |it| Some(self.names[it as usize]).filter(is_wanted), out);
        self.kept.insert(0, entry);
        self.kept.truncate(MOST_KEPT);
        Some(())
    }

    /// Appends the list as `$(sort)` would order it. Returns `None` if the caller must sort the
    /// list's text instead.
    pub fn sort(&mut self, out: &mut Vec<u8>) -> Option<()> {
        let name = |position: u32| self.names[position as usize];
        (!self.has_odd_name).then(|| {
            let sorted = self.index.sorted(self.names.len(), name).iter().copied();
            let present = sorted.filter(|&position| !self.is_removed[position as usize]);
            WordWriter::new(out).push_all(present.map(name));
        })
    }
}
