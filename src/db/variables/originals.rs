//! The globals as the makefiles left them, before any recipe's `$(eval)`.
//!
//! Which recipes run differs from one build to the next, so `--track` must not see what they assign.

use super::store::Variables;
use crate::db::variable::{VarId, VariableFlags};
use crate::text::VarName;

impl Variables {
    /// From now on, a global is copied before it first changes.
    pub fn keep_originals(&mut self) {
        self.originals.get_or_insert_default();
    }

    /// To be called before the global `name` is changed or created.
    #[cold]
    pub(super) fn keep_original(&mut self, name: VarName) {
        let present = self.slot(name).global;
        let Some(originals) = self.originals.as_mut().filter(|it| !it.contains_key(&name)) else {
            return;
        };
        let copy = present.map(|id| {
            let mut variable = self.stored[id.index()].clone();
            variable.flags -= VariableFlags::EXPANDING | VariableFlags::CALLED;
            self.stored.push(variable);
            VarId::from_index(self.stored.len() - 1)
        });
        originals.insert(name, copy);
    }

    /// Puts the originals in the place of the present globals. A second call undoes that.
    pub fn swap_originals(&mut self) {
        for (name, other) in self.originals.iter_mut().flatten() {
            std::mem::swap(&mut self.slots[name.index()].global, other);
        }
    }
}
