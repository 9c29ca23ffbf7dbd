//! The drafts (outputs under temporary names) that a killed make has left in a project.
//!
//! A restore lists each named draft in a file of the store, which it keeps locked and then removes.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use crate::os::drafts::{DRAFT_PREFIX, draft_name};
use crate::os::files;
use crate::text::path::split_directory;

pub struct DraftList<'a> {
    folder: &'a Path,
    file: Option<(PathBuf, File)>,
}

impl<'a> DraftList<'a> {
    pub fn new(folder: &'a Path) -> Self {
        Self { folder, file: None }
    }

    /// To be called before a draft gets this path. If the store cannot take it, it goes unlisted.
    pub fn add(&mut self, path: &[u8]) -> Option<()> {
        if self.file.is_none() {
            let name = self.folder.join(draft_name());
            let create = || File::create_new(&name);
            let file = create().or_else(|_| fs::create_dir(self.folder).and_then(|()| create()));
            self.file = Some((name.clone(), file.ok().inspect(|it| drop(it.lock()))?));
        }
        self.file.as_mut()?.1.write_all(&[path, b"\0"].concat()).ok()
    }
}

impl Drop for DraftList<'_> {
    fn drop(&mut self) {
        self.file.iter().for_each(|(name, _)| drop(fs::remove_file(name)));
    }
}

/// Removes the drafts on each list whose make is gone.
pub fn clear(folder: &Path) {
    for name in fs::read_dir(folder).into_iter().flatten().flatten().map(|it| it.path()) {
        let mut list = Vec::new();
        let Ok(mut file) = File::open(&name) else { continue };
        if file.try_lock().is_ok() && file.read_to_end(&mut list).is_ok() {
            let is_draft = |it: &&[u8]| split_directory(it).1.starts_with_str(DRAFT_PREFIX);
            list.split_str("\0").filter(is_draft).for_each(|path| drop(files::remove(path)));
            let _ = fs::remove_file(name);
        }
    }
}
