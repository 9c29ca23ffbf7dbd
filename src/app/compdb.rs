//! `--compdb`: a dry run in which every goal is out of date.

use super::engine::Engine;
use super::query::{refuse_unknown, rehearse, reopen_targets};
use crate::error::{Problem, Result, Status};
use crate::options::Topic;
use crate::query::compdb::{CommandCollector, CompilationDatabase};
use crate::report::{OutputFile, count, printable};

pub(super) fn write_compdb(engine: &mut Engine, file: &[u8]) -> Result<Status> {
    let journal = engine.share(Topic::Query)?;
    engine.eval.add_listener(Box::new(CommandCollector::new(journal.clone())));
    reopen_targets(engine);
    let goals = engine.requested_goals()?;
    let status = rehearse(engine, &goals)?;
    if status == Status::Success {
        refuse_unknown(&mut engine.eval, &goals)?;
    }
    if !journal.is_own() {
        return Ok(status);
    }
    let (eval, name) = (&mut engine.eval, printable(file));
    if status != Status::Success && !eval.options.keep_going() {
        eval.console.warn(format_args!("{name} was not written; -k writes what can be found"));
        return Ok(status);
    }
    let findings = journal.read_from(0).map_err(|error| Problem::io(journal.name(), error))?;
    let database = CompilationDatabase::from_journal(&findings);
    let json = database.json().map_err(|error| Problem::io(file, error))?;
    // The editor is outside the namespace.
    let json = eval.options.extensions.moved().map(|it| it.reversed().apply(&json)).unwrap_or(json);
    for warning in database.warnings() {
        eval.console.warn(format_args!("warning: {warning}"));
    }
    let output = OutputFile::new(file).map_err(|error| Problem::io(file, error))?;
    if database.size() == 0 && output.contents().is_some_and(CompilationDatabase::has_entries) {
        let advice = "name the goals that compile";
        eval.console.warn(format_args!("found no compilation, so {name} is kept; {advice}"));
        return Ok(status);
    }
    output.write(&json, &mut eval.console).map_err(|error| Problem::io(file, error))?;
    if !eval.options.silent() && file != b"-" {
        eval.console
            .warn(format_args!("wrote {} to {name}", count(database.size(), "compilation")));
    }
    Ok(status)
}
