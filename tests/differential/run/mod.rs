//! Runs a case under one make. Every make gets the same directory and the same name.

mod capture;
mod gate;
mod processes;
mod watch;

use std::os::unix::fs::symlink;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use crate::case::Case;
use crate::common::process::{self, Status};
use crate::common::sandbox::Sandbox;
use crate::observation::Observation;
use capture::Terminal;
pub use watch::Limit;

/// What `free` does in the make.
#[derive(Clone, Copy, PartialEq)]
pub enum Free {
    AsUsual,
    /// This changes nothing for a sound program.
    Nothing,
}

pub struct Runner {
    sandbox: Sandbox,
    terminal: Terminal,
    gate_library: PathBuf,
    no_free_library: PathBuf,
}

impl Runner {
    pub fn new(make: &Path) -> io::Result<Self> {
        if !Path::new("/proc/thread-self/children").exists() {
            return Err(io::Error::other("the gate for parallel jobs needs Linux's /proc"));
        }
        let sandbox = Sandbox::new(make)?;
        Ok(Self {
            terminal: Terminal::open()?,
            gate_library: build_library(&sandbox, "gate", include_str!("gate.c"))?,
            no_free_library: build_library(&sandbox, "no-free", "void free(void *block) {}\n")?,
            sandbox,
        })
    }

    pub fn run(
        &self,
        make: &Path,
        case: &Case,
        free: Free,
        limit: Limit,
    ) -> io::Result<Observation> {
        let mut command = self.sandbox.command(self.lay_out(make, case)?);
        command.arg0("make").args(&case.arguments).envs(case.variables());
        let gate = case.gate.map(|_| &self.gate_library);
        let no_free = (free == Free::Nothing).then_some(&self.no_free_library);
        let libraries = env::join_paths(gate.into_iter().chain(no_free));
        let libraries = libraries.map_err(io::Error::other)?;
        command.envs((!libraries.is_empty()).then_some(("LD_PRELOAD", libraries)));
        command.envs(case.terminal.map(|_| ("TERM", "xterm")));
        let outcome = if case.is_plain() {
            process::run(&mut command, limit.elapsed)?
        } else {
            watch::run(&mut command, case, &self.terminal, limit)?
        };
        Observation::new(case, &outcome, &self.sandbox.dir())
    }

    /// Writes the files afresh, and returns a link to `make` that is first on `PATH`.
    fn lay_out(&self, make: &Path, case: &Case) -> io::Result<PathBuf> {
        let dir = self.sandbox.dir();
        // A make that crashed has left its fifo, in the way of the next with that process id.
        for leftover in fs::read_dir(dir.with_file_name("tmp"))? {
            fs::remove_file(leftover?.path())?;
        }
        fs::remove_dir_all(&dir)?;
        fs::create_dir(&dir)?;
        for (name, file) in &case.files {
            self.sandbox.write(name, file.text.as_bytes(), file.age)?;
        }
        let link = dir.with_file_name("bin").join("make");
        fs::remove_file(&link)?;
        symlink(make, &link)?;
        Ok(link)
    }
}

fn build_library(sandbox: &Sandbox, name: &str, source: &str) -> io::Result<PathBuf> {
    sandbox.write(format!("../{name}.c"), source.as_bytes(), 0)?;
    if sandbox.shell(&format!("plugin ../{name}.c"))?.status != Status::SUCCESS {
        return Err(io::Error::other(format!("cannot build {name}.c as a shared library")));
    }
    Ok(sandbox.dir().with_file_name(format!("{name}.so")))
}
