//! The files that make itself has created, so that listings can be added to and need not be reread.

use super::file_system::Identity;
use crate::text::HashMap;

/// A directory can have several names, so it goes by its identity.
#[derive(Default)]
pub struct Created {
    names: HashMap<Identity, Vec<Box<[u8]>>>,
    /// In all directories together.
    pub count: usize,
}

impl Created {
    pub fn add(&mut self, directory: Identity, name: &[u8]) {
        self.names.entry(directory).or_default().push(name.into());
        self.count += 1;
    }

    /// Oldest first.
    pub fn names_in(&self, directory: Identity) -> &[Box<[u8]>] {
        self.names.get(&directory).map_or(&[], Vec::as_slice)
    }
}
