//! What is to be run, and what came of it. Both are plain data, and nothing in them is left to expand.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use super::preview::{Marking, Preview};
use crate::options::Extensions;
use crate::os::observe::{Depth, Trace, Trial};
use crate::os::process::{CStrings, Command, Exit};
use crate::os::streams::{Extent, Printed};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ActionId(pub(super) u64);

impl ActionId {
    pub fn fresh() -> Self {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        Self(COUNT.fetch_add(1, Ordering::Relaxed))
    }
}

/// Actions nest: a recipe is one, and each of its commands is another inside it.
pub struct Action<'a> {
    pub id: ActionId,
    /// The open action around this one. Its observation and its time limit hold here too.
    pub outer: Option<ActionId>,
    pub origin: Origin<'a>,
    /// One that is started has a single command. One that is opened has those that are foreseen.
    pub commands: &'a [Command],
    pub environment: &'a CStrings,
    /// A sub-make gets the jobserver, and watches and times its own recipes.
    pub runs_make: bool,
    /// Other recipes may run at the same time.
    pub is_parallel: bool,
    pub observation: Observation,
    /// For all the actions inside it together.
    pub time_limit: Option<Duration>,
    pub mode: Mode<'a>,
}

impl<'a> Action<'a> {
    /// A plain one, with nothing around it.
    pub fn new(origin: Origin<'a>, commands: &'a [Command], environment: &'a CStrings) -> Self {
        Self {
            id: ActionId::fresh(),
            outer: None,
            origin,
            commands,
            environment,
            runs_make: false,
            is_parallel: false,
            observation: Observation::default(),
            time_limit: None,
            mode: Mode::Run,
        }
    }
}

#[derive(Clone, Copy)]
pub enum Origin<'a> {
    /// `subject` is `None` unless it is part of a real build, in which every command runs.
    Recipe { target: &'a [u8], subject: Option<&'a Subject> },
    /// `$(shell)`. Make waits for it, and its standard output is kept and not shown.
    Shell,
}

/// What a recipe is for.
pub struct Subject {
    /// The target, and then its peers.
    pub names: Vec<&'static [u8]>,
    pub kind: SubjectKind,
    /// The variables that may hold a credential, with their values. Only the cache asks for them.
    pub private_variables: Vec<(&'static [u8], Vec<u8>)>,
    pub mobility: Mobility,
}

/// Whether a recipe may run on another machine.
#[derive(Default)]
pub enum Mobility {
    /// There is none, or this recipe is no matter for one.
    #[default]
    None,
    /// `.LOCAL` names it.
    Forbidden,
    Free {
        prerequisites: Vec<&'static [u8]>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SubjectKind {
    File,
    Phony,
    /// It is the command of `--run`, or `.CACHE` names it.
    Vouched,
    /// `.NOCACHE` names one of them.
    Excluded,
    /// Its commands hold a credential whose value is not known.
    Private,
}

/// What is to be learned about an action while it runs.
#[derive(Clone, Default)]
pub struct Observation {
    pub files: Option<Depth>,
    pub output: Option<Extent>,
    /// It also holds for the commands that run make, which are otherwise left to themselves.
    pub includes_makes: bool,
}

/// `unwritten` are the files that a query has only pretended to write.
pub enum Mode<'a> {
    Run,
    /// It runs so that it can change nothing, if the system allows that.
    Confine {
        unwritten: &'a [Vec<u8>],
    },
    /// It is only found out what it would do.
    Preview {
        /// The command as it is shown.
        text: &'a [u8],
        ignores_errors: bool,
        /// `None` if it is not expected to start a make.
        marking: Option<Marking>,
        unwritten: &'a [Vec<u8>],
        /// What is handed to the makes that it would start.
        query: &'a Extensions,
    },
}

pub struct Outcome {
    pub exit: Exit,
    pub has_timed_out: bool,
    /// One for each command whose output was kept.
    pub printed: Vec<Printed>,
    pub effects: Effects,
}

/// What an action did to files.
pub enum Effects {
    Unknown,
    Observed(Trace),
    /// It did not run, since its files have been restored. What it printed is yet to be shown.
    Replayed,
    /// After `Mode::Confine`.
    Withheld(Box<Trial>),
    Previewed(Preview),
}

impl Outcome {
    pub fn of(exit: Exit) -> Self {
        Self { exit, has_timed_out: false, printed: Vec::new(), effects: Effects::Unknown }
    }

    /// Adds what an action inside this one did. If that failed, so has this.
    pub(super) fn include(&mut self, inner: &Self) {
        if self.exit == Exit::SUCCESS {
            self.exit = inner.exit;
        }
        self.printed.extend_from_slice(&inner.printed);
        if let (Effects::Observed(own), Effects::Observed(more)) =
            (&mut self.effects, &inner.effects)
        {
            own.append(more);
        }
    }
}

/// The files of an action that a cache has stood in for. The paths are absolute.
pub struct Restoration {
    /// Those that it would have read.
    pub read: Vec<Vec<u8>>,
    /// When the cache began to compare those, on the clock of file times.
    pub began: i64,
    /// What has been put in place or removed.
    pub written: Vec<Vec<u8>>,
    /// It has just run on a farm.
    pub is_remote: bool,
}
