//! All that rmake knows of other programs, one file for each family. Nothing here does any I/O.

pub mod compilers;
