//! A question in place of a build: a dry run that keeps standard output for the answer.

use super::run::Run;
use crate::build::intermediates;
use crate::db::{Export, Flavor, Origin, TargetId};
use crate::error::{Outcome, Problem, Result, Status, Stop};
use crate::eval::{DryRun, Evaluator};
use crate::fs::Mtime;
use crate::graph::RemadeElsewhere;
use crate::options::{Extensions, Format, Query, Switches, Topic};
use crate::query::DoubtWarner;
use crate::states::Progress;
use crate::text::{HashSet, VarName};

impl Run {
    /// To be called once the command line is known. The executor shows no commands in a query.
    pub(super) fn prepare_query(&mut self) -> Result {
        let eval = &mut self.eval;
        let extensions = &eval.options.extensions;
        let (is_query, reports_to_parent) =
            (extensions.query.is_some(), extensions.has_journal(Topic::Query));
        let prints_json =
            extensions.format == Format::Json && eval.options.has(Switches::PRINT_DATABASE);
        if (is_query && !reports_to_parent) || prints_json {
            eval.console.reserve_stdout().map_err(|error| Problem::io(b"stdout", error))?;
        }
        if is_query && !reports_to_parent {
            eval.options.switches -= Switches::PRETEND;
            self.name_goals_of_real_run();
        }
        self.publish_rmakeflags();
        Ok(())
    }

    /// `--explain=NAME GOAL TARGET` is about the run `make GOAL`.
    fn name_goals_of_real_run(&mut self) {
        let Evaluator { db, goals, options, .. } = &mut self.eval;
        if let (Some(Query::Explain { .. }), [starts @ .., _]) =
            (&options.extensions.query, &goals[..])
            && !starts.is_empty()
        {
            let names = bstr::join(" ", starts.iter().map(|&goal| db.targets[goal].name));
            db.provide("MAKECMDGOALS", &names, Flavor::Simple, Origin::Default);
        }
    }

    /// To be called once the makefiles are up to date. From here on nothing changes a file.
    pub(super) fn begin_dry_run(&mut self) -> Result {
        self.remove_real_intermediates();
        self.eval.dry_run = Some(DryRun::default());
        let options = &self.eval.options;
        let imagines = options.has(Switches::ALWAYS_MAKE) || !options.new_files.is_empty();
        if imagines && !options.extensions.needs_all_commands() {
            self.reopen(|_| true);
        }
        if self.eval.options.extensions.query != Some(Query::Why) {
            self.eval.add_listener(Box::new(DoubtWarner::default()));
        }
        self.assume_new_files()
    }

    /// Those that were made for a makefile. Later they could not be told from the imagined ones.
    fn remove_real_intermediates(&mut self) {
        for id in intermediates::remove(&self.jobs, &mut self.eval, &self.tables.states) {
            let state = &mut self.tables.states[id];
            (state.progress, state.time) = (Progress::NotStarted, Some(Mtime::Missing));
        }
    }

    /// Makes a sub-make take for new the files that `is_new` names, also those that it has dated.
    pub(super) fn imagine_new(&mut self, is_new: RemadeElsewhere) {
        let (targets, states) = (&self.eval.db.targets, &mut self.tables.states);
        let is_dated = |&id: &TargetId| matches!(states[id].time, Some(Mtime::At(_)));
        let dated = targets.ids().filter(is_dated);
        let renewed: Vec<_> = dated.filter(|&id| is_new(targets[id].name)).collect();
        renewed.iter().for_each(|&id| states[id].time = Some(Mtime::VeryNew));
        if !renewed.is_empty() {
            self.reopen(|_| true);
        }
        self.tables.dates.remade_elsewhere = Some(is_new);
    }

    /// A dry run that takes the query to sub-makes. If it fails, what it has found still counts.
    pub(super) fn rehearse(&mut self, goals: &[TargetId]) -> Result<Status> {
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
        self.reopen(|id| !makefiles.contains(&id));
    }

    fn reopen(&mut self, is_wanted: impl Fn(TargetId) -> bool) {
        for id in self.eval.db.targets.ids().filter(|&id| is_wanted(id)) {
            let state = &mut self.tables.states[id];
            let is_assumed_old = state.time == Some(Mtime::VeryOld);
            if state.progress == Progress::Done(Outcome::Success) && !is_assumed_old {
                state.progress = Progress::NotStarted;
            }
        }
    }

    /// Exports rmake's own settings, but not a query, which a make that really runs must not get.
    pub(super) fn publish_rmakeflags(&mut self) {
        let eval = &mut self.eval;
        let extensions = &eval.options.extensions;
        // The command line may have cancelled what the environment asked for.
        let is_inherited = eval.db.variables.global(VarName::RMAKEFLAGS).is_some();
        if *extensions == Extensions::default() && !is_inherited {
            return;
        }
        let flags = extensions.render_settings();
        let id =
            eval.db.provide("RMAKEFLAGS", flags.trim_ascii(), Flavor::Simple, Origin::Override);
        eval.db.variables.set_export(id, Export::Always);
    }
}
