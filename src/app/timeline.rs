//! `--profile` and `--progress`: keeping a timeline of the build, across sub-makes and restarts.

use std::io;
use std::rc::Rc;

use super::run::{Run, Timeline};
use crate::db::Export;
use crate::error::{Problem, Result, Status, Stop};
use crate::events::{Event, Phase};
use crate::options::{Format, SharedFile};
use crate::os::relay::Relay;
use crate::os::streams::Stream;
use crate::os::{describe, system};
use crate::report::safe::printable;
use crate::report::timeline::{JobId, Recorder};
use crate::report::{Journal, OutputFile, Profile, StatusLine, mistaken_trace_name};
use crate::text::path::strip_dot_slash;

impl Run {
    /// To be called once the command line is known, and before anything is read.
    pub(super) fn start_timeline(&mut self) -> Result {
        self.refuse_mistaken_trace_name()?;
        let extensions = &mut self.eval.options.extensions;
        let is_first = extensions.timeline.as_ref().is_none_or(SharedFile::is_own);
        let is_building = extensions.query.is_none() && extensions.format == Format::Text;
        extensions.shows_progress =
            extensions.shows_progress && is_building && (!is_first || Relay::is_possible());
        if let Some(file) = &extensions.profile {
            OutputFile::new(file).map_err(|error| Problem::io(file, error))?;
        }
        let journal = match extensions.timeline.take() {
            Some(timeline) if is_first => Journal::adopt(&timeline.file),
            // The make that it belongs to may be gone, or another user's.
            Some(timeline) => match Journal::open(&timeline.file) {
                Ok(journal) => Ok(journal).inspect(|_| extensions.timeline = Some(timeline)),
                Err(_) => return self.start_timeline(),
            },
            None if extensions.shows_progress || extensions.profile.is_some() => Journal::create(),
            None => return Ok(()),
        };
        let journal = Rc::new(journal.map_err(|error| Problem::io(b"temporary file", error))?);
        extensions.timeline.get_or_insert_with(|| SharedFile::own(journal.name()));
        self.timeline.journal = Some(journal.clone());
        if extensions.shows_progress {
            self.show_progress(&journal)?;
        }

        let eval = &mut self.eval;
        let directory = eval.console.directory.as_deref().unwrap_or_default();
        let recorder = Recorder::new(journal.clone(), directory, &eval.options);
        self.jobs.label = Some(recorder.job_label());
        let inherited_label = eval.db.name(JobId::VARIABLE.as_bytes());
        eval.export_global(inherited_label, Export::Never);
        eval.add_listener(Box::new(recorder));
        self.publish_rmakeflags();
        Ok(())
    }

    /// To be called once the targets are known, and before any is made.
    pub(super) fn check_trace_name(&mut self) -> Result {
        self.refuse_mistaken_trace_name().inspect(|()| self.timeline.is_name_checked = true)
    }

    /// Whoever types `--profile test` means the goal, not a file for the trace.
    fn refuse_mistaken_trace_name(&mut self) -> Result {
        let Some(complaint) = self.trace_name_complaint() else { return Ok(()) };
        self.eval.console.warn(format_args!("*** {complaint}.  Stop."));
        Err(Box::new(Stop::Exit(Status::Failure)))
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

    /// Gives the terminal back. Adds the option with which the new make is to go on
    /// with the timeline, if that is this make's own.
    pub(super) fn hand_over_timeline(&mut self, flags: &mut Vec<u8>) {
        self.timeline.display = None;
        let timeline = self.eval.options.extensions.timeline.as_ref().filter(|it| it.is_own());
        timeline.inspect(|timeline| timeline.render("timeline", flags));
    }

    /// A build that failed or was interrupted has a profile too.
    pub(super) fn end_timeline(&mut self) -> Status {
        let Timeline { journal: Some(journal), display, is_name_checked } =
            std::mem::take(&mut self.timeline)
        else {
            return Status::Success;
        };
        // An error may have cut the reading short.
        let is_refused = !is_name_checked && self.trace_name_complaint().is_some();
        let eval = &mut self.eval;
        eval.announce(Event::Phase(Phase::Ending));
        drop(display);
        let Some(file) = eval.options.extensions.profile.clone().filter(|_| !is_refused) else {
            journal.remove();
            return Status::Success;
        };
        let written = journal.read_from(0).and_then(|text| {
            let profile = Profile::from_journal(&text, system::microseconds());
            eval.console.write(Stream::Err, (profile.summary().join("\n") + "\n").as_bytes());
            OutputFile::new(&file)?.write(&profile.trace(), &mut eval.console)
        });
        journal.remove();
        match &written {
            Ok(()) => eval.console.warn(format_args!("wrote the trace to {}", printable(&file))),
            Err(error) => {
                eval.console.warn(format_args!("{}: {}", printable(&file), describe(error)))
            }
        }
        if written.is_ok() { Status::Success } else { Status::Failure }
    }
}
