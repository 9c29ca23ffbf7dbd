//! Starting over, because a makefile has been remade.

use super::run::Run;
use super::watch::report_inputs;
use crate::db::TargetId;
use crate::error::{Problem, Runaway, Status, Stop, check_interrupt};
use crate::events::{Event, Phase};
use crate::exec::Slots;
use crate::limits;
use crate::options::{Topic, with_stored_stdin};
use crate::os::{describe, process, signals, system};
use crate::text::show;

impl Run {
    /// Replaces this process with a new make. Returns only if that is impossible.
    pub(super) fn restart(&mut self, makefile: TargetId) -> Box<Stop> {
        let count = self.invocation.restarts.saturating_add(1);
        if count > limits::RESTARTS {
            let target = &self.engine.eval.db.targets[makefile];
            return Problem::from(Runaway::Restarts(target.name.into())).at(target.location);
        }
        self.leave_results();
        report_inputs(&mut self.engine, self.inputs.take());
        if let Some(recorder) = self.audit.take() {
            let _ = recorder.borrow_mut().end(&self.engine.eval, &self.engine.tables.states);
        }
        let arguments = match &self.invocation.stored_stdin {
            Some(file) => with_stored_stdin(&self.invocation.arguments, file.name()),
            None => self.invocation.arguments.clone(),
        };
        let console = &mut self.engine.eval.console;
        console.lock = None;
        let mark = if console.entered { "-" } else { "" };
        self.engine.eval.announce(Event::Phase(Phase::Restarting { count, arguments: &arguments }));
        let has_moved = !self.engine.eval.options.directories.is_empty();
        if let Some(origin) = self.invocation.origin.as_ref().filter(|_| has_moved)
            && let Err(error) = system::change_directory(origin)
        {
            return Problem::io(origin, error).into();
        }
        // A jobserver of its own is started afresh; that of a parent stays open for the new make.
        if self.engine.runner.slots.jobserver().is_some_and(|server| server.is_own()) {
            self.engine.runner.slots = Slots::One;
        }
        // A signal that was only noted would be forgotten with this program.
        signals::stop_deferring();
        if let Err(interrupt) = check_interrupt() {
            return interrupt;
        }
        self.engine.eval.console.restore_stdout();
        let mut settings = vec![("MAKE_RESTARTS", format!("{mark}{count}").into_bytes())];
        let mut added = Vec::new();
        // Dropping the status line gives the terminal back.
        self.display = None;
        self.engine.eval.options.extensions.hand_over(&mut added);
        self.restarting_period().inspect(|period| period.render(&mut added));
        if !added.is_empty() {
            let given = system::environment_variable("RMAKEFLAGS").unwrap_or_default();
            settings.push(("RMAKEFLAGS", [given, added].concat()));
        }
        let (program, rest) =
            arguments.split_first().map_or((&b"make"[..], &[][..]), |it| (it.0, it.1));
        // The sub-make of a query may stand in for another make, whose name it has.
        let is_stand_in = self.engine.eval.options.extensions.has_journal(Topic::Query)
            && !system::is_this_program(program);
        let own_path = std::env::current_exe().ok().filter(|_| is_stand_in);
        let program = own_path.as_ref().map_or(program, |path| path.as_os_str().as_encoded_bytes());
        let replace = || process::replace_with(program, rest, &settings);
        let error = match self.engine.runner.slots.jobserver() {
            Some(server) => server.shared(replace),
            None => replace(),
        };
        self.engine.eval.console.warn(format_args!("{}: {}", show(program), describe(&error)));
        Box::new(Stop::Exit(Status::NotRestarted))
    }
}
