//! `--profile` and `--progress`: keeping a timeline of the build, across sub-makes and restarts.

use std::io;

use super::engine::{Engine, publish_rmakeflags, refuse};
use super::invocation::Invocation;
use crate::error::{Problem, Result, Status};
use crate::eval::Evaluator;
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

/// What `--profile` and `--progress` keep open during a build.
#[derive(Default)]
pub(super) struct Timeline {
    pub display: Option<StatusLine>,
    /// The name of the trace is known to be no target.
    pub is_name_checked: bool,
}

/// To be called once the command line is known, and before anything is read.
pub(super) fn start_timeline(
    engine: &mut Engine,
    invocation: &Invocation,
    timeline: &mut Timeline,
) -> Result {
    refuse_mistaken_trace_name(&mut engine.eval, invocation)?;
    if let Some(file) = &engine.eval.options.extensions.profile {
        OutputFile::new(file).map_err(|error| Problem::io(file, error))?;
    }
    let inherited = engine.join_journal(Topic::Timeline)?;
    let is_first = inherited.as_ref().is_none_or(|journal| journal.is_own());
    let extensions = &mut engine.eval.options.extensions;
    let is_building = extensions.query.is_none() && extensions.format == Format::Text;
    extensions.shows_progress =
        extensions.shows_progress && is_building && (!is_first || Relay::is_possible());
    let shows_progress = extensions.shows_progress;
    if inherited.is_none() && !shows_progress && extensions.profile.is_none() {
        return Ok(());
    }
    let journal = engine.share(Topic::Timeline)?;
    if shows_progress {
        show_progress(&mut engine.eval, timeline, &journal)?;
    }

    let (id, eval) = (engine.label_jobs(), &mut engine.eval);
    let directory = eval.console.directory.as_deref().unwrap_or_default();
    eval.add_listener(Box::new(Recorder::new(journal, id, directory, &eval.options)));
    publish_rmakeflags(&mut engine.eval);
    Ok(())
}

/// To be called once the targets are known, and before any is made.
pub(super) fn check_trace_name(
    eval: &mut Evaluator,
    invocation: &Invocation,
    timeline: &mut Timeline,
) -> Result {
    refuse_mistaken_trace_name(eval, invocation).inspect(|()| timeline.is_name_checked = true)
}

/// Whoever types `--profile test` means the goal, not a file for the trace.
fn refuse_mistaken_trace_name(eval: &mut Evaluator, invocation: &Invocation) -> Result {
    trace_name_complaint(eval, invocation)
        .map_or(Ok(()), |complaint| Err(refuse(eval, &complaint, &[])))
}

fn trace_name_complaint(eval: &Evaluator, invocation: &Invocation) -> Option<String> {
    let file = eval.options.extensions.profile.as_ref()?;
    invocation.arguments.windows(2).find(|pair| pair[0] == b"--profile" && pair[1] == *file)?;
    mistaken_trace_name(strip_dot_slash(file), &eval.db)
}

fn show_progress(eval: &mut Evaluator, timeline: &mut Timeline, journal: &Journal) -> Result {
    eval.options.keep_output_whole();
    eval.resolve_options()?;
    if journal.is_own() {
        let complain = |error: &io::Error| {
            eval.console.warn(format_args!("cannot show progress: {}", describe(error)));
        };
        timeline.display = StatusLine::start(journal.name()).inspect_err(complain).ok();
    }
    Ok(())
}

/// A build that failed or was interrupted has a profile too.
pub(super) fn end_timeline(
    engine: &mut Engine,
    invocation: &Invocation,
    timeline: &mut Timeline,
) -> Status {
    let Some(journal) = engine.journal(Topic::Timeline) else { return Status::Success };
    let Timeline { display, is_name_checked } = std::mem::take(timeline);
    // An error may have cut the reading short.
    let is_refused = !is_name_checked && trace_name_complaint(&engine.eval, invocation).is_some();
    let eval = &mut engine.eval;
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
        Err(error) => eval.console.warn(format_args!("{}: {}", printable(&file), describe(error))),
    }
    if written.is_ok() { Status::Success } else { Status::Failure }
}
