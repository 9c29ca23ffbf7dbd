//! The record that `--track` keeps on disk: for each target, what it was last built from.
//!
//! It knows no makefile. `docs/record-format.md` describes its files, which every later release
//! must be able to open.

mod digest;
mod entry;
mod folder;
mod frame;
mod log;
mod store;
#[cfg(test)]
mod tests;
mod tidy;

pub use digest::{Digest, Digester};
pub use entry::{
    Build, Commands, Entry, Input, JobToken, Name, Origin, Output, Sample, Seal, State,
};
pub use folder::{Access, Folder, NewerFormat};
pub use store::{Durability, Key, LogId, Record};
