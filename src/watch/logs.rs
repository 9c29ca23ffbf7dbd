//! Knowing the files that collect make's own output, however it gets there.

use std::fs::File;
use std::os::unix::fs::FileExt;

use bstr::ByteSlice;

use super::sight::{Change, Changes};
use crate::os::holders;
use crate::os::status::{Kind, Status};
use crate::text::HashMap;
use crate::text::path::as_path;

/// Parts of the messages that `--watch` prints between two builds.
const MESSAGES: [&str; 2] = [": watch: changed: ", "; waiting for a change\n"];

#[derive(Default)]
pub(super) struct Logs {
    /// The files that have only grown, since they were first found to differ.
    growing: HashMap<Vec<u8>, Growth>,
}

struct Growth {
    inode: u64,
    /// How far it is known to hold no message.
    read: u64,
    is_log: bool,
}

impl Logs {
    /// Takes out the logs of this make, and of a server that a recipe has left running.
    pub fn sift(&mut self, changes: &mut Changes) {
        let group = if changes.is_empty() { Vec::new() } else { holders::own_group() };
        changes.retain(|name, change| {
            !Status::of(name).filter(|it| it.kind == Kind::File).is_some_and(|file| {
                group.iter().any(|&it| holders::is_writing(it, file))
                    || self.has_gained_message(name, file, change)
            })
        });
    }

    /// This knows a log that is opened anew for each line.
    fn has_gained_message(&mut self, name: &[u8], file: Status, change: &Change) -> bool {
        let seen = change.seen.version();
        if seen.is_none_or(|it| it.inode != file.inode || it.size >= file.size) {
            self.growing.remove(name);
            return false;
        }
        let start =
            || Growth { inode: file.inode, read: seen.map_or(0, |it| it.size), is_log: false };
        let growth = self.growing.entry_ref(name).or_insert_with(start);
        if growth.inode != file.inode || growth.read > file.size {
            *growth = start();
        }
        growth.is_log = growth.is_log || holds_message(name, growth.read, file.size);
        growth.read = file.size;
        growth.is_log
    }
}

fn holds_message(name: &[u8], from: u64, to: u64) -> bool {
    const MOST_BYTES: u64 = 1 << 20;
    let mut text = vec![0; (to - from).min(MOST_BYTES) as usize];
    File::open(as_path(name)).and_then(|it| it.read_exact_at(&mut text, from)).is_ok()
        && MESSAGES.iter().any(|it| text.contains_str(it))
}
