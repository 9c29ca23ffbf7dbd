//! The names in a folder, as an input.

use std::collections::BTreeMap;
use std::os::unix::ffi::OsStringExt;

use serde::{Deserialize, Serialize};

use crate::cache::format::{Digest, Ends};
use crate::os::drafts::DRAFT_PREFIX;
use crate::os::status::Kind;
use crate::text::path::as_path;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Listing(BTreeMap<Vec<u8>, Kind>);

impl Listing {
    pub fn of(path: &[u8]) -> Option<Self> {
        let mut listing = Self::default();
        for entry in as_path(path).read_dir().ok()? {
            let entry = entry.ok()?;
            let kind = Kind::from(entry.file_type().ok()?);
            let name = entry.file_name().into_vec();
            listing.set(&name, Some(kind).filter(|_| !name.starts_with(DRAFT_PREFIX.as_bytes())));
        }
        Some(listing)
    }

    pub fn names(&self) -> impl Iterator<Item = &[u8]> {
        self.0.keys().map(Vec::as_slice)
    }

    pub fn set(&mut self, name: &[u8], kind: Option<Kind>) {
        match kind {
            Some(kind) => self.0.insert(name.to_vec(), kind),
            None => self.0.remove(name),
        };
    }

    /// Keeps only the names that have one of these pairs of prefix and suffix.
    pub fn narrowed(mut self, ends: &[Ends]) -> Self {
        self.0.retain(|name, _| {
            ends.iter().any(|it| name.starts_with(&it.0) && name.ends_with(&it.1))
        });
        self
    }

    pub fn digest(&self) -> Digest {
        Digest::of_parts(self.0.iter().flat_map(|(name, kind)| {
            let letter = match kind {
                Kind::File => b"f",
                Kind::Folder => b"d",
                Kind::Link => b"l",
                Kind::Other => b"o",
            };
            [&name[..], letter]
        }))
    }
}
