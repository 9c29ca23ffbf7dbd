//! Which target asked for which. A target inherits variables from this chain of parents.

use crate::db::TargetId;

#[derive(Clone, Copy, Default)]
struct Ancestry {
    parent: Option<TargetId>,
    /// The nearest ancestor that has variables. This is a cache, and `generation` tells whether it is valid.
    donor: Option<TargetId>,
    generation: u32,
}

#[derive(Default)]
pub struct Lineage {
    entries: Vec<Ancestry>,
    /// How often a target has been given its first variable. Each time, the cached donors become invalid.
    new_donors: u32,
}

impl Lineage {
    fn entry(&self, id: TargetId) -> Ancestry {
        self.entries.get(id.index()).copied().unwrap_or_default()
    }

    #[inline]
    fn entry_mut(&mut self, id: TargetId) -> &mut Ancestry {
        if id.index() >= self.entries.len() {
            self.entries.resize(id.index() + 1, Ancestry::default());
        }
        &mut self.entries[id.index()]
    }

    pub fn parent(&self, id: TargetId) -> Option<TargetId> {
        self.entry(id).parent
    }

    #[inline]
    pub fn set_parent(&mut self, id: TargetId, parent: Option<TargetId>) {
        *self.entry_mut(id) = Ancestry { parent, ..Ancestry::default() };
    }

    /// The cached nearest ancestor with variables. `Some(None)` means that there is no such ancestor.
    pub fn known_donor(&self, id: TargetId) -> Option<Option<TargetId>> {
        let entry = self.entry(id);
        (entry.generation == self.new_donors + 1).then_some(entry.donor)
    }

    pub fn note_donor(&mut self, id: TargetId, donor: Option<TargetId>) {
        let generation = self.new_donors + 1;
        let entry = self.entry_mut(id);
        (entry.donor, entry.generation) = (donor, generation);
    }

    /// To be called when a target gets its first variable.
    pub fn forget_donors(&mut self) {
        self.new_donors += 1;
    }
}
