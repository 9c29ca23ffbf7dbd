//! How a run ends early: with an error, a bare status or a signal.

use super::problem::Problem;
use super::runaway::{Culprit, Runaway};
use super::trail::Frame;
use crate::os::{self, Signal};
use crate::text::Location;

/// Boxed so that the success path returns in a register.
pub type Result<T = ()> = std::result::Result<T, Box<Stop>>;

/// The exit statuses of make.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Success = 0,
    /// `-q` found work to do.
    OutOfDate = 1,
    Failure = 2,
    /// Make could not run itself again after it remade a makefile.
    NotRestarted = 127,
}

/// How making a target ended. A worse outcome is greater.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    #[default]
    Success,
    /// `-q` found that the target's recipe would run.
    OutOfDate,
    Failure,
}

impl From<Outcome> for Status {
    fn from(outcome: Outcome) -> Self {
        match outcome {
            Outcome::Success => Self::Success,
            Outcome::OutOfDate => Self::OutOfDate,
            Outcome::Failure => Self::Failure,
        }
    }
}

#[derive(Debug)]
pub enum Stop {
    /// An error that has yet to be printed.
    Fatal(Fatal),
    /// The message has been printed already, so only the exit status is left.
    Exit(Status),
    Interrupted(Signal),
}

#[derive(Debug)]
pub struct Fatal {
    pub location: Option<Location>,
    pub problem: Problem,
    /// What make was doing when the error occurred, innermost first.
    pub trail: Vec<Frame>,
}

impl Stop {
    /// Adds `frame` to the trail of a fatal error, as its outermost level so far.
    #[cold]
    pub fn within(mut self: Box<Self>, frame: Frame) -> Box<Self> {
        if let Self::Fatal(fatal) = &mut *self {
            fatal.trail.push(frame);
        }
        self
    }

    /// If an unnamed value grew too large, names the variable that was being assigned.
    #[cold]
    pub fn blame(mut self: Box<Self>, assigned: &[u8]) -> Box<Self> {
        if let Self::Fatal(Fatal { problem, .. }) = &mut *self
            && let Problem::Runaway(Runaway::Size(culprit @ Culprit::Expansion)) = problem
        {
            *culprit = Culprit::Variable(assigned.into());
        }
        self
    }
}

impl Problem {
    #[cold]
    pub fn at(self, location: Option<Location>) -> Box<Stop> {
        Box::new(Stop::Fatal(Fatal { location, problem: self, trail: Vec::new() }))
    }
}

impl From<Problem> for Box<Stop> {
    fn from(problem: Problem) -> Self {
        problem.at(None)
    }
}

/// Fails once a signal has asked make to stop.
#[inline]
pub fn check_interrupt() -> Result {
    os::signals::pending().map_or(Ok(()), |signal| Err(Box::new(Stop::Interrupted(signal))))
}
