//! `--profile` and `--progress`: keeping a timeline of the build, across sub-makes and restarts.

use std::io;

use super::run::{Run, Timeline};
use crate::error::{Problem, Result, Status};
use crate::events::{Event, Phase};
use crate::options::{Format, Topic};
use crate::os::journal::Journal;
use crate::os::relay::Relay;
use crate::os::streams::Stream;
use crate::os::{describe, system};
use crate::report::safe::printable;
use crate::report::timeline::Recorder;
use crate::report::{OutputFile, Profile, StatusLine, mistaken_trace_name};
use crate::text::path::strip_dot_slash;

impl Run {
    /// To be called once the command line is known, and before anything is read.
    pub(super) fn start_timeline(&mut self) -> Result {
        self.refuse_mistaken_trace_name()?;
        if let Some(file) = &self.eval.options.extensions.profile {
            OutputFile::new(file).map_err(|error| Problem::io(file, error))?;
        }
        let inherited = self.join_journal(Topic::Timeline)?;
        let is_first = inherited.as_ref().is_none_or(|journal| journal.is_own());
        let extensions = &mut self.eval.options.extensions;
        let is_building = extensions.query.is_none() && extensions.format == Format::Text;
        extensions.shows_progress =
            extensions.shows_progress && is_building && (!is_first || Relay::is_possible());
        let shows_progress = extensions.shows_progress;
        if inherited.is_none() && !shows_progress && extensions.profile.is_none() {
            return Ok(());
        }
        let journal = self.share(Topic::Timeline)?;
        if shows_progress {
            self.show_progress(&journal)?;
        }

        let (id, eval) = (self.label_jobs(), &mut self.eval);
        let directory = eval.console.directory.as_deref().unwrap_or_default();
        eval.add_listener(Box::new(Recorder::new(journal, id, directory, &eval.options)));
        self.publish_rmakeflags();
        Ok(())
    }

    /// To be called once the targets are known, and before any is made.
    pub(super) fn check_trace_name(&mut self) -> Result {
        self.refuse_mistaken_trace_name().inspect(|()| self.timeline.is_name_checked = true)
    }

    /// Whoever types `--profile test` means the goal, not a file for the trace.
    fn refuse_mistaken_trace_name(&mut self) -> Result {
        self.trace_name_complaint().map_or(Ok(()), |complaint| Err(self.refuse(&complaint, &[])))
    }

    fn trace_name_complaint(&self) -> Option<String> {
        let file = self.eval.options.extensions.profile.as_ref()?;
        self.arguments.windows(2).find(|pair| pair[0] == b"--profile" && pair[1] == *file)?;
        mistaken_trace_name(strip_dot_slash(file), &self.eval.db)
    }

    fn show_progress(&mut self, journal: &Journal) -> Result {
        self.eval.options.keep_output_whole();
        self.eval.resolve_options()?;
        if journal.is_own() {
            let complain = |error: &io::Error| {
                self.eval.console.warn(format_args!("cannot show progress: {}", describe(error)));
            };
            self.timeline.display = StatusLine::start(journal.name()).inspect_err(complain).ok();
        }
        Ok(())
    }

    /// A build that failed or was interrupted has a profile too.
    pub(super) fn end_timeline(&mut self) -> Status {
        let Some(journal) = self.journal(Topic::Timeline) else { return Status::Success };
        let Timeline { display, is_name_checked } = std::mem::take(&mut self.timeline);
        // An error may have cut the reading short.
        let is_refused = !is_name_checked && self.trace_name_complaint().is_some();
        let eval = &mut self.eval;
        eval.announce(Event::Phase(Phase::Ending));
        drop(display);
        let Some(file) = eval.options.extensions.profile.clone().filter(|_| !is_refused) else {
            return Status::Success;
        };
        let written = journal.read_from(0).and_then(|text| {
            let profile = Profile::from_journal(&text, system::microseconds());
            eval.console.write(Stream::Err, (profile.summary().join("\n") + "\n").as_bytes());
            OutputFile::new(&file)?.write(&profile.trace(), &mut eval.console)
        });
        match &written {
            Ok(()) => eval.console.warn(format_args!("wrote the trace to {}", printable(&file))),
            Err(error) => {
                eval.console.warn(format_args!("{}: {}", printable(&file), describe(error)))
            }
        }
        if written.is_ok() { Status::Success } else { Status::Failure }
    }
}
