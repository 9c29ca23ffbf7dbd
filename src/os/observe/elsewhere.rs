//! A system that can neither watch a command nor confine it.

use std::io;

use super::attendant::Depth;
use super::trace::{Obstacle, Trace};
use super::trial::{Setting, Trial};
use crate::os::process::{CStrings, Child, Command, Redirections};

pub struct Watch(());

impl Watch {
    pub fn new(_: Depth) -> Self {
        Self(())
    }

    pub fn spawn(&mut self, it: &Command, env: &CStrings, to: Redirections) -> io::Result<Child> {
        it.spawn(env, to)
    }

    pub fn finish(self) -> Trace {
        Trace::unwatched(Obstacle::OtherSystem)
    }
}

pub mod host {
    pub fn greet(_: &[u8]) -> Option<Vec<u8>> {
        None
    }

    pub fn join() -> bool {
        false
    }

    pub fn is_guest() -> bool {
        false
    }

    pub fn tell(_: Vec<u8>) {}

    pub fn aside<T>(work: impl FnOnce() -> T) -> T {
        work()
    }
}

pub fn confine(_: &Setting) -> io::Result<Trial> {
    Err(io::ErrorKind::Unsupported.into())
}

pub mod machine {
    pub fn is_virtual(_: &[u8]) -> bool {
        false
    }

    pub fn is_routine(_: &crate::os::observe::Touched) -> bool {
        false
    }

    pub fn processor() -> Vec<u8> {
        Vec::new()
    }

    pub fn boot_id() -> Option<Vec<u8>> {
        None
    }
}
