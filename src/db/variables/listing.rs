//! The order in which the globals are listed, which depends on all that there have been.

use super::store::Variables;
use crate::db::variable::VarId;
use crate::text::table_order::{self, Table};
use crate::text::{HashSet, VarName};

impl Variables {
    pub fn globals_in_listing_order<'a>(
        &self,
        spelling: impl Fn(VarName) -> &'a [u8],
    ) -> Vec<VarId> {
        let hash = |id| table_order::of_variable(spelling(self[id].name));
        let removed: HashSet<_> = self.removals.iter().map(|removal| removal.0).collect();
        let mut removals = self.removals.iter().peekable();
        let mut table = Table::default();
        for id in (0..self.stored.len()).map(VarId::from_index) {
            if self.is_global(id) || removed.contains(&id) {
                table.add(hash(id), id);
            }
            while let Some(&(gone, _)) = removals.next_if(|removal| removal.1 == id.index() + 1) {
                table.remove(hash(gone), gone);
            }
        }
        table.items().collect()
    }
}
