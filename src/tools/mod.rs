//! All that rmake knows of other programs, one file for each family. Nothing here does any I/O.

pub mod archives;
mod automake;
mod chance;
mod cmake;
pub mod compiler_wrappers;
pub mod compilers;
pub mod generators;
mod kbuild;
pub mod launchers;
mod options;
mod perl;
mod program;
pub mod python;
pub mod shells;
pub mod utilities;
pub mod version_control;

pub use chance::{Draw, Seeds};
pub use program::{Inquiry, Program, ProgramKind};
pub use utilities::is_of_system;
