//! All that rmake knows of other programs, one file for each family. Nothing here does any I/O.

pub mod archives;
mod automake;
mod c_options;
pub mod c_source;
mod chance;
pub mod ci;
pub mod cmake;
pub mod compilation;
pub mod compiler_wrappers;
pub mod compilers;
pub mod farms;
pub mod generators;
mod kbuild;
pub mod launchers;
pub mod libuv;
pub mod loader;
mod options;
pub mod own_files;
mod perl;
pub mod preprocessed;
pub mod probes;
pub mod profile;
mod program;
pub mod python;
pub mod shells;
pub mod stages;
pub mod test_runners;
mod unseen;
pub mod utilities;
pub mod version_control;

pub use chance::{Draw, Seeds};
pub use program::{Inquiry, Make, Program, ProgramKind};
pub use unseen::Unseen;
pub use utilities::is_of_system;
