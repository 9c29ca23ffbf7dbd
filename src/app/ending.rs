//! The one way out, whatever ended the run.

use super::document::{Answer, json_document};
use super::run::Run;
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
            match self.builder().wind_down().and_then(|()| check_interrupt()) {
                Ok(()) => break,
                Err(stop) => result = Err(stop),
            }
        }
        self.builder().with_runner(|runner, host| runner.close(host));
        self.report_inputs();
        let summary = self.end_summary(status);
        if status != Status::NotRestarted {
            self.leave_results();
        }
        self.eval.console.end_all_captures();
        self.close_cache();
        status = self.end_audit(status);
        self.remove_temporary_files();
        status = status.max(self.end_timeline());
        if status != Status::NotRestarted {
            self.print_last_report(summary);
        }
        if !self.eval.console.close() {
            // GNU Make exits with 1 even if the build failed as well.
            status = Status::OutOfDate;
        }
        if let Some(signal) = signals::pending() {
            signals::die_of(signal);
        }
        // The database is not freed: the system does that faster.
        self.eval.exit(status)
    }

    fn acknowledge(&mut self, result: Result<Status>) -> Status {
        match result.map_err(|stop| *stop) {
            Ok(status) | Err(Stop::Exit(status)) => status,
            Err(Stop::Fatal(fatal)) => {
                self.eval.console.fatal(&fatal);
                let (at, problem) = (fatal.location, &fatal.problem);
                self.eval.announce(Event::Error { target: None, at, problem });
                if self.eval.options.extensions.gives_hints() {
                    self.eval.deliver(&self.tables.states, Event::Failed(&fatal));
                }
                Status::Failure
            }
            Err(Stop::Interrupted(signal)) => self.die_of(signal),
        }
    }

    /// What a run does last, also before a restart.
    pub(super) fn leave_results(&mut self) {
        self.close_record();
        intermediates::remove(&self.jobs, &mut self.eval, &self.tables.states);
        let options = &self.eval.options;
        if options.has(Switches::PRINT_DATABASE) && options.extensions.format == Format::Text {
            self.show_version();
            print_database(&mut self.eval, &self.tables.states);
        }
        self.check_jobserver();
    }

    /// There is one JSON document, so none comes before a restart, and a query's holds the database.
    fn print_last_report(&mut self, summary: Option<Summary>) {
        let Evaluator { options, db, console, .. } = &mut self.eval;
        if options.extensions.format == Format::Text {
            return summary.iter().for_each(|summary| self.print_summary(summary));
        }
        let wants_database = options.has(Switches::PRINT_DATABASE) && !options.is_query();
        if wants_database || summary.is_some() {
            let (answer, database) =
                (summary.map(Answer::Summary), wants_database.then(|| Snapshot::of(db)));
            console.answer(json_document(answer.as_ref(), database).as_bytes());
        }
    }

    fn die_of(&mut self, signal: Signal) -> ! {
        self.eval.console.end_all_captures();
        self.builder().with_runner(|runner, host| runner.interrupt(signal, host));
        intermediates::remove_after_signal(&self.jobs, &mut self.eval, &self.tables.states);
        self.close_cache();
        self.end_audit(Status::Failure);
        self.remove_temporary_files();
        self.end_timeline();
        signals::die_of(signal)
    }

    fn remove_temporary_files(&mut self) {
        self.runner.slots = Slots::One;
        self.stored_stdin = None;
        self.journals.iter().flatten().for_each(|journal| journal.remove());
        self.eval.console.lock = None;
    }
}
