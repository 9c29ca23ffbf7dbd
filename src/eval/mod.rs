//! Expansion, the functions, and statements applied to the database.
//!
//! Reading is evaluation: each line takes effect before the next one is parsed.

mod assign;
mod automatics;
mod depth;
mod environment;
mod expand;
mod file_names;
mod flags;
mod functions;
mod history;
mod objects;
mod read;
mod scoped;
mod scopes;
mod shell;
mod shell_status;
mod sub_makes;
mod values;

pub use automatics::Automatics;
pub use environment::Audience;
pub use file_names::{NameRules, PrerequisiteNames};
pub use flags::Pretending;
pub use read::DefaultGoal;

use crate::console::Console;
use crate::db::{Database, TargetId};
use crate::events::{Details, Event, Listener, Scene};
use crate::fs::Disk;
use crate::options::Options;
use crate::syntax::Node;
use crate::text::{Location, VarName};

pub struct Evaluator {
    pub db: Database,
    pub disk: Disk,
    pub console: Console,
    pub options: Options,
    /// The goals on the command line.
    pub goals: Vec<TargetId>,
    /// The line that is being read, or the recipe line that is being expanded.
    pub reading: Option<Location>,

    listeners: Vec<Box<dyn Listener>>,
    is_heard: bool,
    details: Details,
    /// Where the innermost variable that is being expanded was defined.
    expanding: Option<Location>,
    depth: depth::Depth,
    calls: functions::Calls,
    frames: shell_status::Frames,
    reader: read::Shared,
    objects: objects::Objects,
    /// The variables that the command line assigned, in order.
    command_variables: Vec<VarName>,
    /// Whether `MAKEFLAGS` passes `-n`, `-q` and `-t` on.
    pretending: Pretending,
    /// How many environments for `$(shell)` are being computed inside one another.
    shell_environments: u32,
    spare_buffers: Vec<Vec<u8>>,
    spare_nodes: Vec<Vec<Node>>,
}

impl Evaluator {
    pub fn new(console: Console) -> Self {
        Self {
            db: Database::default(),
            disk: Disk::default(),
            console,
            options: Options::default(),
            goals: Vec::new(),
            reading: None,
            listeners: Vec::new(),
            is_heard: false,
            details: Details::empty(),
            expanding: None,
            depth: Default::default(),
            calls: Default::default(),
            frames: Default::default(),
            reader: Default::default(),
            objects: Default::default(),
            command_variables: Vec::new(),
            pretending: Pretending::PassedOn,
            shell_environments: 0,
            spare_buffers: Vec::new(),
            spare_nodes: Vec::new(),
        }
    }

    pub fn add_listener(&mut self, listener: Box<dyn Listener>) {
        self.listeners.push(listener);
        self.poll_listeners();
    }

    fn poll_listeners(&mut self) {
        self.is_heard = self.listeners.iter().any(|listener| listener.is_interested(&self.options));
        self.details = self.listeners.iter().map(|it| it.details(&self.options)).collect();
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
            self.deliver(event);
        }
    }

    /// Returns what it was before.
    pub fn set_heard(&mut self, is_heard: bool) -> bool {
        std::mem::replace(&mut self.is_heard, is_heard)
    }

    /// Announces an event whether or not anyone is interested.
    #[cold]
    pub fn deliver(&mut self, event: Event) {
        let mut scene = Scene { db: &self.db, options: &self.options, console: &mut self.console };
        self.listeners.iter_mut().for_each(|listener| listener.hear(event, &mut scene));
    }

    /// Where a mistake in the text that is being expanded was written.
    fn place_of_text(&self) -> Option<Location> {
        self.expanding.or(self.reading)
    }

    /// Lends `work` an empty buffer. Expansion needs many, so they are kept for the next use.
    #[inline]
    fn with_buffer<T>(&mut self, work: impl FnOnce(&mut Self, &mut Vec<u8>) -> T) -> T {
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
