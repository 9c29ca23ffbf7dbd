//! `--summary`: noting the failures of all makes, and listing their causes at the end.

use super::run::Run;
use crate::error::{Problem, Result, Status};
use crate::options::{Format, Topic};
use crate::os::streams::Stream;
use crate::report::summary::{Recorder, Summary};

impl Run {
    /// To be called once make is in its directory, and before anything is read.
    pub(super) fn start_summary(&mut self) -> Result {
        let extensions = &mut self.eval.options.extensions;
        extensions.summarizes &= extensions.query.is_none();
        if !extensions.summarizes {
            return Ok(());
        }
        let journal = self.share(Topic::Failures)?;
        if journal.is_own() && self.eval.options.extensions.format == Format::Json {
            self.eval.console.reserve_stdout().map_err(|error| Problem::io(b"stdout", error))?;
        }
        let (id, directory) = (self.label_jobs(), self.eval.console.directory.as_deref());
        let recorder = Recorder::new(journal, id, directory.unwrap_or_default());
        self.summary = Some(self.listen(recorder));
        Ok(())
    }

    /// To be called once all jobs have ended. The first make gets the summary.
    pub(super) fn end_summary(&mut self, status: Status) -> Option<Summary> {
        let recorder = self.summary.take()?;
        let (db, states) = (&self.eval.db, &self.tables.states);
        recorder.borrow_mut().end(status >= Status::Failure, db, states)
    }

    pub(super) fn print_summary(&mut self, summary: &Summary) {
        if let Some(verdict) = summary.verdict() {
            let console = &mut self.eval.console;
            console.warn(format_args!("summary: {verdict}"));
            console.write(Stream::Err, summary.to_string().as_bytes());
        }
    }
}
