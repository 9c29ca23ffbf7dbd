//! Names for files that stay the same when the tree is moved.

use std::borrow::Cow;

use crate::record::{Digest, LogId, Name, Record};
use crate::text::HashMap;
use crate::text::path::{archive_member, push_absolute, split_directory};

pub(super) struct Places {
    /// Make's directory, and the one that holds the record.
    here: Vec<u8>,
    root: Vec<u8>,
    /// The lowest directory that holds both, with its final slash. Empty if that is `/`.
    tree: Vec<u8>,
    logs: HashMap<&'static [u8], LogId>,
}

impl Places {
    pub fn new(here: &[u8], root: &[u8]) -> Self {
        let shared = parts(here).zip(parts(root)).take_while(|(a, b)| a == b);
        let mut tree: Vec<_> = shared.flat_map(|(part, _)| [b"/", part].concat()).collect();
        tree.extend((!tree.is_empty()).then_some(b'/'));
        Self { here: here.into(), root: root.into(), tree, logs: HashMap::default() }
    }

    #[inline]
    pub fn name<'a>(&self, path: &'a [u8]) -> Name<'a> {
        let may_be_inside = path.starts_with(b"/") && !self.tree.is_empty();
        match may_be_inside.then(|| path.strip_prefix(&self.tree[..])).flatten() {
            Some(rest) => Name::InTree(rest.into()),
            None => Name::AsWritten(path.into()),
        }
    }

    pub fn path<'a>(&self, name: Name<'a>) -> Cow<'a, [u8]> {
        match name {
            Name::AsWritten(path) => Cow::Borrowed(path),
            Name::InTree(rest) => Cow::Owned([&self.tree, &**rest].concat()),
        }
    }

    /// The same for the relative and the absolute spelling of a path.
    pub fn digest(&self, path: &[u8]) -> Digest {
        let absolute = self.absolute(path);
        Digest::of(self.name(&absolute).text())
    }

    /// The log that a file belongs in, and its name there.
    pub fn locate(&mut self, path: &'static [u8], record: &mut Record) -> (LogId, &'static [u8]) {
        let directory = split_directory(archive_member(path).map_or(path, |it| it.0)).0;
        let log = self.logs.get(directory).copied().unwrap_or_else(|| {
            let log = record.log_of(&self.way_to(directory));
            *self.logs.entry(directory).or_insert(log)
        });
        (log, &path[directory.len()..])
    }

    /// The relative path from the root to a directory.
    pub fn way_to(&self, directory: &[u8]) -> Vec<u8> {
        let absolute = self.absolute(directory);
        let shared = parts(&absolute).zip(parts(&self.root)).take_while(|(a, b)| a == b).count();
        let up = parts(&self.root).skip(shared).map(|_| &b".."[..]);
        bstr::join("/", up.chain(parts(&absolute).skip(shared)))
    }

    fn absolute(&self, path: &[u8]) -> Vec<u8> {
        let mut absolute = Vec::new();
        push_absolute(path, &self.here, &mut absolute);
        absolute
    }
}

fn parts(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    path.split(|&byte| byte == b'/').filter(|part| !part.is_empty())
}
