//! The trial builds with which a configure step learns about the system. Each is thrown away at
//! once, so none is worth a cache entry.

use bstr::ByteSlice;

use super::program::Program;
use crate::text::fits_any;
use crate::text::path::split_directory;

/// Whether all that is built in a directory is such a trial.
pub fn is_scratch(directory: &[u8]) -> bool {
    const FOLDERS: &str = "CMakeScratch CMakeTmp CompilerId* meson-private conftest* confdir*";
    directory.split_str("/").any(|it| fits_any(FOLDERS, it))
}

pub fn is_probe(compiler: &Program) -> bool {
    is_scratch(&compiler.directory)
        || compiler.arguments().any(|it| it.contains_str("conftest") || is_scratch(it))
}

/// Whether a makefile, as `-f` names it, is one that Autoconf or Automake has made up.
pub fn is_trial_makefile(name: &[u8]) -> bool {
    fits_any("- conftest* confmf*", split_directory(name).1)
}
