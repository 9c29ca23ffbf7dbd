//! What every executor can do.

use std::io;
use std::time::Duration;

use crate::console::Console;
use crate::error::Result;
use crate::exec::action::{Action, ActionId, Outcome, Restoration};
use crate::os::jobserver::Jobserver;
use crate::os::observe::Watch;
use crate::os::process::{Exit, Pid};
use crate::os::streams::Sinks;

/// What an executor does not define goes to the one that it wraps.
pub trait Executor {
    fn inner(&mut self) -> Option<&mut dyn Executor>;

    /// Starts an action of one command. The error says why its program could not be run.
    fn start(&mut self, action: Action, wires: Wires, console: &mut Console) -> io::Result<Start>;

    /// One thing that has happened. If there is none, it may sleep until there could be one.
    fn poll(&mut self, wait: Wait, console: &mut Console) -> Result<Option<Wake>> {
        self.inner().map_or(Ok(None), |it| it.poll(wait, console))
    }

    /// Begins an action whose commands the caller then starts one by one, as actions inside it.
    /// Make expands `SHELL` and shows each command in between, so no executor could do that.
    fn open(&mut self, action: Action, console: &mut Console) -> Opening {
        self.inner().map_or(Opening::Ready, |it| it.open(action, console))
    }

    /// Ends an open action with this status. Nothing that waits for it has started yet.
    fn close(&mut self, id: ActionId, exit: Exit, console: &mut Console) -> Outcome {
        self.inner().map_or_else(|| Outcome::of(exit), |it| it.close(id, exit, console))
    }

    /// Whether `open` needs all the commands. Otherwise the first will do, which saves time.
    fn looks_ahead(&mut self) -> bool {
        self.inner().is_some_and(|it| it.looks_ahead())
    }

    /// How it stands with the actions that run on other machines.
    fn elsewhere(&mut self) -> Elsewhere {
        self.inner().map(|it| it.elsewhere()).unwrap_or_default()
    }

    /// Takes such an action back. `Wake::Decided` follows.
    fn recall(&mut self, id: ActionId) {
        self.inner().into_iter().for_each(|it| it.recall(id));
    }

    /// Make has itself written this file, perhaps while commands are running.
    fn note_write(&mut self, name: &[u8]) {
        self.inner().into_iter().for_each(|it| it.note_write(name));
    }

    /// A signal is ending make. Returns once no file is being put in place.
    fn abandon(&mut self) {
        self.inner().into_iter().for_each(|it| it.abandon());
    }

    /// Lets the commands that are left go on without make.
    fn let_go(&mut self) {
        self.inner().into_iter().for_each(|it| it.let_go());
    }
}

/// What a process is connected to, besides the console.
#[derive(Default)]
pub struct Wires<'a> {
    pub jobserver: Option<&'a Jobserver>,
    /// What it prints on, if a copy is kept.
    pub sinks: Option<&'a Sinks>,
    pub watch: Option<&'a mut Watch>,
}

#[derive(Default)]
pub struct Elsewhere {
    /// How many actions may be opened without a slot, since they may never need one.
    pub room: usize,
    pub has_jobs: bool,
    /// One that would be done sooner here.
    pub waiting: Option<ActionId>,
}

pub enum Start {
    /// `poll` will tell of its end.
    Running(Pid),
    Ended(Outcome),
}

pub enum Opening {
    Ready,
    /// Its files are in place, and each of its commands will end at once.
    Restored(Box<Restoration>),
    /// Open it again after `Wake::Decided`.
    Undecided,
    /// Start the first command, and then open it again with the rest.
    AfterFirst,
}

pub enum Wake {
    Ended(ActionId, Outcome),
    Decided(ActionId),
}

/// For how long `poll` may sleep. A signal, or a call of `wake_main_thread`, ends any sleep.
#[derive(Clone, Copy)]
pub enum Wait<'a> {
    Not,
    ForChild,
    ForChildOrToken(&'a Jobserver),
    AtMost(Duration),
}
