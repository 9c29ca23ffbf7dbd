//! What goes into a confined run, and what is learned from it.

use std::os::fd::BorrowedFd;

use crate::os::process::{CStrings, Command, Exit};

pub struct Setting<'a> {
    pub command: &'a Command,
    pub environment: &'a CStrings,
    pub role: Role<'a>,
    /// The absolute paths of files that make itself has only pretended to write.
    pub unwritten: Vec<Vec<u8>>,
}

pub enum Role<'a> {
    /// A line of a recipe. The makes that it starts are noted and not run, and its output is lost.
    Line,
    /// A `$(shell)`, whose output is kept up to `limit` bytes. `None` is make's own standard error.
    Function { limit: usize, stderr: Option<BorrowedFd<'a>> },
}

#[derive(Default)]
pub struct Trial {
    pub ending: Ending,
    pub output: Vec<u8>,
    /// The makes that it would have started, each with its directory and environment.
    pub makes: Vec<Command>,
    /// The absolute paths of the files that it read, or looked for in vain.
    pub inputs: Vec<Vec<u8>>,
    /// Those of the files that it believes it has changed.
    pub written: Vec<Vec<u8>>,
    /// It looked at a file after a change to it that did not really happen.
    pub has_read_back: bool,
    /// It tried to reach a server or the network.
    pub has_reached_out: bool,
    /// Make could not tell what one of its processes asked for, and refused it.
    pub was_unreadable: bool,
    /// The output of one of its makes was to go into a pipe.
    pub pipes_a_make: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Ending {
    Exited(Exit),
    /// It was killed, because it took too long or went round in circles.
    #[default]
    CutOff,
}
