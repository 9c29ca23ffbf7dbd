//! Bringing the makefiles themselves up to date, before they are trusted.

use super::run::Run;
use crate::db::{Target, TargetFlags, TargetId};
use crate::error::{Outcome, Result, Status, Stop};
use crate::eval::Pretending;
use crate::events::{Event, Phase};
use crate::fs::Mtime;
use crate::options::{Query, Switches};
use crate::os::describe;
use crate::states::Progress;
use crate::text::show;
use crate::walk::Purpose;

impl Run {
    /// Restarts if any makefile changed, and so returns only if none did.
    pub(super) fn remake_makefiles(&mut self) -> Result {
        self.assume_old_files()?;
        // `--lint` is about the makefiles as they stand.
        if self.eval.options.extensions.query == Some(Query::Lint) {
            return Ok(());
        }
        // After a restart, `-B` and `-W` would remake the makefiles again and again. A query
        // only imagines them.
        let is_query = self.eval.options.is_query();
        if self.restarts == 0 && !is_query {
            self.assume_new_files()?;
            self.tables.states.always_make = self.eval.options.has(Switches::ALWAYS_MAKE);
        }
        self.eval.announce(Event::Phase(Phase::RemakingMakefiles));
        let (skipped, mut wanted): (Vec<_>, Vec<_>) =
            (0..self.eval.db.makefiles.len()).partition(|&position| self.would_loop(position));
        // A makefile that a query is asked about is left as it is.
        let db = &self.eval.db;
        wanted
            .retain(|&it| !(is_query && db.targets[db.makefiles[it].target].is(TargetFlags::GOAL)));
        let (mut goals, mut before) = (Vec::new(), Vec::new());
        for &position in &wanted {
            let target = self.eval.db.makefiles[position].target;
            before.push(self.makefile_time(target)?);
            goals.push((target, Purpose::Makefile(position)));
        }
        self.eval.publish_makeflags(Pretending::Withheld);
        let outcome = self.builder().make(&goals)?;
        self.eval.announce(Event::Phase(Phase::MakefilesRemade));

        let unreadable = skipped.into_iter().rev().filter(|&it| self.report_unreadable(it)).count();
        let mut failures = 0;
        let mut remade = None;
        for (position, before) in wanted.into_iter().zip(before) {
            failures += usize::from(self.report_failure(position));
            remade = remade.or(self.if_remade(position, before)?);
        }
        // Once `-q` has found a makefile out of date, it reads nothing again.
        match remade.filter(|_| outcome != Outcome::OutOfDate) {
            Some(makefile) if unreadable == 0 || outcome == Outcome::Failure => {
                self.builder().await_all()?;
                Err(self.restart(makefile))
            }
            _ if unreadable + failures > 0 => Err(Box::new(Stop::Exit(Status::Failure))),
            _ => self.eval.reload_objects(),
        }
    }

    /// The makefiles that a query has yet to look at, because it imagines a change or is asked about them.
    pub(super) fn open_makefiles(&mut self) -> Vec<TargetId> {
        let positions: Vec<_> =
            (0..self.eval.db.makefiles.len()).filter(|&it| !self.would_loop(it)).collect();
        let db = &self.eval.db;
        let ids = positions.into_iter().map(|it| db.targets.current(db.makefiles[it].target));
        ids.filter(|&id| self.tables.states[id].progress == Progress::NotStarted).collect()
    }

    /// A makefile that is always out of date would restart make for ever.
    fn would_loop(&mut self, position: usize) -> bool {
        let eval = &mut self.eval;
        let (targets, id) = (&eval.db.targets, eval.db.makefiles[position].target);
        let is_unconditional = |rule: &Target| {
            rule.first_rule.is_some() && !rule.has_prerequisites() && rule.recipe.is_some()
        };
        let would_loop = targets[id].is(TargetFlags::PHONY)
            || targets.rules_of(id).any(|rule| is_unconditional(&targets[rule]));
        if would_loop {
            eval.announce(Event::Phase(Phase::SkippingMakefile(id)));
        }
        would_loop
    }

    /// Returns whether a makefile that is not remade was needed and could not be read.
    fn report_unreadable(&mut self, position: usize) -> bool {
        let eval = &mut self.eval;
        let makefile = &eval.db.makefiles[position];
        let Some(error) = makefile.error.as_ref().filter(|_| !makefile.role.is_optional()) else {
            return false;
        };
        let name = show(eval.db.targets[makefile.target].name);
        eval.console.warn_at(makefile.requested_at, format_args!("{name}: {}", describe(error)));
        true
    }

    /// Returns whether a makefile that is needed could not be remade, which only `-k` survives.
    fn report_failure(&mut self, position: usize) -> bool {
        let eval = &mut self.eval;
        let makefile = &eval.db.makefiles[position];
        let id = eval.db.targets.current(makefile.target);
        let target = &eval.db.targets[id];
        let has_failed = self.tables.states[id].progress == Progress::Done(Outcome::Failure)
            && !makefile.role.is_optional();
        if has_failed {
            let message = format_args!("Failed to remake makefile '{}'.", show(target.name));
            eval.console.warn_at(makefile.requested_at, message);
        }
        has_failed
    }

    fn if_remade(&mut self, position: usize, before: Mtime) -> Result<Option<TargetId>> {
        let makefile = &self.eval.db.makefiles[position];
        let (id, is_optional) =
            (self.eval.db.targets.current(makefile.target), makefile.role.is_optional());
        let only_pretended = self.eval.db.targets[id].is(TargetFlags::GOAL)
            && self.eval.options.has(Switches::DRY_RUN | Switches::QUESTION);
        let counts = match self.tables.states[id].progress {
            Progress::Done(Outcome::Success) => !only_pretended,
            Progress::Done(Outcome::Failure) => !is_optional && self.makefile_time(id)?.exists(),
            _ => false,
        };
        Ok((counts && self.makefile_time(id)? != before).then_some(id))
    }

    fn makefile_time(&mut self, id: TargetId) -> Result<Mtime> {
        self.tables.with(&mut self.eval).date_makefile(id)
    }
}
