//! Puts ccache between a build and its compilers.

use std::collections::HashMap;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result};

use crate::step;

pub struct Ccache {
    program: PathBuf,
    /// Here the names of the compilers lead to ccache.
    folder: PathBuf,
}

impl Ccache {
    pub fn find(scratch: &Path) -> Result<Option<Self>> {
        let Ok(program) = which::which("ccache") else {
            eprintln!("ccache is not installed");
            return Ok(None);
        };
        let folder = scratch.join("ccache");
        fs::create_dir(&folder)?;
        let names = ["cc", "c++", "gcc", "g++", "clang", "clang++"].into_iter();
        for name in names.filter(|name| which::which(name).is_ok()) {
            symlink(&program, folder.join(name))?;
        }
        Ok(Some(Self { program, folder }))
    }

    pub fn around(&self, mut command: Command, store: &Path) -> Result<Command> {
        let path = command.get_envs().find(|it| it.0 == "PATH").and_then(|it| it.1);
        let rest = env::split_paths(path.unwrap_or_default());
        let path = env::join_paths([self.folder.clone()].into_iter().chain(rest))?;
        command.env("PATH", path).env("CCACHE_DIR", store);
        Ok(command)
    }

    /// Of the compilations that have used `store`.
    pub fn hits_and_misses(&self, store: &Path) -> Result<(u64, u64)> {
        let mut command = Command::new(&self.program);
        let text = step::text(command.arg("--print-stats").env("CCACHE_DIR", store))?;
        let counts: HashMap<_, _> = text.lines().filter_map(|it| it.split_once('\t')).collect();
        let count = |name| {
            let count = counts.get(name).and_then(|it| it.parse::<u64>().ok());
            count.with_context(|| format!("ccache does not count {name}"))
        };
        Ok((count("direct_cache_hit")? + count("preprocessed_cache_hit")?, count("cache_miss")?))
    }
}
