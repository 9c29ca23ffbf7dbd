//! The names of the files and folders that rmake's own options give.

use std::io;

use super::engine::refuse;
use super::invocation::Invocation;
use crate::error::{Problem, Result};
use crate::eval::Evaluator;
use crate::report::{OutputFile, ReportOption, mistaken_name};
use crate::text::path::strip_dot_slash;

/// The shell leaves the `~` of `--cache=~/store` alone.
pub(super) fn expand_tildes(eval: &mut Evaluator) -> Result {
    if !eval.options.extensions.names().any(|it| it.starts_with(b"~")) {
        return Ok(());
    }
    let mut extensions = eval.options.extensions.clone();
    for name in extensions.names() {
        *name = eval.expand_tilde(name)?.into_owned();
    }
    eval.options.extensions = extensions;
    Ok(())
}

/// Fails now, and not after a long run, if a report cannot be written or has a mistaken name.
pub(super) fn check_report_files(eval: &mut Evaluator, invocation: &Invocation) -> Result {
    refuse_mistaken_names(eval, invocation)?;
    let extensions = &eval.options.extensions;
    let mut taken = Vec::from_iter(extensions.advice.baseline.as_deref().map(strip_dot_slash));
    for name in extensions.report_files() {
        let file = OutputFile::new(name).map_err(|error| Problem::io(name, error))?;
        if matches!(file, OutputFile::Regular(_)) && taken.contains(&strip_dot_slash(name)) {
            return Err(Problem::io(name, io::Error::other("two options name this file")).into());
        }
        taken.push(strip_dot_slash(name));
    }
    Ok(())
}

/// Whoever types `--profile test` means the goal, not a file for the trace.
pub(super) fn refuse_mistaken_names(eval: &mut Evaluator, invocation: &Invocation) -> Result {
    drop_mistaken_names(eval, invocation)
        .map_or(Ok(()), |complaint| Err(refuse(eval, &complaint, &[])))
}

/// Keeps a report from being written under such a name, and returns the complaint.
pub(super) fn drop_mistaken_names(eval: &mut Evaluator, invocation: &Invocation) -> Option<String> {
    let (extensions, db) = (&mut eval.options.extensions, &eval.db);
    let reports = [
        (ReportOption::PROFILE, &mut extensions.profile),
        (ReportOption::STATS, &mut extensions.cache.stats),
    ];
    let complaints = reports.map(|(option, file)| {
        let (name, mut pairs) = (file.as_ref()?, invocation.arguments.windows(2));
        pairs.find(|pair| pair[0] == option.spelling.as_bytes() && pair[1] == *name)?;
        mistaken_name(&option, strip_dot_slash(name), db).inspect(|_| *file = None)
    });
    complaints.into_iter().flatten().next()
}
