//! Text made from the table of the globals, kept in pieces so that a change rewrites only one.

use crate::text::table_order::Table;

/// How many slots of the table share one piece.
const PIECE: usize = 128;

/// The text of each piece, with a space after every word. A piece is `None` while it is out of date.
#[derive(Default)]
pub(super) struct Pieces(Vec<Option<Box<[u8]>>>);

impl Pieces {
    /// Notes a change to one slot, or with `None` to all slots.
    pub fn outdate(&mut self, slot: Option<usize>) {
        match slot {
            Some(slot) => _ = self.0.get_mut(slot / PIECE).map(Option::take),
            None => self.0.clear(),
        }
    }

    /// Appends the word of each item. Pieces are reused, so `word` must give the same answers at every call.
    pub fn write<'a>(
        &mut self,
        table: &Table<u32>,
        word: impl Fn(u32) -> Option<&'a [u8]>,
        out: &mut Vec<u8>,
    ) {
        let length = out.len();
        self.0.resize(table.size() / PIECE, None);
        for (number, piece) in self.0.iter_mut().enumerate() {
            if let Some(piece) = piece {
                out.extend_from_slice(piece);
                continue;
            }
            let start = out.len();
            for word in table.items_in(number * PIECE..(number + 1) * PIECE).filter_map(&word) {
                out.extend_from_slice(word);
                out.push(b' ');
            }
            *piece = Some(out[start..].into());
        }
        out.truncate(length.max(out.len().saturating_sub(1)));
    }
}
