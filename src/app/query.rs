//! A question in place of a build: a dry run that keeps standard output for the answer.

use std::rc::Rc;

use super::run::Run;
use crate::db::{Export, Flavor, Origin, TargetId};
use crate::error::{Outcome, Problem, Result, Status, Stop};
use crate::eval::Pretending;
use crate::fs::Mtime;
use crate::options::{Extensions, Format, Switches};
use crate::report::Journal;
use crate::states::Progress;
use crate::text::{HashSet, VarName};

impl Run {
    /// To be called once the command line is known. The executor shows no commands in a query.
    pub(super) fn prepare_query(&mut self) -> Result {
        let eval = &mut self.eval;
        let Extensions { query, format, journal, .. } = &eval.options.extensions;
        let (is_query, reports_to_parent) = (query.is_some(), journal.is_some());
        let prints_json = *format == Format::Json && eval.options.has(Switches::PRINT_DATABASE);
        if (is_query && !reports_to_parent) || prints_json {
            eval.console.reserve_stdout().map_err(|error| Problem::io(b"stdout", error))?;
        }
        if is_query {
            eval.options.switches = (eval.options.switches - Switches::PRETEND) | Switches::DRY_RUN;
        }
        self.publish_rmakeflags(Pretending::Withheld);
        Ok(())
    }

    /// The journal of the make above, or else a new one. Sub-makes for the goals will share it.
    pub(super) fn share_journal(&mut self) -> Result<Rc<Journal>> {
        let name = &mut self.eval.options.extensions.journal;
        let journal = name.as_deref().map_or_else(Journal::create, Journal::open);
        let subject = name.as_deref().unwrap_or(b"temporary file");
        let journal = journal.map_err(|error| Problem::io(subject, error))?;
        *name = Some(journal.name().to_vec());
        Ok(self.journal.insert(Rc::new(journal)).clone())
    }

    /// A dry run that takes the query to sub-makes. If it fails, what it has found still counts.
    pub(super) fn rehearse(&mut self, goals: &[TargetId]) -> Result<Status> {
        self.publish_rmakeflags(Pretending::PassedOn);
        match self.make(goals) {
            Err(stop) if matches!(*stop, Stop::Exit(Status::Failure)) => Ok(Status::Failure),
            result => result,
        }
    }

    /// Lets another walk come to the targets that are done, such as those that a makefile needs.
    pub(super) fn reopen_targets(&mut self) {
        let db = &self.eval.db;
        let makefiles: HashSet<_> =
            db.makefiles.iter().map(|it| db.targets.current(it.target)).collect();
        for id in db.targets.ids().filter(|id| !makefiles.contains(id)) {
            let state = &mut self.tables.states[id];
            let is_assumed_old = state.time == Some(Mtime::VeryOld);
            if state.progress == Progress::Done(Outcome::Success) && !is_assumed_old {
                state.progress = Progress::NotStarted;
            }
        }
    }

    /// Exports rmake's own options. Like `-n`, a query is withheld from the sub-makes that
    /// remake makefiles.
    pub(super) fn publish_rmakeflags(&mut self, pretending: Pretending) {
        let eval = &mut self.eval;
        let extensions = &eval.options.extensions;
        // The command line may have cancelled what the environment asked for.
        let is_inherited = eval.db.variables.global(VarName::RMAKEFLAGS).is_some();
        if *extensions == Extensions::default() && !is_inherited {
            return;
        }
        let mut flags = extensions.render_settings();
        if pretending == Pretending::PassedOn {
            flags.extend(extensions.render_query());
        }
        let id =
            eval.db.provide("RMAKEFLAGS", flags.trim_ascii(), Flavor::Simple, Origin::Override);
        eval.db.variables.set_export(id, Export::Always);
    }
}
