//! `--profile` and `--progress`: keeping a timeline of the build, across sub-makes and restarts.

use super::engine::{Engine, publish_rmakeflags, refuse};
use super::invocation::Invocation;
use crate::error::{Problem, Result, Status};
use crate::eval::Evaluator;
use crate::events::{Event, Phase};
use crate::options::{Format, Topic};
use crate::os::relay::Relay;
use crate::os::streams::Stream;
use crate::os::{describe, system};
use crate::report::timeline::TimelineRecorder;
use crate::report::{OutputFile, Profile, StatusLine, mistaken_trace_name, printable};
use crate::text::path::strip_dot_slash;

/// To be called once the command line is known, and before anything is read.
pub(super) fn start_timeline(
    engine: &mut Engine,
    invocation: &Invocation,
) -> Result<Option<StatusLine>> {
    check_trace_name(&mut engine.eval, invocation)?;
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
        return Ok(None);
    }
    let (make, eval) = (engine.reporter(Topic::Timeline)?, &mut engine.eval);
    if shows_progress {
        eval.options.keep_output_whole();
        eval.resolve_options()?;
    }
    let complain =
        |error: &_| eval.console.warn(format_args!("cannot show progress: {}", describe(error)));
    let has_line = shows_progress && make.journal.is_own();
    let line = has_line.then(|| StatusLine::start(make.journal.name()).inspect_err(complain).ok());
    eval.add_listener(Box::new(TimelineRecorder::new(make, &eval.options)));
    publish_rmakeflags(eval);
    Ok(line.flatten())
}

/// Whoever types `--profile test` means the goal, not a file for the trace.
pub(super) fn check_trace_name(eval: &mut Evaluator, invocation: &Invocation) -> Result {
    trace_name_complaint(eval, invocation)
        .map_or(Ok(()), |complaint| Err(refuse(eval, &complaint, &[])))
}

fn trace_name_complaint(eval: &Evaluator, invocation: &Invocation) -> Option<String> {
    let file = eval.options.extensions.profile.as_ref()?;
    invocation.arguments.windows(2).find(|pair| pair[0] == b"--profile" && pair[1] == *file)?;
    mistaken_trace_name(strip_dot_slash(file), &eval.db)
}

/// A build that failed or was interrupted has a profile too.
pub(super) fn end_timeline(
    engine: &mut Engine,
    invocation: &Invocation,
    line: Option<StatusLine>,
) -> Status {
    let Some(journal) = engine.journal(Topic::Timeline) else { return Status::Success };
    // An error may have cut the reading short.
    let is_refused = !invocation.is_trace_name_checked
        && trace_name_complaint(&engine.eval, invocation).is_some();
    let eval = &mut engine.eval;
    eval.announce(Event::Phase(Phase::Ending));
    drop(line);
    let Some(file) = eval.options.extensions.profile.clone().filter(|_| !is_refused) else {
        return Status::Success;
    };
    let written = journal.read_from(0).and_then(|text| {
        let profile = Profile::from_journal(&text, system::microseconds());
        eval.console.write(Stream::Err, profile.summary().as_bytes());
        OutputFile::new(&file)?.write(&profile.trace(), &mut eval.console)
    });
    match &written {
        Ok(()) => eval.console.warn(format_args!("wrote the trace to {}", printable(&file))),
        Err(error) => eval.console.warn(format_args!("{}: {}", printable(&file), describe(error))),
    }
    if written.is_ok() { Status::Success } else { Status::Failure }
}
