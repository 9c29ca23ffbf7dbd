//! `--summary`: noting the failures of all makes, and listing their causes at the end.

use super::engine::{Engine, Heard};
use crate::console::Console;
use crate::error::{Problem, Result};
use crate::options::{Format, Topic};
use crate::os::streams::Stream;
use crate::report::summary::{FailureRecorder, Summary};

/// To be called once make is in its directory, and before anything is read.
pub(super) fn start_summary(engine: &mut Engine) -> Result<Option<Heard<FailureRecorder>>> {
    let extensions = &mut engine.eval.options.extensions;
    extensions.summarizes &= extensions.query.is_none();
    if !extensions.summarizes {
        return Ok(None);
    }
    let make = engine.reporter(Topic::Failures)?;
    if make.journal.is_own() && engine.eval.options.extensions.format == Format::Json {
        engine.eval.console.reserve_stdout().map_err(|error| Problem::io(b"stdout", error))?;
    }
    Ok(Some(engine.listen(FailureRecorder::new(make))))
}

pub(super) fn print_summary(console: &mut Console, summary: &Summary) {
    if let Some(verdict) = summary.verdict() {
        console.warn(format_args!("summary: {verdict}"));
        console.write(Stream::Err, summary.to_string().as_bytes());
    }
}
