//! What a rename does to each path that it moves.

use std::os::unix::ffi::OsStrExt;

use walkdir::WalkDir;

use super::paths::{PathId, Paths};
use crate::os::observe::trace::Uses;
use crate::os::status::Kind;
use crate::text::path::as_path;

pub fn note(paths: &mut Paths, from: PathId, to: PathId, flags: u32) {
    let (source, destination) = (paths.kind_now(from), paths.kind_now(to));
    let is_refused = destination.is_some()
        && (flags & libc::RENAME_NOREPLACE != 0
            || flags == 0 && (source == Some(Kind::Folder)) != (destination == Some(Kind::Folder)));
    if source.is_none() || is_refused {
        return [from, to].into_iter().for_each(|id| paths.note(id, Uses::LOOKED));
    }
    if flags & libc::RENAME_NOREPLACE != 0 {
        paths.note(to, Uses::LOOKED);
    }
    // A folder can replace only an empty folder.
    if source == Some(Kind::Folder) {
        paths.note(to, if destination.is_some() { Uses::LISTED } else { Uses::LOOKED });
    }
    let mut moves = moves_of(paths, from, to);
    if flags & libc::RENAME_EXCHANGE != 0 {
        moves.extend(moves_of(paths, to, from));
    }
    moves.iter().for_each(|&(from, _)| paths.note(from, Uses::MOVED_AWAY));
    moves.iter().for_each(|&(_, to)| paths.note(to, Uses::MOVED_HERE));
}

/// The old and the new path of a file, or of a folder and all that is in it.
fn moves_of(paths: &mut Paths, from: PathId, to: PathId) -> Vec<(PathId, PathId)> {
    let [from, to] = [from, to].map(|id| paths.get(id).path.clone());
    // Descriptors may be scarce, and a folder that cannot be opened would be missed.
    let all = WalkDir::new(as_path(&from)).follow_root_links(false).max_open(1);
    all.into_iter()
        .flatten()
        .map(|entry| {
            let path = entry.path().as_os_str().as_bytes();
            let old = paths.meet(path);
            if entry.file_type().is_dir() {
                paths.note(old, Uses::LISTED);
            }
            (old, paths.meet(&[&to, &path[from.len()..]].concat()))
        })
        .collect()
}
