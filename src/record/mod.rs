//! The record that `--track` keeps on disk: for each file that a job has made, what it was made from.
//!
//! It knows no makefile. `docs/record-format.md` describes its files, which every later release
//! must be able to open.

mod commands;
mod digest;
mod entry;
mod folder;
mod format_1;
mod frame;
mod location;
mod log;
mod outline;
mod periods;
mod presence;
mod records;
mod store;
#[cfg(test)]
mod tests;
mod tidy;

pub use commands::CommandText;
pub use digest::{Digest, Digester};
pub use entry::{
    Body, Build, Content, Entry, Files, Found, Held, Input, JobToken, Making, Name, Note, Origin,
    Output, Role, Sample, Seal, Start, State, Summed,
};
pub use folder::{Access, is_in_record};
pub use log::Kind;
pub use presence::Life;
pub use records::{Key, RecordId, Records, Shelf, Whereabouts};
pub use store::Durability;
