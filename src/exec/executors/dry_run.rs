//! What a query does in place of running a command.

use std::hash::BuildHasher;
use std::io;

use bstr::ByteSlice;
use foldhash::fast::FixedState;

use super::executor::{Executor, Start, Wires};
use crate::console::Console;
use crate::exec::action::{Action, Effects, Mode, Outcome};
use crate::exec::preview::{Doubt, Line, Preview};
use crate::limits;
use crate::options::Extensions;
use crate::os::files;
use crate::os::observe::{self, Ending, Role, Setting};
use crate::os::process::{Command, Exit};
use crate::os::streams::{Printed, Stream};

pub struct DryRun<E>(pub E);

impl<E: Executor> Executor for DryRun<E> {
    fn inner(&mut self) -> Option<&mut dyn Executor> {
        Some(&mut self.0)
    }

    fn start(&mut self, action: Action, wires: Wires, console: &mut Console) -> io::Result<Start> {
        match action.mode {
            Mode::Run => self.0.start(action, wires, console),
            Mode::Confine { unwritten } => match confine(&action, unwritten, console) {
                Err(error) if error.kind() == io::ErrorKind::Unsupported => {
                    self.0.start(action, wires, console)
                }
                result => result.map(Start::Ended),
            },
            Mode::Preview { text, ignores_errors, marking, unwritten, query } => {
                let directory = console.directory.as_deref().unwrap_or_default();
                let (command, program) = (&action.commands[0], &console.program);
                let line = Line { command, text, directory, program, ignores_errors };
                let mut preview = match marking {
                    Some(marking) => line.preview(action.environment, marking, unwritten.to_vec()),
                    None => Preview { impact: line.impact(), ..Preview::default() },
                };
                pass_on(query, &mut preview);
                let effects = Effects::Previewed(preview);
                Ok(Start::Ended(Outcome { effects, ..Outcome::of(Exit::SUCCESS) }))
            }
        }
    }
}

fn confine(action: &Action, unwritten: &[Vec<u8>], console: &Console) -> io::Result<Outcome> {
    let mut trial = observe::confine(&Setting {
        command: &action.commands[0],
        environment: &action.environment.iter().map(without_jobserver).collect(),
        role: Role::Function {
            limit: limits::VALUE_SIZE,
            stderr: console.redirection(Stream::Err),
        },
        unwritten: unwritten.to_vec(),
    })?;
    let exit = if let Ending::Exited(exit) = trial.ending { exit } else { Exit::NOT_RUN };
    let printed = vec![Printed::of(vec![(Stream::Out, std::mem::take(&mut trial.output))])];
    Ok(Outcome { printed, effects: Effects::Withheld(Box::new(trial)), ..Outcome::of(exit) })
}

/// A confined make could take a token, but not give it back.
fn without_jobserver(entry: &[u8]) -> Vec<u8> {
    if !entry.starts_with(b"MAKEFLAGS=") {
        return entry.to_vec();
    }
    let words = entry.split_str(" ").filter(|word| !word.starts_with(b"--jobserver-auth="));
    bstr::join(" ", words)
}

/// Hands the query to a sub-make. It goes in the arguments, since a recipe may clear the environment,
/// and a make that `$(shell)` starts must not find it there.
fn pass_on(extensions: &Extensions, preview: &mut Preview) {
    preview.makes.retain_mut(|make| {
        // `./configure && $(MAKE)` calls the same make until a file is there, which it never is here.
        let call = fingerprint(make);
        if extensions.callers.iter().filter(|&it| *it == call).count() >= limits::REPEATED_CALLS {
            preview.doubt = Some(Doubt::Endless);
            return false;
        }
        let after_name = make.arguments.len().min(1);
        make.arguments.splice(after_name..after_name, extensions.query_arguments(&call));
        true
    });
}

fn fingerprint(make: &Command) -> Vec<u8> {
    let directory = make.surroundings.as_ref().and_then(|it| files::identity(&it.directory));
    format!("{:x}", FixedState::default().hash_one((directory, &make.arguments))).into_bytes()
}
