//! `--cache`: opening the stores, passing them on to sub-makes, and the closing line.

use anyhow::{Context, anyhow};

use super::comparisons::Comparisons;
use super::document::json_document;
use super::engine::publish_rmakeflags;
use super::project::project;
use crate::cache::Build;
use crate::eval::Evaluator;
use crate::exec::executors::{self, System};
use crate::options::{CacheOptions, Switches};
use crate::os::{describe, system};
use crate::report::{OutputFile, printable};
use crate::text::path::absolute;
use crate::tools::stages;

const DRY: Switches = Switches::DRY_RUN.union(Switches::QUESTION).union(Switches::TOUCH);

/// To be called once make is in its directory, and before anything is read.
pub(super) fn open_cache(eval: &mut Evaluator) -> Option<Build> {
    if !eval.options.extensions.cache.is_on() {
        return None;
    }
    // A make that a compiler starts is part of one command of the recipe above it.
    if eval.options.extensions.cache.build.is_some()
        && system::environment_variable(stages::STAGE_VARIABLE).is_some()
    {
        return None;
    }
    let build = (!eval.options.is_query()).then(|| join_build(eval));
    if let Some(Err(obstacle)) = &build {
        eval.console.warn(format_args!("warning: going on without the cache: {obstacle}"));
        eval.options.extensions.cache = CacheOptions::default();
    }
    publish_rmakeflags(eval);
    build?.ok().inspect(|build| {
        if !eval.options.has(DRY) {
            build.clear_leftovers();
        }
    })
}

fn join_build(eval: &mut Evaluator) -> anyhow::Result<Build> {
    let given = eval.options.extensions.cache.folder.take().filter(|it| !it.is_empty());
    let given = given.or_else(system::cache_folder);
    let here = eval.console.directory.as_ref().context("the directory is not known")?;
    let project = project(eval, here);
    let folder = absolute(&given.context("HOME is not set")?, here);
    let (build, cached) =
        Build::join(&mut eval.options, &folder, here, &project, executors::around(System))
            .map_err(|error| anyhow!("no temporary folder: {}", describe(&error)))?;
    (eval.options.extensions.cache.folder, eval.executor) = (Some(folder), Box::new(cached));
    if build.is_within_action() {
        eval.add_listener(Box::new(Comparisons { directory: here.clone() }));
    }
    Ok(build)
}

/// To be called once all jobs have ended, also after a signal.
pub(super) fn close_cache(eval: &mut Evaluator, build: Option<Build>) {
    let Some(build) = build else { return };
    if build.is_within_action() {
        build.tell_credentials(&eval.db.private_globals());
    }
    let is_dry = eval.options.has(DRY);
    if !is_dry {
        build.trim_store();
    }
    let Some((line, stats)) = build.end(&mut eval.console).filter(|_| !is_dry) else { return };
    if !eval.options.silent() {
        eval.console.warn(line);
    }
    if let Some((name, stats)) = eval.options.extensions.cache.stats.as_ref().zip(stats) {
        let (document, console) = (json_document(Some(("cache", stats)), None), &mut eval.console);
        if let Err(error) =
            OutputFile::new(name).and_then(|it| it.write(document.as_bytes(), console))
        {
            console.warn(format_args!("warning: {}: {}", printable(name), describe(&error)));
        }
    }
}
