//! One run, from the command line to the exit status.

mod answers;
mod arguments;
mod compdb;
mod ending;
mod environment;
mod explaining;
mod goals;
mod makefiles;
mod parallel;
mod query;
mod reading;
mod restart;
mod watching;

use std::os::unix::ffi::OsStringExt;
use std::rc::Rc;

use crate::console::Console;
use crate::error::{Result, Status};
use crate::eval::Evaluator;
use crate::exec::Builder;
use crate::graph::Graph;
use crate::options::Jobs;
use crate::os::{memory, signals, streams, temporary};
use crate::report::{DebugPrinter, Hints, Journal};
use crate::text::path::split_directory;

struct Run {
    builder: Builder,
    /// The command line, with the program's name.
    arguments: Vec<Vec<u8>>,
    /// Where make was started, before any `-C`.
    origin: Option<Vec<u8>>,
    /// How often make has started over because a makefile was remade.
    restarts: u32,
    /// `-j` as the command line gave it, which no makefile can change.
    given_jobs: Option<Jobs>,
    /// The makefile that came from standard input.
    stored_stdin: Option<temporary::File>,
    has_shown_version: bool,
    journal: Option<Rc<Journal>>,
    notes: Option<answers::Notes>,
    watch: watching::Watch,
}

/// Runs make with the arguments and the environment of this process, and ends the process.
pub fn main() -> ! {
    memory::prepare_heap();
    streams::plug_closed();
    signals::restore_broken_pipe();
    let arguments: Vec<_> = std::env::args_os().map(OsStringExt::into_vec).collect();
    let program = arguments.first().map_or(&b"make"[..], |path| split_directory(path).1);
    let mut eval = Evaluator::new(Console::new(program, environment::make_level()));
    eval.add_listener(Box::new(DebugPrinter::default()));
    eval.add_listener(Box::new(Hints));
    let mut run = Run {
        builder: Builder::new(Graph::new(eval)),
        arguments,
        origin: None,
        restarts: 0,
        given_jobs: None,
        stored_stdin: None,
        has_shown_version: false,
        journal: None,
        notes: None,
        watch: Default::default(),
    };
    let result = run.work();
    run.end(result)
}

impl Run {
    fn work(&mut self) -> Result<Status> {
        self.import_environment();
        self.take_arguments()?;
        self.start_watching()?;
        self.join_jobserver()?;
        self.read_makefiles()?;
        self.set_up_parallel_work()?;
        self.builder.graph.seal()?;
        self.look_ahead();
        self.remake_makefiles()?;
        self.make_goals()
    }

    fn eval(&mut self) -> &mut Evaluator {
        &mut self.builder.graph.eval
    }
}
