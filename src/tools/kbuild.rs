//! Kbuild, the build system of Linux.

pub const SOURCE_VARIABLE: &str = "srctree";
pub const DEPENDENCY_SUFFIX: &[u8] = b".cmd";
