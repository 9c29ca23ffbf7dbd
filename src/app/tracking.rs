//! `--track`: finding the record, passing it on to sub-makes, and closing it.

use super::engine::{Engine, publish_rmakeflags};
use super::run::Run;
use crate::options::{Period, Query, Switches, TrackedBuild};
use crate::os::{files, system};
use crate::record::{Access, Whereabouts};
use crate::text::path::as_path;
use crate::tools::launchers::FAKEROOT_VARIABLE;
use crate::track::Tracker;

impl Run {
    /// To be called once make is in its directory, and before anything is read.
    pub(super) fn find_record(&mut self) {
        let eval = &mut self.engine.eval;
        let Some(given) = eval.options.extensions.record.take() else { return };
        // The owners and modes that fakeroot shows are not those that the next make would find.
        if system::environment_variable(FAKEROOT_VARIABLE).is_some() {
            eval.console.warn("warning: under fakeroot, --track goes by times alone");
            return publish_rmakeflags(eval);
        }
        // Make has said already that it cannot tell where it is.
        let Some(here) = &eval.console.directory else {
            return publish_rmakeflags(&mut self.engine.eval);
        };
        let extensions = &mut eval.options.extensions;
        let mut build = extensions.tracked_build.take().unwrap_or_else(|| {
            // Whatever this build touches must get a later time than what was touched before it.
            let began = files::now();
            files::outlast(began);
            let (process, level) = (std::process::id(), eval.console.level);
            TrackedBuild { process, began, level, tops: Vec::new() }
        });
        if !build.tops.iter().any(|top| as_path(here).starts_with(as_path(top))) {
            build.tops.push(here.clone());
        }
        let mut whereabouts = Whereabouts::new(&given, here, &build.tops);
        match whereabouts.refusal() {
            None => {
                (extensions.record, extensions.tracked_build) =
                    (Some(whereabouts.given()), Some(build));
                (self.record, self.began_tracking) = (Some(whereabouts), Some(files::now()));
                eval.db.dependency_rules.are_noted = true;
            }
            Some(warning) => eval.console.warn(warning),
        }
        publish_rmakeflags(&mut self.engine.eval);
    }

    /// To be called once the makefiles have been read, since they may add `-n`.
    pub(super) fn start_tracking(&mut self) {
        let Engine { eval, tables, .. } = &mut self.engine;
        let options = &eval.options;
        let build = options.extensions.tracked_build.clone();
        let Some((whereabouts, build)) = self.record.take().zip(build) else { return };
        let access = match options.extensions.query {
            None if !options.has(Switches::DRY_RUN | Switches::QUESTION) => Access::ReadAndWrite,
            None | Some(Query::Why | Query::Graph(_)) => Access::Read,
            // The other queries do not ask what is out of date.
            Some(_) => return,
        };
        let stdin = self.invocation.stored_stdin.as_ref().map(|file| file.name());
        let tracker = Tracker::new((whereabouts, access), build, stdin, &tables.dates, eval);
        tables.tracker = Some(Box::new(tracker));
    }

    /// The recipe of a makefile may differ on every run, and would then restart make for ever. One
    /// more round is allowed, since it may only have lacked what the first one made.
    pub(super) fn restarting_period(&self) -> Option<Period> {
        let began = self.began_tracking.filter(|_| self.invocation.restarts > 0)?;
        let from =
            self.engine.eval.options.extensions.restarting.map_or(began, |period| period.from);
        Some(Period { from, until: files::now() })
    }
}
