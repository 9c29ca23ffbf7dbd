//! The paths that one make's record mentions, each spelled as the tracer spells it.

use super::project::is_installed;
use super::record::{File, FileId};
use crate::os::files::resolve;
use crate::os::status::Status;
use crate::report::unicode;
use crate::text::HashMap;
use crate::text::path::{absolute, split_directory};

#[derive(Default)]
pub struct Files {
    /// Where the make works.
    pub directory: Vec<u8>,
    pub list: Vec<File>,
    ids: HashMap<Vec<u8>, FileId>,
    /// For a folder as a makefile spells it, its path without links.
    folders: HashMap<Vec<u8>, Vec<u8>>,
}

impl Files {
    pub fn new(directory: &[u8]) -> Self {
        Self { directory: directory.to_vec(), ..Self::default() }
    }

    pub fn is_of_system(&self, path: &[u8]) -> bool {
        is_installed(path) && !is_installed(&self.directory)
    }

    pub fn of_path(&mut self, path: &[u8]) -> FileId {
        *self.ids.entry_ref(path).or_insert_with(|| {
            self.list.push(File { path: unicode(path), changed: 0 });
            FileId(self.list.len() as u32 - 1)
        })
    }

    pub fn note_status(&mut self, path: &[u8], status: Option<Status>) {
        if let Some((id, status)) = self.ids.get(path).zip(status) {
            let changed = &mut self.list[id.0 as usize].changed;
            *changed = (*changed).max(status.ctime.min(status.mtime));
        }
    }

    pub fn of_name(&mut self, name: &[u8]) -> FileId {
        let path = self.path_of_name(name);
        self.of_path(&path)
    }

    /// The path of a name in a makefile. A link at its end is not followed.
    pub fn path_of_name(&mut self, name: &[u8]) -> Vec<u8> {
        let (folder, last) = split_directory(name);
        let real = self.folders.entry_ref(folder).or_insert_with(|| {
            let start = if folder.starts_with(b"/") { &[][..] } else { &self.directory };
            resolve(&[start, b"/", folder].concat())
        });
        absolute(last, real)
    }
}
