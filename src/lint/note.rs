//! What the makes of one `--lint` tell each other in the journal.

use std::io;

use bstr::ByteSlice;
use serde::{Deserialize, Serialize};

use super::finding::Finding;
use crate::advice::{Proposal, Start};
use crate::os::journal::{Journal, entries};

#[derive(Serialize, Deserialize)]
pub enum Note {
    /// A sub-make begins to read its makefiles. If it fails before this, it only lacks its directory.
    Reading,
    /// A make has read the makefiles that have this digest.
    Read(u64),
    /// The path of a makefile that has variables.
    Makefile(Vec<u8>),
    Start(Start),
    Finding(Box<Finding>, Option<Proposal>),
}

impl Note {
    pub fn all(journal: &Journal) -> io::Result<Vec<Self>> {
        Ok(entries(&journal.read_from(0)?).collect())
    }

    pub fn is_in(&self, journal: &Journal) -> io::Result<bool> {
        let own = serde_json::to_vec(self)?;
        Ok(journal.read_from(0)?.lines().any(|line| line == own))
    }
}
