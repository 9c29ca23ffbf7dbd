//! The list of the globals, as in `.VARIABLES`. Its order depends on all that there have been.
//!
//! Makefiles search this list between definitions, so it is kept and brought up to date.

use super::store::Variables;
use crate::db::variable::VarId;
use crate::text::table_order::{self, Table};
use crate::text::{EndsIndex, HashSet, Pattern, VarNames, WordWriter, find_space};

/// How many slots of the table share one piece of the text.
const PIECE: usize = 64;

#[derive(Default)]
pub struct Listing {
    /// It holds positions in `names` and `ids`.
    table: Table<u32>,
    /// Each global that there has been, oldest first.
    names: Vec<&'static [u8]>,
    ids: Vec<VarId>,
    is_removed: Vec<bool>,
    /// How many definitions and removals have been taken in.
    definitions: usize,
    removals: usize,
    /// The names in each piece of the table, each with a space after it. `None` after a change.
    pieces: Vec<Option<Box<[u8]>>>,
    index: EndsIndex,
    /// Some name is not one word that starts with an ASCII character.
    has_odd_name: bool,
}

impl Listing {
    pub fn of(variables: &Variables, spellings: &VarNames) -> Self {
        let mut listing = Self::default();
        listing.catch_up(variables, spellings);
        listing
    }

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
        match self.table.add(table_order::of_variable(name), self.ids.len() as u32) {
            Some(slot) => self.outdate(slot),
            None => self.pieces.clear(),
        }
        self.names.push(name);
        self.ids.push(id);
        self.is_removed.push(false);
    }

    fn remove(&mut self, id: VarId) {
        let position = self.ids.binary_search(&id).expect("a global is listed before its removal");
        let hash = table_order::of_variable(self.names[position]);
        if let Some(slot) = self.table.remove(hash, position as u32) {
            self.outdate(slot);
        }
        self.is_removed[position] = true;
    }

    fn outdate(&mut self, slot: usize) {
        self.pieces.get_mut(slot / PIECE).map(Option::take);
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
        self.pieces.resize(self.table.size() / PIECE, None);
        for (number, piece) in self.pieces.iter_mut().enumerate() {
            if let Some(piece) = piece {
                text.extend_from_slice(piece);
                continue;
            }
            let start = text.len();
            for position in self.table.items_in(number * PIECE..(number + 1) * PIECE) {
                text.extend_from_slice(self.names[position as usize]);
                text.push(b' ');
            }
            *piece = Some(text[start..].into());
        }
        text.pop();
    }

    /// Appends what `$(filter)` would find in the list. `None` if it is better done on the text.
    pub fn filter(&mut self, patterns: &[Pattern], out: &mut Vec<u8>) -> Option<()> {
        let (names, mut found) = (&self.names, Vec::new());
        let name = |position: u32| names[position as usize];
        for pattern in patterns {
            let ends = pattern.ends().unwrap_or((pattern.text(), pattern.text()));
            let candidates = self.index.candidates(ends, names.len(), name);
            let matches = |&it: &u32| pattern.matches(name(it)) && !self.is_removed[it as usize];
            found.extend(candidates.filter(|_| !self.has_odd_name)?.into_iter().filter(matches));
        }
        found.sort_by_cached_key(|&position| self.slot_of(position));
        found.dedup();
        WordWriter::new(out).push_all(found.into_iter().map(name));
        Some(())
    }

    /// Appends what `$(sort)` would make of the list. `None` if it has to be done on the text.
    pub fn sort(&mut self, out: &mut Vec<u8>) -> Option<()> {
        let name = |position: u32| self.names[position as usize];
        (!self.has_odd_name).then(|| {
            let sorted = self.index.sorted(self.names.len(), name).iter().copied();
            let present = sorted.filter(|&position| !self.is_removed[position as usize]);
            WordWriter::new(out).push_all(present.map(name));
        })
    }
}
