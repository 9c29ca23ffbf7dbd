//! `--audit`: watching the recipes of all makes, and reporting at the end.

use std::time::Duration;

use super::advice::{Coverage, act_on, sarif_document};
use super::document::json_document;
use super::engine::{Engine, Heard, publish_rmakeflags};
use super::invocation::Invocation;
use crate::advice::StartRecorder;
use crate::audit::{Audit, AuditRecorder};
use crate::error::{Result, Status};
use crate::options::{Jobs, Topic};
use crate::os::describe;
use crate::os::observe::host;
use crate::os::streams::Stream;
use crate::report::{OutputFile, printable};

/// File times advance in steps of up to 10 ms. After this long, what the build writes can be told
/// from what was there before.
const TICK: Duration = Duration::from_millis(11);

/// To be called once make is in its directory, and before anything is read.
pub(super) fn start_audit(
    engine: &mut Engine,
    invocation: &Invocation,
) -> Result<Option<Heard<AuditRecorder>>> {
    let extensions = &mut engine.eval.options.extensions;
    let file = extensions.audit.as_ref().and_then(|audit| audit.file.as_ref());
    // A query audits nothing, and a sub-make with a file of its own has an audit of its own.
    let (is_query, has_file) = (extensions.query.is_some(), file.is_some());
    let shared = &mut extensions.journals[Topic::Audit as usize];
    let is_wanted = extensions.audit.is_some() || shared.is_some();
    shared.take_if(|it| is_query || (has_file && !it.is_own()));
    let recorder =
        (is_wanted && !is_query).then(|| record_audit(engine, invocation)).transpose()?;
    if is_wanted {
        publish_rmakeflags(&mut engine.eval);
    }
    Ok(recorder)
}

fn record_audit(engine: &mut Engine, invocation: &Invocation) -> Result<Heard<AuditRecorder>> {
    let make = engine.reporter(Topic::Audit)?;
    let (eval, is_first) = (&engine.eval, make.journal.is_own());
    let start = StartRecorder::new(invocation.origin.as_deref(), &invocation.arguments);
    let mut recorder = AuditRecorder::new(make, start);
    // A recipe that runs make without `$(MAKE)` is watched as a whole. The cache has its own way in.
    recorder.is_guest = !is_first && !eval.options.extensions.cache.is_on() && host::join();
    // The user's `-j1` holds only for this run, and so does one that a sub-make inherits.
    let is_one = |jobs| jobs == Some(Jobs::AtMost(1));
    recorder.may_be_held_to_one_job =
        !is_one(eval.options.jobs) || !is_first && is_one(invocation.given_jobs);
    if is_first && invocation.restarts == 0 {
        std::thread::sleep(TICK);
    }
    Ok(engine.listen(recorder))
}

/// To be called once all jobs have ended. Returns the status that make is to end with.
pub(super) fn end_audit(
    engine: &mut Engine,
    invocation: &Invocation,
    recorder: Heard<AuditRecorder>,
    build: Status,
) -> Status {
    // If a sub-make cannot add its record, the first make reports that it has not heard of it.
    let added = recorder.borrow_mut().end(&engine.eval, &engine.tables.states);
    let Some(journal) = engine.journal(Topic::Audit).filter(|it| it.is_own()) else { return build };
    let text = added.and_then(|()| journal.read_from(0));
    let console = &mut engine.eval.console;
    let mut audit = match text {
        Ok(text) => Audit::from_journal(&text, build >= Status::Failure),
        Err(error) => {
            console.warn(format_args!("audit: temporary file: {}", describe(&error)));
            return build.max(Status::Failure);
        }
    };
    let has_seen_nothing = audit.has_seen_nothing();
    let is_whole = build == Status::Success && !has_seen_nothing;
    let coverage = if is_whole { Coverage::Whole } else { Coverage::Partial };
    let eval = &mut engine.eval;
    let outcome = act_on(&mut audit, coverage, eval, invocation);
    if let Some(report) = Some(audit.to_string()).filter(|it| !it.is_empty()) {
        eval.console.write(Stream::Err, report.as_bytes());
    }
    eval.console.warn(format_args!("audit: {}", audit.verdict()));
    outcome.remark(eval);
    let status = build
        .max(if has_seen_nothing { Status::OutOfDate } else { Status::Success })
        .max(outcome.status);

    let (extensions, console) = (&eval.options.extensions, &mut eval.console);
    let file = extensions.audit.as_ref().and_then(|it| it.file.as_deref());
    let (file, document) = match file {
        _ if extensions.advice.wants_sarif => {
            (file.unwrap_or(b"-"), sarif_document(&audit, coverage))
        }
        Some(file) => (file, json_document(Some(("audit", audit)), None)),
        None => return status,
    };
    match OutputFile::new(file).and_then(|it| it.write(document.as_bytes(), console)) {
        Ok(()) => status,
        Err(error) => {
            console.warn(format_args!("{}: {}", printable(file), describe(&error)));
            status.max(Status::Failure)
        }
    }
}
