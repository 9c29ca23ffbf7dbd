//! `--track`: finding the record, passing it on to sub-makes, and closing it.

use super::engine::publish_rmakeflags;
use super::run::Run;
use crate::options::{Period, Query, Switches};
use crate::os::files;
use crate::record::{Access, Folder, NewerFormat};
use crate::text::show;
use crate::track::Tracker;

impl Run {
    /// To be called once make is in its directory, and before anything is read.
    pub(super) fn find_record(&mut self) {
        let eval = &mut self.engine.eval;
        let Some(given) = eval.options.extensions.record.take() else { return };
        // Make has said already that it cannot tell where it is.
        let Some(here) = &eval.console.directory else {
            return publish_rmakeflags(&mut self.engine.eval);
        };
        let path = Folder::locate(&given, here);
        match Folder::open(&path) {
            Ok(folder) => {
                (self.record, self.began_tracking) = (Some(folder), Some(files::now()));
                eval.options.extensions.record = Some(path);
                eval.db.dependency_rules.are_noted = true;
            }
            Err(NewerFormat(version)) => eval.console.warn(format_args!(
                "warning: the record in {} has format {version}, from a newer rmake; going by times alone",
                show(&path)
            )),
        }
        publish_rmakeflags(&mut self.engine.eval);
    }

    /// To be called once the makefiles have been read, since they may add `-n`.
    pub(super) fn start_tracking(&mut self) {
        let Some(folder) = self.record.take() else { return };
        let options = &self.engine.eval.options;
        let access = match options.extensions.query {
            None if !options.has(Switches::DRY_RUN | Switches::QUESTION) => Access::ReadAndWrite,
            None | Some(Query::Why | Query::Graph(_)) => Access::Read,
            // The other queries do not ask what is out of date.
            Some(_) => return,
        };
        let tracker =
            Tracker::new(folder, access, &self.engine.tables.dates, &mut self.engine.eval);
        self.engine.tables.tracker = Some(Box::new(tracker));
    }

    pub(super) fn close_record(&mut self) {
        if let Some(tracker) = &mut self.engine.tables.tracker {
            tracker.close(&mut self.engine.eval, &self.engine.tables.states);
        }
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
