//! Reads what a build has left, to compare it with another's.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::Result;
use walkdir::{DirEntry, WalkDir};

/// A file's mode and a digest of its contents.
pub type State = (u32, u128);

/// By the path in the project.
pub type Products = BTreeMap<PathBuf, State>;

/// Patterns for the files of which only the mode is compared.
pub type Varying = Vec<glob::Pattern>;

/// All that is in a project, except what is Git's.
pub fn entries(folder: &Path) -> impl Iterator<Item = Result<DirEntry>> {
    let entries = WalkDir::new(folder).into_iter().filter_entry(|it| it.file_name() != ".git");
    entries.map(|entry| Ok(entry?))
}

pub fn read(folder: &Path, path: &Path, varying: &Varying) -> Result<(PathBuf, State)> {
    let name = path.strip_prefix(folder)?;
    let metadata = path.symlink_metadata()?;
    let contents = match metadata.file_type() {
        _ if varying.iter().any(|it| it.matches_path(name)) => Vec::new(),
        kind if kind.is_symlink() => path.read_link()?.into_os_string().into_vec(),
        kind if kind.is_file() => fs::read(path)?,
        _ => Vec::new(),
    };
    Ok((name.into(), (metadata.mode(), xxhash_rust::xxh3::xxh3_128(&contents))))
}

pub fn read_all(folder: &Path, varying: &Varying) -> Result<Products> {
    entries(folder).map(|entry| read(folder, entry?.path(), varying)).collect()
}

/// The paths that only one of the two has, or for which they have different things.
pub fn differing<'a, T: PartialEq>(
    one: &'a BTreeMap<PathBuf, T>,
    other: &'a BTreeMap<PathBuf, T>,
) -> BTreeSet<&'a PathBuf> {
    one.keys().chain(other.keys()).filter(|&path| one.get(path) != other.get(path)).collect()
}
