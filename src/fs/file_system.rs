//! The questions that make asks of a file system, and the real one's answers.

use std::io;

use super::listing::Listing;
use super::looks::{self, Question};
use crate::os::files::{self, Contents, FileError, Mtime, Presence};
use crate::os::mounts;

pub type Identity = (u64, u64);

/// What lies behind a `Disk`. It remembers nothing, and the look-ahead thread shares it.
pub trait FileSystem: Send + Sync {
    /// Whether there is an entry of this name, even a dangling link.
    fn has_entry(&self, name: &[u8]) -> io::Result<bool>;
    fn is_directory(&self, name: &[u8]) -> bool;
    /// This and `identity` are asked only around a write.
    fn entry(&self, name: &[u8]) -> Presence;
    /// Numbers that all names of one directory share. The empty name is the working directory.
    fn identity(&self, directory: &[u8]) -> Option<Identity>;
    fn mtime(&self, name: &[u8]) -> io::Result<Mtime>;
    /// `directory` is empty or ends with a slash.
    fn list(&self, directory: &[u8]) -> io::Result<Listing>;
    /// Whether a directory can have no names but those that it lists, in some spelling.
    fn hides_nothing(&self, directory: &[u8]) -> bool;
    /// A whole file, unless it is longer than `limit`.
    fn read(&self, name: &[u8], limit: usize) -> Result<Contents, FileError>;
}

pub struct RealFiles;

impl FileSystem for RealFiles {
    fn has_entry(&self, name: &[u8]) -> io::Result<bool> {
        let is_there = files::has_entry(name);
        looks::note(Question::Entry, name, || looks::of_truth(*is_there.as_ref().ok()?));
        is_there
    }

    fn is_directory(&self, name: &[u8]) -> bool {
        let is_folder = files::is_directory(name);
        looks::note(Question::Folder, name, || looks::of_truth(is_folder));
        is_folder
    }

    fn entry(&self, name: &[u8]) -> Presence {
        files::entry(name)
    }

    fn identity(&self, directory: &[u8]) -> Option<Identity> {
        files::identity(if directory.is_empty() { b"." } else { directory })
    }

    fn mtime(&self, name: &[u8]) -> io::Result<Mtime> {
        let time = files::mtime(name);
        looks::note(Question::Time, name, || looks::of_time(&time));
        time
    }

    fn list(&self, directory: &[u8]) -> io::Result<Listing> {
        let listing = Listing::read(directory);
        looks::note(Question::Names, directory, || looks::of_names(&listing));
        listing
    }

    fn hides_nothing(&self, directory: &[u8]) -> bool {
        mounts::hides_nothing(directory)
    }

    fn read(&self, name: &[u8], limit: usize) -> Result<Contents, FileError> {
        looks::take(Question::Contents, name);
        files::read(name, limit)
    }
}
