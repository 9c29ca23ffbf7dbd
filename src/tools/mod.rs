//! All that rmake knows of other programs, one file for each family. Nothing here does any I/O.

mod automake;
mod cmake;
pub mod compiler_wrappers;
pub mod compilers;
pub mod generators;
mod kbuild;
pub mod launchers;
mod options;
mod perl;
mod program;
pub mod shells;
pub mod utilities;
pub mod version_control;

pub use perl::only_seeds;
pub use program::{Inquiry, Program, ProgramKind};
