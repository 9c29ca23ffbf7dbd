//! The state that reading and expansion work on, and the listeners that hear of their work.

use super::automatics::Lists;
use super::depth::Depth;
use super::objects::table::Objects;
use super::rounds::Rounds;
use super::shell_status::Frames;
use super::state::{Calls, DryRun, Effects, Growing, Inert, Pretending, ReaderState, StandIns};
use crate::console::Console;
use crate::db::{Database, LocalsMark, TargetId, VariableListing};
use crate::events::{Details, Event, Listener, Scene};
use crate::exec::executors::{self, Executor, System};
use crate::fs::Disk;
use crate::options::{Debug, Options};
use crate::os::signals;
use crate::states::{Lineage, States};
use crate::syntax::Node;
use crate::text::{HashMap, Location, VarName};

#[derive(Default)]
pub struct Evaluator {
    pub db: Database,
    pub disk: Disk,
    pub console: Console,
    pub options: Options,
    /// The executor runs recipes too, but is kept here because any expansion may call `$(shell)`.
    pub executor: Box<dyn Executor>,
    /// The walk fills in the lineage. It is kept here because any expansion may need inherited variables.
    pub lineage: Lineage,
    /// The goals on the command line.
    pub goals: Vec<TargetId>,
    /// The line that is being read, or the recipe line that is being expanded.
    pub reading: Option<Location>,
    /// Present once a query has read the makefiles. From then on nothing may change a file.
    pub dry_run: Option<DryRun>,
    /// Present in a trial: a run that tries edited makefiles, and starts no command at all.
    pub stand_ins: Option<Box<StandIns>>,

    listeners: Vec<Box<dyn Listener>>,
    is_heard: bool,
    details: Details,
    /// Where the innermost variable that is being expanded was defined.
    pub(super) expanding: Option<Location>,
    pub(super) depth: Depth,
    pub(super) effects: Effects,
    /// Present during an inert expansion, which has no side effects.
    pub(super) inert: Option<Inert>,
    pub(super) calls: Calls,
    pub(super) frames: Frames,
    pub(super) reader: ReaderState,
    pub(super) objects: Objects,
    /// The variables that the command line assigned, each with its place in their order.
    pub(super) command_variables: HashMap<VarName, usize>,
    /// Whether `MAKEFLAGS` passes `-n`, `-q` and `-t` on.
    pub(super) pretending: Pretending,
    /// How many environments for `$(shell)` are being computed inside one another.
    pub(super) shell_environments: u32,
    pub(super) rounds: Rounds,
    pub(super) growing: Vec<Growing>,
    /// Where the automatic variables are bound, and how to compute the lists of prerequisites that
    /// were postponed.
    pub(super) postponed: Option<(LocalsMark, Lists)>,
    /// What `.VARIABLES` holds, from its first use on.
    pub(super) listing: Option<Box<VariableListing>>,
    spare_buffers: Vec<Vec<u8>>,
    pub(super) spare_nodes: Vec<Vec<Node>>,
}

impl Default for Box<dyn Executor> {
    fn default() -> Self {
        Box::new(executors::around(System))
    }
}

impl Evaluator {
    pub fn new(console: Console) -> Self {
        Self { console, ..Self::default() }
    }

    pub fn add_listener(&mut self, listener: Box<dyn Listener>) {
        self.listeners.push(listener);
        self.poll_listeners();
    }

    pub(super) fn poll_listeners(&mut self) {
        self.is_heard = self.listeners.iter().any(|listener| listener.is_interested(&self.options));
        self.details = self.listeners.iter().map(|it| it.details(&self.options)).collect();
    }

    /// To be called after each wait. SIGUSR1 ends all debug output, `--trace` included, or starts
    /// the basic kind if there was none. `MAKEFLAGS` does not change.
    pub fn heed_debug_signal(&mut self) {
        for _ in 0..signals::take_debug_toggles() {
            let is_quiet = self.options.debug.is_empty();
            self.options.debug = if is_quiet { Debug::BASIC } else { Debug::empty() };
            self.poll_listeners();
        }
    }

    /// Whether some listener asks for these events.
    #[inline]
    pub fn wants(&self, details: Details) -> bool {
        self.details.intersects(details)
    }

    /// Whether events reach anyone.
    #[inline]
    pub fn is_heard(&self) -> bool {
        self.is_heard
    }

    #[inline]
    pub fn announce(&mut self, event: Event) {
        if self.is_heard {
            self.deliver(&States::default(), event);
        }
    }

    /// Like `announce`, but listeners also see the states of the walk.
    #[inline]
    pub fn announce_with(&mut self, states: &States, event: Event) {
        if self.is_heard {
            self.deliver(states, event);
        }
    }

    /// Announces an event whether or not anyone is interested.
    #[cold]
    pub fn deliver(&mut self, states: &States, event: Event) {
        let Self { db, lineage, options, console, .. } = self;
        let mut scene = Scene { db, states, lineage, options, console };
        self.listeners.iter_mut().for_each(|listener| listener.hear(event, &mut scene));
    }

    /// Where a mistake in the text that is being expanded was written.
    pub(super) fn place_of_text(&self) -> Option<Location> {
        self.expanding.or(self.reading)
    }

    /// Lends `work` an empty buffer. Expansion needs many, so they are kept for the next use.
    #[inline]
    pub(super) fn with_buffer<T>(&mut self, work: impl FnOnce(&mut Self, &mut Vec<u8>) -> T) -> T {
        const LARGEST_KEPT: usize = 1 << 20;
        let mut buffer = self.spare_buffers.pop().unwrap_or_default();
        let result = work(self, &mut buffer);
        if buffer.capacity() <= LARGEST_KEPT {
            buffer.clear();
            self.spare_buffers.push(buffer);
        }
        result
    }
}
