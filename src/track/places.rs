//! Where a file is filed, and names for files that stay the same when the tree is moved.

use std::borrow::Cow;

use crate::record::{Digest, Digester, Name, RecordId, Records, Shelf};
use crate::text::path::{absolute, archive_member, as_path, relative, split_directory};
use crate::text::{HashMap, keep};

/// The files of this make, as one record sees them.
#[derive(Clone, Copy)]
pub(super) struct Tree {
    /// Make's directory.
    here: &'static [u8],
    /// The closest ancestor of both make's directory and the record, with its final slash. Empty for `/`.
    top: &'static [u8],
    /// Tells this make's rules from those of other makes for the same files.
    pub make: Digest,
}

impl Tree {
    fn new(here: &'static [u8], root: &[u8], makefiles: &[&[u8]]) -> Self {
        let shared = parts(here).zip(parts(root)).take_while(|(a, b)| a == b).count();
        let mut top: Vec<_> = parts(here).take(shared).flat_map(|it| [b"/", it].concat()).collect();
        top.extend((!top.is_empty()).then_some(b'/'));
        let mut make = Digester::default();
        make.text(&relative(as_path(root), as_path(here)));
        let tree = Self { here, top: keep(&top), make: Digest::default() };
        for makefile in makefiles {
            make.digest(tree.digest(makefile));
        }
        Self { make: make.finish(), ..tree }
    }

    #[inline]
    pub fn name(self, path: &[u8]) -> Name<'_> {
        let may_be_inside = path.starts_with(b"/") && !self.top.is_empty();
        match may_be_inside.then(|| path.strip_prefix(self.top)).flatten() {
            Some(rest) => Name::InTree(rest.into()),
            None => Name::AsWritten(path.into()),
        }
    }

    pub fn path(self, name: Name<'_>) -> Cow<'_, [u8]> {
        match name {
            Name::AsWritten(path) => Cow::Borrowed(path),
            Name::InTree(rest) => Cow::Owned([self.top, &**rest].concat()),
        }
    }

    /// A digest that is the same for the relative and the absolute spelling of a path.
    pub fn digest(self, path: &[u8]) -> Digest {
        Digest::of(self.name(&absolute(path, self.here)).text())
    }
}

fn parts(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    path.split(|&byte| byte == b'/').filter(|part| !part.is_empty())
}

/// A log, and the name of a file there.
pub(super) type Filing = (Shelf, &'static [u8]);

pub(super) struct Places {
    here: &'static [u8],
    /// The makefiles that `-f` names, unless make would have read them anyway.
    makefiles: Vec<&'static [u8]>,
    trees: HashMap<RecordId, Tree>,
    /// These two are by directory, as the makefile names it.
    shelves: HashMap<&'static [u8], Shelf>,
    notes: HashMap<&'static [u8], Option<Shelf>>,
}

impl Places {
    pub fn new(here: &[u8], makefiles: Vec<&'static [u8]>) -> Self {
        let (trees, shelves, notes) = Default::default();
        Self { here: keep(here), makefiles, trees, shelves, notes }
    }

    pub fn tree(&mut self, record: RecordId, records: &Records) -> Tree {
        let new = || Tree::new(self.here, records.root(record), &self.makefiles);
        *self.trees.entry(record).or_insert_with(new)
    }

    pub fn locate(&mut self, path: &'static [u8], records: &mut Records) -> Filing {
        let (directory, file) = split(path);
        (*self.shelves.entry(directory).or_insert_with(|| records.shelf_of(directory)), file)
    }

    pub fn locate_note(&mut self, path: &'static [u8], records: &mut Records) -> Option<Filing> {
        let (directory, file) = split(path);
        Some(((*self.notes.entry(directory).or_insert_with(|| records.notes_of(directory)))?, file))
    }
}

/// Splits off the directory. A slash in the name of an archive's member does not count.
fn split(path: &[u8]) -> (&[u8], &[u8]) {
    path.split_at(split_directory(archive_member(path).map_or(path, |it| it.0)).0.len())
}
