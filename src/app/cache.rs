//! `--cache`: opening the stores, passing them on to sub-makes, and the closing line.

use anyhow::{Context, anyhow};

use super::engine::publish_rmakeflags;
use super::project::project;
use crate::cache::Build;
use crate::eval::Evaluator;
use crate::exec::executors::{self, System};
use crate::options::{CacheOptions, Switches};
use crate::os::{describe, system};
use crate::text::path::absolute;

const DRY: Switches = Switches::DRY_RUN.union(Switches::QUESTION).union(Switches::TOUCH);

/// To be called once make is in its directory, and before anything is read.
pub(super) fn open_cache(eval: &mut Evaluator) -> Option<Build> {
    if !eval.options.extensions.cache.is_on() {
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
    let here = eval.console.directory.as_ref().context("the directory is not known")?;
    let project = project(eval, here);
    let options = &mut eval.options.extensions.cache;
    let given = options.folder.take().filter(|it| !it.is_empty()).or_else(system::cache_folder);
    let folder = absolute(&given.context("HOME is not set")?, here);
    let (build, cached) = Build::join(options, &folder, here, &project, executors::around(System))
        .map_err(|error| anyhow!("no temporary folder: {}", describe(&error)))?;
    (options.folder, eval.executor) = (Some(folder), Box::new(cached));
    Ok(build)
}

/// To be called once all jobs have ended, also after a signal.
pub(super) fn close_cache(eval: &mut Evaluator, build: Option<Build>) {
    let Some(build) = build else { return };
    let is_dry = eval.options.has(DRY);
    if !is_dry {
        build.trim_store();
    }
    let line = build.end(&mut eval.console);
    if let Some(line) = line.filter(|_| !is_dry && !eval.options.silent()) {
        eval.console.warn(line);
    }
}
