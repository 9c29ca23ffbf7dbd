//! `--profile` and `--progress`: keeping a timeline of the build, across sub-makes and restarts.

use super::engine::{Engine, publish_rmakeflags};
use crate::error::{Result, Status};
use crate::events::{Event, Phase};
use crate::options::{Format, Topic};
use crate::os::relay::Relay;
use crate::os::streams::Stream;
use crate::os::{describe, system};
use crate::report::timeline::TimelineRecorder;
use crate::report::{OutputFile, Profile, StatusLine, printable};

/// To be called once the command line is known, and before anything is read.
pub(super) fn start_timeline(engine: &mut Engine) -> Result<Option<StatusLine>> {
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

/// A build that failed or was interrupted has a profile too.
pub(super) fn end_timeline(engine: &mut Engine, line: Option<StatusLine>) -> Status {
    let Some(journal) = engine.journal(Topic::Timeline) else { return Status::Success };
    let eval = &mut engine.eval;
    eval.announce(Event::Phase(Phase::Ending));
    drop(line);
    let Some(file) = eval.options.extensions.profile.clone() else {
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
