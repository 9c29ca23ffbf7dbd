//! Putting a recorded run into the stores.

use std::io;

use super::packer::Pending;
use super::recording::Recorded;
use crate::cache::disk::FileData;
use crate::cache::format::{CacheEntry, Digest, Effect, ObjectId};
use crate::cache::hit::Stores;
use crate::cache::store::{Shelf, Source, Store};
use crate::os::streams::Printed;
use crate::tools::Program;
use crate::tools::own_files::{Tool, steady_lines};

pub fn store_objects(Recorded { objects, .. }: &Recorded, stores: &Stores) -> io::Result<()> {
    for (ObjectId { digest, size }, pending) in objects {
        match pending {
            Pending::Bytes(bytes) => stores.local.put_bytes(Shelf::Objects, *digest, bytes)?,
            // If it changes just now, the object is damaged or missing, which shows when it is read.
            Pending::File(path, status) => {
                let Some(data) = FileData::open(path, status) else { continue };
                let source = Source { size: *size, open: &|| Ok(Box::new(data.reader())) };
                stores.local.put(Shelf::Objects, *digest, source)?;
            }
        }
    }
    Ok(())
}

/// Where an earlier run has produced the same result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precedent {
    None,
    Here,
    OtherHost,
}

/// Looks for an earlier run with the same result. If there is none, a digest of this result is noted. `host` is a
/// digest for this host.
pub fn precedent(
    entry: &CacheEntry,
    programs: &[Program],
    printed: &[Printed],
    host: Digest,
    stores: &Stores,
) -> Precedent {
    // Temporary files have other names in each run.
    let mut outputs: Vec<_> =
        entry.outputs.iter().filter(|it| it.effect != Effect::Removed).collect();
    let tools: Vec<_> = programs.iter().filter_map(Tool::of).collect();
    outputs.retain(|it| !tools.iter().any(|tool| tool.is_unsteady(&it.path)));
    let text = bstr::concat(printed.iter().flat_map(|it| &it.pieces).map(|it| &it.1));
    let text = if tools.is_empty() { vec![text] } else { steady_lines(&text) };
    outputs.sort_by_key(|it| &it.path);
    let result = postcard::to_stdvec(&(outputs, text)).expect("a vector takes any bytes");
    let name = Digest::of_parts([b"rmake cache 3 result", entry.key.as_ref(), &result]);
    match stores.note(name) {
        Some(note) if note.latest == Some(host) => Precedent::Here,
        Some(_) => Precedent::OtherHost,
        None => {
            let _ = stores.add_note(name, host);
            Precedent::None
        }
    }
}
