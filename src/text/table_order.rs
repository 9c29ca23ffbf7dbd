//! The order in which GNU Make lists what it keeps in a hash table.
//!
//! That order shows in `$(.VARIABLES)`, in a recipe's environment and in the `rm` line for
//! intermediate files, so scripts can see it. It is that of an open-addressed table keyed by Bob
//! Jenkins's public-domain `lookup3` hash. rmake's own tables do not use it.

use std::ops::Range;

const SEED: u32 = 0xdead_beef;
pub const FIRST_TABLE_SIZE: usize = 1024;

struct Lookup3([u32; 3]);

impl Lookup3 {
    fn add(&mut self, lane: usize, bytes: &[u8]) {
        let word = bytes.iter().rev().fold(0, |word, &byte| word << 8 | u32::from(byte));
        self.0[lane] = self.0[lane].wrapping_add(word);
    }

    fn add_in_turn(&mut self, bytes: &[u8]) {
        bytes.chunks(4).enumerate().for_each(|(lane, word)| self.add(lane, word));
    }

    fn absorb(&mut self, block: &[u8]) {
        self.add_in_turn(block);
        let lanes = &mut self.0;
        for (round, turn) in [4, 6, 8, 16, 19, 4].into_iter().enumerate() {
            let [x, y, z] = [round % 3, (round + 1) % 3, (round + 2) % 3];
            lanes[x] = lanes[x].wrapping_sub(lanes[z]) ^ lanes[z].rotate_left(turn);
            lanes[z] = lanes[z].wrapping_add(lanes[y]);
        }
    }

    fn finish(self) -> u32 {
        let mut lanes = self.0;
        for (round, turn) in [14, 11, 25, 16, 4, 14, 24].into_iter().enumerate() {
            let [x, y] = [(round + 2) % 3, (round + 1) % 3];
            lanes[x] = (lanes[x] ^ lanes[y]).wrapping_sub(lanes[y].rotate_left(turn));
        }
        lanes[2]
    }
}

pub fn of_file(name: &[u8]) -> u32 {
    let mut state = Lookup3([SEED; 3]);
    let (blocks, tail) = name.as_chunks::<12>();
    blocks.iter().for_each(|block| state.absorb(block));
    state.add_in_turn(tail);
    state.finish().wrapping_add(name.len() as u32 & !3)
}

pub fn of_variable(name: &[u8]) -> u32 {
    let mut state = Lookup3([SEED.wrapping_add(name.len() as u32); 3]);
    let (blocks, tail) = name.split_at(name.len().saturating_sub(1) / 12 * 12);
    blocks.chunks(12).for_each(|block| state.absorb(block));
    let (early, last) = tail.split_at(tail.len().saturating_sub(1) / 4 * 4);
    let first_lane = if early.len() == 4 { 1 } else { 0 };
    early.chunks(4).enumerate().for_each(|(lane, word)| state.add(first_lane + lane, word));
    state.add(2, last);
    state.finish()
}

#[derive(Clone, Copy)]
enum Slot<T> {
    Empty,
    /// The item here was removed. Items that collided with it stay in their later slots.
    Vacated,
    Held(u32, T),
}

/// A model of GNU Make's hash table. The caller supplies the hash of each item.
pub struct Table<T> {
    slots: Vec<Slot<T>>,
    /// How many slots are not `Empty`.
    used: usize,
}

impl<T: Copy + PartialEq> Default for Table<T> {
    fn default() -> Self {
        Self::with_size(FIRST_TABLE_SIZE)
    }
}

impl<T: Copy + PartialEq> Table<T> {
    fn with_size(size: usize) -> Self {
        Self { slots: vec![Slot::Empty; size], used: 0 }
    }

    /// The first slot that `is_wanted`, from the one for `hash` on.
    fn probe(&self, hash: u32, is_wanted: impl Fn(&Slot<T>) -> bool) -> Option<usize> {
        let mask = self.slots.len() - 1;
        (0..=mask).map(|step| (hash as usize + step) & mask).find(|&at| is_wanted(&self.slots[at]))
    }

    /// Adds an item and returns its slot, or `None` if the table was rebuilt and all items may have moved.
    pub fn add(&mut self, hash: u32, item: T) -> Option<usize> {
        let at = self.probe(hash, |slot| !matches!(slot, Slot::Held(..)));
        let slot = &mut self.slots[at.expect("the table is never full")];
        self.used += usize::from(matches!(slot, Slot::Empty));
        *slot = Slot::Held(hash, item);
        let size = self.slots.len();
        let capacity = size - size / 16;
        if self.used > capacity {
            let size = if self.items().count() >= capacity { size * 2 } else { size };
            for slot in std::mem::replace(self, Self::with_size(size)).slots {
                if let Slot::Held(hash, item) = slot {
                    self.add(hash, item);
                }
            }
            return None;
        }
        at
    }

    pub fn slot_of(&self, hash: u32, item: T) -> Option<usize> {
        self.probe(hash, |slot| matches!(*slot, Slot::Held(_, it) if it == item))
    }

    /// Returns the slot that held the item.
    pub fn remove(&mut self, hash: u32, item: T) -> Option<usize> {
        self.slot_of(hash, item).inspect(|&at| self.slots[at] = Slot::Vacated)
    }

    pub fn size(&self) -> usize {
        self.slots.len()
    }

    pub fn items(&self) -> impl Iterator<Item = T> {
        self.items_in(0..self.size())
    }

    pub fn items_in(&self, slots: Range<usize>) -> impl Iterator<Item = T> {
        self.slots[slots].iter().filter_map(|slot| match *slot {
            Slot::Held(_, item) => Some(item),
            Slot::Empty | Slot::Vacated => None,
        })
    }
}

/// Orders `items`, given with their hashes in the order in which they were added. The table starts
/// with `size` slots, which must be a power of two.
pub fn arrange<T: Copy + PartialEq>(
    size: usize,
    items: impl IntoIterator<Item = (u32, T)>,
) -> Vec<T> {
    let mut table = Table::with_size(size);
    items.into_iter().for_each(|(hash, item)| _ = table.add(hash, item));
    table.items().collect()
}
