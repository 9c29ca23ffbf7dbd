//! What goes into a runner, and what comes out. A job is one run of one recipe.

use std::fmt;
use std::rc::Rc;
use std::time::Duration;

use super::action::{Mobility, Restoration, Subject};
use super::preview::Preview;
use crate::error::Outcome;
use crate::os::observe::Trace;
use crate::os::process::{Exit, Pid};
use crate::os::streams::Capture;
use crate::syntax::recipe::LineFlags;
use crate::text::Location;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct JobId(pub u64);

pub struct JobSpec {
    pub id: JobId,
    /// The name of the target, for messages.
    pub name: &'static [u8],
    pub is_phony: bool,
    /// `None` unless the job is part of a real build, in which every command runs.
    pub subject: Option<Subject>,
    /// The first line of the recipe; `None` if it is built in.
    pub location: Option<Location>,
    pub lines: Vec<Line>,
    /// What begins a continued line of the recipe, and is not for the shell.
    pub recipe_prefix: u8,
    /// The prefixes that options and special targets give every command.
    pub flags: LineFlags,
    pub treatment: Treatment,
    pub echo: Echo,
    pub failures: Failures,
    /// Where `-O` holds its output back.
    pub capture: Option<Rc<Capture>>,
}

impl JobSpec {
    /// Whether it may run on another machine, as far as its makefile says.
    pub fn may_leave(&self) -> bool {
        self.subject.as_ref().is_some_and(|it| matches!(it.mobility, Mobility::Free { .. }))
            && !self.lines.iter().any(|it| it.flags.contains(LineFlags::RECURSIVE))
    }
}

/// A line of the recipe, expanded. It may hold several commands.
pub struct Line {
    pub text: Vec<u8>,
    /// The prefixes that it had before it was expanded.
    pub flags: LineFlags,
}

/// Which commands are shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Echo {
    All,
    UnlessSilent,
    None,
}

/// What is done about a command that fails.
#[derive(Clone, Copy, Debug)]
pub struct Failures {
    pub are_reported: bool,
    /// Those that a `-` excuses.
    pub ignored_are_reported: bool,
    /// `.DELETE_ON_ERROR`.
    pub remove_products: bool,
    /// Under `-q`, a sub-make's status 1 is its answer and no error.
    pub may_be_answers: bool,
}

/// What is done with the commands. One that is marked as running make is run, except in a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Treatment {
    Run,
    /// It is shown and not run, as under `-n`.
    Pretend,
    /// It is shown, and only the makes that it would start are run, as in a query.
    Preview,
    /// `Preview` for a command that may start a make, and `Pretend` for any other.
    PreviewMakes,
    /// It is shown and not run, even if it runs make.
    Describe,
    /// It is neither shown nor run, as under `-t`.
    Skip,
    /// The job ends here as out of date, as under `-q`.
    Stop,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct JobResult {
    pub id: JobId,
    pub outcome: Outcome,
    /// It ended at a command that got `Treatment::Stop`.
    pub was_stopped: bool,
    /// Some command was run, pretended or shown.
    pub had_commands: bool,
    pub has_pretended: bool,
    pub has_started_process: bool,
    /// The last command that it came to really ran.
    pub ended_with_process: bool,
}

impl JobResult {
    /// The result of a job that has done nothing yet.
    pub fn new(id: JobId) -> Self {
        Self { id, ..Self::default() }
    }
}

/// How a command went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Ended(Exit),
    /// Its recipe had used up this time.
    TimedOut(Duration),
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Ended(Exit::Code(code)) => write!(f, "Error {code}"),
            Self::Ended(Exit::Killed { signal, core_dumped }) => {
                write!(f, "{signal}{}", if core_dumped { " (core dumped)" } else { "" })
            }
            Self::TimedOut(time) => {
                write!(f, "Timed out after {}", humantime::format_duration(time))
            }
        }
    }
}

/// What a runner tells of a job as it goes.
#[derive(Clone, Copy)]
pub enum JobStep<'a> {
    NeedsToken {
        has_children: bool,
    },
    GotToken,
    /// It has come to this line of its recipe, or to its end.
    ReachedLine(Option<usize>),
    /// This line has expanded to a command that begins with `+`.
    FoundRecursive(usize),
    /// A command without a `-` has failed, and the job goes on all the same, as under `-i`.
    OverlookedFailure,
    /// A command is about to run, or would be but for `-n`.
    Command(&'a [u8]),
    /// A query has found out what a command would do. Its makes run next.
    Previewed(Option<Location>, &'a Preview),
    /// One of those has failed. If it is excused, the job goes on.
    SubMakeFailed {
        at: Option<Location>,
        is_excused: bool,
    },
    /// A cache has put its files in place, and none of its commands will run.
    Restored(&'a Restoration),
    /// Its first command is running.
    Launched(Pid),
    Awaited(Pid),
    /// What a command did, just before `CommandEnded`. Only if an option needs it.
    Traced(&'a Trace),
    /// The end of what it printed. Only under `--summary` or `--cache`.
    Printed(&'a [u8]),
    CommandEnded(Pid, Exit),
    /// Make has said that the job has failed.
    Failed(Option<Location>, Fault),
    /// Its recipe has ended.
    Finished,
    /// Its last command has been dealt with.
    Retired(Pid),
    ReleasedToken,
}
