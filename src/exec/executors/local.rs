//! The innermost executor: a process on this machine for each command.

use std::io::{self, PipeReader};
use std::os::fd::AsFd;

use super::executor::{Executor, Start, Wait, Wake, Wires};
use super::spawner::Spawner;
use crate::console::Console;
use crate::error::Result;
use crate::exec::action::{Action, ActionId, Origin, Outcome};
use crate::limits;
use crate::os::files;
use crate::os::process::{Child, Exit, Redirections};
use crate::os::streams::{Printed, Stream};

pub struct Local<S> {
    spawner: S,
    running: Vec<(ActionId, Child)>,
    /// Only one command of a recipe at a time may read make's standard input.
    has_stdin: Option<ActionId>,
    /// What the others read: a pipe that is at its end.
    ended_pipe: Option<PipeReader>,
}

impl<S: Spawner> Local<S> {
    pub fn new(spawner: S) -> Self {
        Self { spawner, running: Vec::new(), has_stdin: None, ended_pipe: None }
    }
}

impl<S: Spawner> Executor for Local<S> {
    fn inner(&mut self) -> Option<&mut dyn Executor> {
        None
    }

    fn start(&mut self, action: Action, wires: Wires, console: &mut Console) -> io::Result<Start> {
        let Wires { jobserver, sinks, watch } = wires;
        let sink = |stream| sinks.map(|it| it.descriptor(stream)).or(console.redirection(stream));
        let (stdout, stderr) = (sink(Stream::Out), sink(Stream::Err));
        if let Origin::Shell = action.origin {
            let (reader, writer) = io::pipe()?;
            let streams =
                Redirections { stdin: None, stdout: Some(writer.as_fd()), stderr, directory: None };
            let (child, mut output) = (self.spawner.spawn(&action, streams, watch)?, Vec::new());
            drop(writer);
            // The caller sees an interrupt or an excess for itself. Closing the pipe ends the child.
            let _ = files::read_to_end(reader, &mut output, limits::VALUE_SIZE);
            // After a fatal signal the command is left to itself, as it is by GNU Make.
            let exit = self.spawner.wait_for(&child).unwrap_or(Exit::NOT_RUN);
            let printed = vec![Printed::of(vec![(Stream::Out, output)])];
            return Ok(Start::Ended(Outcome { printed, ..Outcome::of(exit) }));
        }
        if self.has_stdin.is_some() && self.ended_pipe.is_none() {
            self.ended_pipe = Some(io::pipe()?.0);
        }
        let stdin = self.has_stdin.and(self.ended_pipe.as_ref()).map(AsFd::as_fd);
        let streams = Redirections { stdin, stdout, stderr, directory: None };
        let spawn = || self.spawner.spawn(&action, streams, watch);
        let child = match jobserver.filter(|_| action.runs_make) {
            Some(server) => server.shared(spawn),
            None => spawn(),
        }?;
        let pid = child.pid;
        self.has_stdin.get_or_insert(action.id);
        self.running.push((action.id, child));
        Ok(Start::Running(pid))
    }

    fn poll(&mut self, wait: Wait, _: &mut Console) -> Result<Option<Wake>> {
        while let Some((pid, exit)) = self.spawner.reap(wait)? {
            // Make may have inherited other children from the program that it replaced.
            if let Some(index) = self.running.iter().position(|it| it.1.pid == pid) {
                let (id, _) = self.running.swap_remove(index);
                self.has_stdin.take_if(|it| *it == id);
                return Ok(Some(Wake::Ended(id, Outcome::of(exit))));
            }
        }
        Ok(None)
    }

    fn let_go(&mut self) {
        self.running.clear();
    }
}
