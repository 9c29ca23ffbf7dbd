//! Kbuild, the build system of Linux.

use crate::text::path::split_directory;

pub const SOURCE_VARIABLE: &str = "srctree";
pub const DEPENDENCY_SUFFIX: &[u8] = b".cmd";

/// The `.cmd` file with the dependencies of `target`. Kbuild includes it only once it exists.
pub fn dependency_file(target: &[u8]) -> Vec<u8> {
    let (directory, name) = split_directory(target);
    [directory, b".", name, DEPENDENCY_SUFFIX].concat()
}
