//! What the walk notes about the prerequisites of targets that it has not yet judged.

use crate::db::TargetId;
use crate::text::HashMap;
use crate::verdict::{Input, Newest};

/// How many prerequisites at the start of a list are finished, and the newest of them.
#[derive(Clone, Copy)]
pub(super) struct Bookmark {
    pub passed: u32,
    pub newest: Newest,
}

#[derive(Default)]
pub(super) struct Notes {
    /// For each target, which of its prerequisites have changed, by position. The walk also goes
    /// through a target's list for each of its peers, and the last such visit counts.
    changed: HashMap<TargetId, Vec<bool>>,
    /// These spare each pass from going over the start of a long list again.
    pub bookmarks: HashMap<TargetId, Bookmark>,
    /// The inputs of the target that is being judged. The vector is reused to save allocations.
    pub inputs: Vec<Input>,
}

impl Notes {
    #[inline]
    pub fn set_changed(&mut self, owner: TargetId, index: u32, has_changed: bool) {
        let index = index as usize;
        if has_changed {
            let list = self.changed.entry(owner).or_default();
            list.resize(list.len().max(index + 1), false);
            list[index] = true;
        } else if let Some(entry) = self.changed.get_mut(&owner).and_then(|it| it.get_mut(index)) {
            *entry = false;
        }
    }

    /// Removes and returns the `changed` flags of `owner`. Prerequisites beyond their end have not changed.
    #[inline]
    pub fn take_changed(&mut self, owner: TargetId) -> Vec<bool> {
        if self.changed.is_empty() {
            return Vec::new();
        }
        self.changed.remove(&owner).unwrap_or_default()
    }
}
