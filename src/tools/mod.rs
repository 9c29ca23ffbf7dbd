//! All that rmake knows of other programs, one file for each family. Nothing here does any I/O.

pub mod cmake;
pub mod compilers;
pub mod launchers;
pub mod options;
pub mod shells;
pub mod utilities;
