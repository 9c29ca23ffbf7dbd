//! `--cache`: opening the stores, passing them on to sub-makes, and the closing line.

use super::run::Run;
use crate::cache::Build;
use crate::error::Result;
use crate::exec::executors::{self, System};
use crate::options::{CacheOptions, Switches};
use crate::os::{describe, system};
use crate::text::path::{absolute, join};

impl Run {
    /// To be called once make is in its directory, and before anything is read.
    pub(super) fn open_cache(&mut self) -> Result {
        if !self.eval.options.extensions.cache.is_on() {
            return Ok(());
        }
        if let Err(obstacle) = self.join_build() {
            self.eval.console.warn(format_args!("warning: going on without the cache: {obstacle}"));
            self.eval.options.extensions.cache = CacheOptions::default();
        }
        self.publish_rmakeflags();
        Ok(())
    }

    fn join_build(&mut self) -> std::result::Result<(), String> {
        if self.eval.options.is_query() {
            return Ok(());
        }
        let options = &mut self.eval.options.extensions.cache;
        let here = self.eval.console.directory.as_ref().ok_or("the directory is not known")?;
        let given = options.folder.take().filter(|it| !it.is_empty()).or_else(usual_folder);
        let folder = absolute(&given.ok_or("HOME is not set")?, here);
        let (build, cached) = Build::join(options, &folder, here, executors::around(System))
            .map_err(|error| format!("no temporary folder: {}", describe(&error)))?;
        options.folder = Some(folder);
        self.cache = Some(build);
        self.eval.executor = Box::new(cached);
        Ok(())
    }

    /// To be called once all jobs have ended, also after a signal.
    pub(super) fn close_cache(&mut self) {
        let Some(build) = self.cache.take() else { return };
        let eval = &mut self.eval;
        let is_dry = eval.options.has(Switches::DRY_RUN | Switches::QUESTION | Switches::TOUCH);
        if !is_dry {
            build.trim_store();
        }
        let line = build.end(&mut eval.console);
        if let Some(line) = line.filter(|_| !is_dry && !eval.options.silent()) {
            eval.console.warn(line);
        }
    }
}

fn usual_folder() -> Option<Vec<u8>> {
    let path_in = |name| system::environment_variable(name).filter(|it| it.starts_with(b"/"));
    let home = || path_in("HOME").or_else(|| system::home_directory(None));
    Some(join(&path_in("XDG_CACHE_HOME").or_else(|| Some(join(&home()?, b".cache")))?, b"rmake"))
}
