//! Converting an entry of format 1 to the present format.
//!
//! Its structures are the same, but its objects are compressed, and it was stored under looser rules. It does not say
//! what its programs did, so it counts only if they are known to do nothing unusual.

use std::time::Duration;

use bstr::ByteSlice;

use super::objects::Objects;
use crate::cache::disk::Project;
use crate::cache::format::{CacheEntry, CacheJob, Contents, Effect, Input, InputState, ObjectId};
use crate::cache::store::Store;
use crate::os::files;
use crate::text::path::split_directory;
use crate::tools::{archives, generators, is_of_system, shells, utilities};

/// The contents of an object: their length, and then one block of LZ4.
pub fn unpack(id: ObjectId, store: &dyn Store) -> Option<Vec<u8>> {
    /// It has to be held in memory.
    const LARGEST: usize = 24 << 20;
    let stored = store.object_bytes(id, Duration::ZERO)?;
    let (size, block) = lz4_flex::block::uncompressed_size(&stored).ok()?;
    (size <= LARGEST).then(|| lz4_flex::decompress(block, size).ok())?.filter(|it| it.len() == size)
}

/// Whether the present rules would have stored the run, as far as its inputs tell.
pub fn would_be_stored(entry: &CacheEntry, job: &CacheJob, project: Project) -> bool {
    let is_sound = |Input { path, state }: &Input| match state {
        // It was only looked at, and what it held is not known.
        InputState::File { .. } => is_of_system(path),
        InputState::Contents { mode, .. } => {
            let is_program = mode.0 & 0o111 != 0 && !path.contains_str(".so");
            let is_plain_script = || {
                files::read_if_regular(&project.path(path), 1 << 20).is_some_and(|it| {
                    it.bytes.starts_with(b"#!")
                        && shells::unseen_words_in_script(&it.bytes).next().is_none()
                })
            };
            let is_known = is_of_system(path) && utilities::is_plain(split_directory(path).1);
            let may_hold_others_edit = !entry.needs_serial_build
                && entry.outputs.iter().any(|it| it.path == *path && it.path != job.target());
            (!is_program || is_known || is_plain_script()) && !may_hold_others_edit
        }
        _ => true,
    };
    entry.inputs.iter().all(is_sound) && !utilities::may_leave_no_trace(&job.command_text())
}

/// `None` if an object is lost, or holds something that the present rules would not store.
pub fn convert(
    entry: &mut CacheEntry,
    job: &CacheJob,
    project: Project,
    store: &dyn Store,
    objects: &Objects,
) -> Option<()> {
    let mut credentials = job.credentials();
    entry.inputs.iter().for_each(|it| credentials.add_input(&project.path(&it.path), &it.state));
    let files = entry.outputs.iter_mut().filter_map(|it| match &mut it.effect {
        Effect::File { contents, .. } => Some((&it.path[..], contents)),
        _ => None,
    });
    for (name, contents) in
        files.chain(entry.printed.iter_mut().flatten().map(|it| (&b""[..], &mut it.1)))
    {
        let bytes = match contents {
            Contents::Inline(bytes) => bytes.to_vec(),
            Contents::Object(id) => unpack(*id, store)?,
            Contents::Sparse { .. } => return None,
        };
        if credentials.found_in(&bytes).is_some()
            || generators::records_failure(name, &bytes)
            || archives::packing_of(&bytes).is_some()
            || archives::is_dated_library(&bytes)
        {
            return None;
        }
        if let Contents::Object(id) = contents {
            *id = objects.keep(bytes)?;
        }
    }
    Some(())
}
