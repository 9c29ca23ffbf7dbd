//! What a walk notes about the lists of targets that it has not yet judged.

use crate::db::TargetId;
use crate::text::HashMap;
use crate::verdict::{Input, Newest};

/// How far a list is finished, and what that part comes to.
#[derive(Clone, Copy)]
pub(super) struct Bookmark {
    pub passed: u32,
    pub newest: Newest,
}

#[derive(Default)]
pub(super) struct Notes {
    /// By position in a target's list, whether that prerequisite has changed. The walk goes through
    /// a list for each peer too, and the last time counts.
    changed: HashMap<TargetId, Vec<bool>>,
    /// These spare each pass from going over the start of a long list again.
    pub bookmarks: HashMap<TargetId, Bookmark>,
    /// Those of the target that is being judged. The list is kept for its capacity.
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

    /// The list is shorter than that of the target if the rest has not changed.
    #[inline]
    pub fn take_changed(&mut self, owner: TargetId) -> Vec<bool> {
        if self.changed.is_empty() {
            return Vec::new();
        }
        self.changed.remove(&owner).unwrap_or_default()
    }
}
