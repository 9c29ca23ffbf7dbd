//! The one way out, whatever ended the run.

use super::arguments::show_version;
use super::audit::end_audit;
use super::cache::close_cache;
use super::document::json_document;
use super::engine::Engine;
use super::fixed_path::explain_mixed_tree;
use super::parallel::check_jobserver;
use super::report_names::drop_mistaken_names;
use super::run::Run;
use super::summary::print_summary;
use super::timeline::end_timeline;
use super::watch::report_inputs;
use crate::build::intermediates;
use crate::error::{Result, Status, Stop, check_interrupt};
use crate::eval::Evaluator;
use crate::events::Event;
use crate::exec::Slots;
use crate::options::{Format, Switches};
use crate::os::{Signal, signals};
use crate::report::summary::Summary;
use crate::report::{Snapshot, print_database};

impl Run {
    pub(super) fn end(mut self, mut result: Result<Status>) -> ! {
        // Each job that is still running may add an error of its own.
        let mut status = Status::Success;
        loop {
            status = status.max(self.acknowledge(result));
            match self.engine.builder().wind_down().and_then(|()| check_interrupt()) {
                Ok(()) => break,
                Err(stop) => result = Err(stop),
            }
        }
        self.engine.builder().with_runner(|runner, host| runner.close(host));
        if status == Status::Failure && self.invocation.is_tree_accepted {
            explain_mixed_tree(&mut self.engine.eval);
        }
        let (db, states) = (&self.engine.eval.db, &self.engine.tables.states);
        let has_failed = status >= Status::Failure;
        let summary =
            self.summary.take().and_then(|it| it.borrow_mut().end(has_failed, db, states));
        if status != Status::NotRestarted {
            self.leave_results();
        }
        report_inputs(&mut self.engine, self.inputs.take());
        self.engine.eval.console.end_all_captures();
        status = self.close_shared_files(status);
        if status != Status::NotRestarted {
            self.print_last_report(summary);
        }
        if !self.engine.eval.console.close() {
            // GNU Make exits with 1 even if the build failed as well.
            status = Status::OutOfDate;
        }
        if let Some(signal) = signals::pending() {
            signals::die_of(signal);
        }
        if status == Status::Success {
            self.leave_idle_note();
        }
        // The database is not freed: the system does that faster.
        self.engine.eval.exit(status)
    }

    fn acknowledge(&mut self, result: Result<Status>) -> Status {
        match result.map_err(|stop| *stop) {
            Ok(status) | Err(Stop::Exit(status)) => status,
            Err(Stop::Fatal(fatal)) => {
                let (eval, at, problem) = (&mut self.engine.eval, fatal.location, &fatal.problem);
                eval.console.fatal(&fatal);
                eval.announce(Event::Error { target: None, at, problem });
                if eval.options.extensions.gives_hints() {
                    eval.deliver(&self.engine.tables.states, Event::Failed(&fatal));
                }
                Status::Failure
            }
            Err(Stop::Interrupted(signal)) => self.die_of(signal),
        }
    }

    /// What a run does last, also before a restart.
    pub(super) fn leave_results(&mut self) {
        let Engine { eval, tables, jobs, .. } = &mut self.engine;
        tables.tracker.iter_mut().for_each(|tracker| tracker.close(eval, &tables.states));
        intermediates::remove(jobs, eval, &tables.states);
        let options = &eval.options;
        if options.has(Switches::PRINT_DATABASE) && options.extensions.format == Format::Text {
            show_version(eval, &mut self.invocation);
            print_database(eval, &tables.states);
        }
        check_jobserver(&mut self.engine);
    }

    /// There is one JSON document, so none comes before a restart, and a query's holds the database.
    fn print_last_report(&mut self, summary: Option<Summary>) {
        let Evaluator { options, db, console, .. } = &mut self.engine.eval;
        if options.extensions.format == Format::Text {
            return summary.iter().for_each(|summary| print_summary(console, summary));
        }
        let wants_database = options.has(Switches::PRINT_DATABASE) && !options.is_query();
        if wants_database || summary.is_some() {
            let database = wants_database.then(|| Snapshot::of(db));
            console.answer(json_document(summary.map(|it| ("summary", it)), database).as_bytes());
        }
    }

    fn die_of(&mut self, signal: Signal) -> ! {
        self.engine.eval.console.end_all_captures();
        self.engine.builder().with_runner(|runner, host| runner.interrupt(signal, host));
        let Engine { eval, tables, jobs, .. } = &mut self.engine;
        intermediates::remove_after_signal(jobs, eval, &tables.states);
        tables.tracker.iter_mut().for_each(|tracker| tracker.let_go(eval));
        self.close_shared_files(Status::Failure);
        signals::die_of(signal)
    }

    /// Ends all that this make shares with others. Returns the status that it is to end with.
    fn close_shared_files(&mut self, build: Status) -> Status {
        // An error may have cut the reading short.
        if !self.invocation.are_report_names_checked {
            drop_mistaken_names(&mut self.engine.eval, &self.invocation);
        }
        close_cache(&mut self.engine.eval, self.cache.take());
        let status = self
            .audit
            .take()
            .map_or(build, |it| end_audit(&mut self.engine, &self.invocation, it, build));
        self.engine.runner.slots = Slots::One;
        self.invocation.stored_stdin = None;
        self.engine.journals.iter().flatten().for_each(|journal| journal.remove());
        self.engine.eval.console.lock = None;
        status.max(end_timeline(&mut self.engine, self.display.take()))
    }
}
