//! `--compdb`: a dry run in which every goal is out of date.

use super::Run;
use crate::db::{Outcome, Progress};
use crate::error::{Problem, Result, Status, Stop};
use crate::eval::Pretending;
use crate::os::{Mtime, OutputFile};
use crate::report::compdb::{Collector, CompilationDatabase};
use crate::report::safe::printable;
use crate::text::HashSet;

impl Run {
    pub(super) fn write_compdb(&mut self, file: &[u8]) -> Result<Status> {
        let journal = self.share_journal()?;
        self.publish_rmakeflags(Pretending::PassedOn);
        self.eval().add_listener(Box::new(Collector(journal.clone())));
        self.reopen_targets();
        let goals = self.requested_goals()?;
        let status = match self.make(&goals) {
            Err(stop) if matches!(*stop, Stop::Exit(Status::Failure)) => Status::Failure,
            result => result.and_then(|status| self.refuse_unknown(&goals).and(Ok(status)))?,
        };
        if !journal.is_own() {
            return Ok(status);
        }
        let (eval, name) = (self.eval(), printable(file));
        if status != Status::Success && !eval.options.keep_going() {
            eval.console.warn(format_args!("{name} was not written; -k writes what can be found"));
            return Ok(status);
        }
        let findings = journal.read_from(0).map_err(|error| Problem::io(journal.name(), error))?;
        let database = CompilationDatabase::from_journal(&findings);
        let json = database.json().map_err(|error| Problem::io(file, error))?;
        for warning in database.warnings() {
            eval.console.warn(format_args!("warning: {warning}"));
        }
        if file == b"-" {
            eval.console.answer(&json);
            return Ok(status);
        }
        OutputFile::new(file)
            .and_then(|it| it.write(&json))
            .map_err(|error| Problem::io(file, error))?;
        if !eval.options.silent() {
            eval.console.warn(format_args!("wrote {} to {name}", database.size()));
        }
        Ok(status)
    }

    /// What a makefile needs has been dealt with already, but a goal may need it too.
    fn reopen_targets(&mut self) {
        let db = &mut self.eval().db;
        let makefiles: HashSet<_> =
            db.makefiles.iter().map(|it| db.targets.current(it.target)).collect();
        for id in db.targets.ids().filter(|id| !makefiles.contains(id)) {
            let target = &mut db.targets[id];
            let is_assumed_old = target.mtime == Some(Mtime::VeryOld);
            if target.progress == Progress::Done(Outcome::Success) && !is_assumed_old {
                target.progress = Progress::NotStarted;
            }
        }
    }
}
