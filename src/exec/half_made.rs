//! Removing what a failed or interrupted job has changed, which would otherwise look up to date.

use std::io::{self, ErrorKind};

use crate::console::Console;
use crate::fs::{Mtime, archive};
use crate::os::{describe, files};
use crate::text::path::archive_member;
use crate::text::show;

/// A file that a job makes.
pub struct Product {
    pub name: &'static [u8],
    /// Its time before the job, if make knew it.
    pub time: Option<Mtime>,
    /// The target that the job was started for, if this is only a peer of that.
    pub peer_of: Option<&'static [u8]>,
}

/// Removes the products that have changed, and returns how many those were.
pub fn remove_half_made(products: &[Product], console: &mut Console) -> usize {
    let mut removed = 0;
    for &Product { name, time, peer_of } in products {
        let maker = peer_of.map(|it| format!("[{}] ", show(it))).unwrap_or_default();
        let shown = show(name);
        if let Some((archive, member)) = archive_member(name) {
            let now = archive::member_time(archive, member);
            if Some(now.map_or(Mtime::Missing, Mtime::from_seconds)) != time {
                console.warn(format_args!(
                    "*** {maker}Archive member '{shown}' may be bogus; not deleted"
                ));
            }
        } else if files::regular_file_mtime(name).is_some_and(|now| Some(now) != time) {
            console.warn(format_args!("*** {maker}Deleting file '{shown}'"));
            report_unlink(name, files::remove(name), console);
            removed += 1;
        }
    }
    removed
}

/// Says why a file could not be removed, unless it was gone already.
pub fn report_unlink(name: &[u8], removal: io::Result<()>, console: &mut Console) {
    if let Some(error) = removal.err().filter(|error| error.kind() != ErrorKind::NotFound) {
        console.warn(format_args!("unlink: {}: {}", show(name), describe(&error)));
    }
}
