//! Whoever has a command watched in full, and takes part while it runs.

use std::sync::Arc;

use super::trace::{Touched, Trace, Uses};
use crate::os::process::Exit;
use crate::os::streams::{Layout, Printed};
use crate::tools::Program;

/// How much of what goes into a command is learned.
#[derive(Clone)]
pub enum Depth {
    Files,
    /// Also the links that it reads, the arguments of its programs, and every other call that is not
    /// known to be harmless. That is slower.
    Full(Arc<dyn Attendant>),
}

impl Depth {
    pub fn attendant(&self) -> Option<&Arc<dyn Attendant>> {
        if let Self::Full(attendant) = self { Some(attendant) } else { None }
    }
}

/// All this is called on other threads than the main one, while a call of the command waits.
pub trait Attendant: Send + Sync {
    /// A path's `early` uses have grown.
    fn before_use(&self, file: &Touched);

    /// A program is about to start. It may be made a step, which is watched apart from the rest.
    fn step(&self, _: &Starting) -> Option<Box<dyn Step>> {
        None
    }

    /// Whether a call fails that would reach any server but the command's own.
    fn forbids_network(&self) -> bool {
        false
    }

    /// How this attendant is described to the host, if this make is a guest.
    fn introduction(&self) -> Vec<u8> {
        Vec::new()
    }

    /// A make of this build has started within the command. If it may be a guest, it is given the answer.
    fn welcome(&self, _build: &[u8]) -> Option<Vec<u8>> {
        None
    }

    /// A guest has something to tell that its calls do not show.
    fn hear(&self, _news: &[u8]) {}

    /// The attendant for one command of a guest, in the place of the one that is introduced.
    fn for_guest(&self, _introduction: &[u8]) -> Option<Arc<dyn Attendant>> {
        None
    }

    /// What such an attendant has learned, for `take_report` of the one in the guest.
    fn report(&self) -> Vec<u8> {
        Vec::new()
    }

    fn take_report(&self, _: &[u8]) {}
}

impl<F: Fn(&Touched) + Send + Sync> Attendant for F {
    fn before_use(&self, file: &Touched) {
        self(file);
    }
}

pub struct Starting<'a> {
    pub program: &'a Program,
    /// What its process has been running until now.
    pub starter: Option<&'a Program>,
    /// Reading it costs a call for each variable.
    pub environment: &'a dyn Fn() -> Vec<Vec<u8>>,
}

/// The streams on which a step may print.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Printing {
    Errors,
    Both,
}

/// One program within a command, with all that it starts.
pub trait Step: Send {
    fn attendant(&self) -> Arc<dyn Attendant>;

    fn printing(&self) -> Printing;

    fn may_be_script(&self) -> bool {
        false
    }

    /// Called once the program is loaded, and before it has done anything.
    fn look_up(&mut self, layout: Layout) -> Option<StandIn>;

    /// Puts the files of the stand-in in place, and gives what the program would have printed. The
    /// program is then ended with success. After `None` it runs.
    fn restore(&mut self) -> Option<Printed>;

    /// It has run, and its files are still as it left them.
    fn end(self: Box<Self>, exit: Exit, trace: Trace, printed: Printed);
}

/// What a step counts as having done, if it does not run.
pub struct StandIn {
    pub trace: Trace,
    /// Further paths, each in the form of `Touched::path`.
    pub uses: Vec<(Vec<u8>, Uses)>,
}
