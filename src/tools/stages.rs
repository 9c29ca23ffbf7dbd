//! Which part of a C toolchain a running program is.

use super::compilers::tool_name;
use super::program::Program;
use crate::text::is_among;
use crate::text::path::split_directory;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Family {
    Gcc,
    Clang,
}

/// The family of a C or C++ compiler. The name of its real file decides, since `cc` may be a link
/// to anything.
pub fn family(program: &Program) -> Option<Family> {
    is_among("cc c++ gcc g++ clang clang++", tool_name(program.name())).then_some(())?;
    match tool_name(split_directory(&program.path).1) {
        b"gcc" | b"g++" | b"cc" | b"c++" => Some(Family::Gcc),
        b"clang" | b"clang++" => Some(Family::Clang),
        _ => None,
    }
}

/// Whether a program is the stage of a compiler that expands macros.
pub fn expands_macros(program: &Program) -> bool {
    is_among("cc1 cc1plus cc1obj", program.name()) || family(program) == Some(Family::Clang)
}

/// Under `-flto`, GCC has a make run its own stages side by side, on temporary files.
pub fn runs_make_for_itself(program: &Program) -> bool {
    program.name() == b"lto-wrapper"
}

/// Whether this is the make that `lto-wrapper` runs. It lists folders only to learn whether its files exist.
pub fn is_own_make(program: &Program) -> bool {
    split_directory(&program.starter).1 == b"lto-wrapper" && program.name().ends_with(b"make")
}

/// This variable is set for the make that `lto-wrapper` runs.
pub const STAGE_VARIABLE: &str = "COLLECT_GCC_OPTIONS";
