//! Finds the build tools and gives each the same surroundings.

use std::env;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::os::unix::fs::symlink;
use std::path::{self, Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Rmake,
    /// rmake with `--track`.
    Tracked,
    Gnu,
    Ninja,
    Kati,
}

impl Kind {
    pub const PEERS: [Kind; 3] = [Kind::Gnu, Kind::Ninja, Kind::Kati];

    pub fn name(self) -> &'static str {
        match self {
            Kind::Rmake => "rmake",
            Kind::Tracked => "rmake --track",
            Kind::Gnu => "GNU Make",
            Kind::Ninja => "Ninja",
            Kind::Kati => "kati",
        }
    }

    fn command(self) -> &'static str {
        match self {
            Kind::Rmake | Kind::Tracked | Kind::Gnu => "make",
            Kind::Ninja => "ninja",
            Kind::Kati => "ckati",
        }
    }
}

pub struct Tool {
    pub kind: Kind,
    /// A link to the program. Both makes run as `make`, so that their messages are alike.
    pub link: PathBuf,
    /// Has nothing of cargo's, whose library path would slow every process down, and nothing that
    /// makes read, such as `MAKEFLAGS`. `PATH` leads sub-makes back to the link.
    pub environment: Vec<(&'static str, OsString)>,
}

/// rmake, then each peer that is installed and not skipped. Their links go under `scratch`.
pub fn find(rmake: &Path, skipped: &[Kind], scratch: &Path) -> Result<Vec<Tool>> {
    let mut tools = vec![Tool::new(Kind::Rmake, &locate(rmake)?, scratch)?];
    for kind in Kind::PEERS.into_iter().filter(|it| !skipped.contains(it)) {
        let program = match env::var_os("RMAKE_REFERENCE") {
            Some(reference) if kind == Kind::Gnu => Some(locate(reference.as_ref())?),
            _ => locate(kind.command().as_ref()).ok(),
        };
        match program {
            Some(program) => tools.push(Tool::new(kind, &program, scratch)?),
            None => eprintln!("{} is not installed", kind.name()),
        }
    }
    Ok(tools)
}

/// rmake without `--track`, and with it.
pub fn find_for_tracking(rmake: &Path, scratch: &Path) -> Result<Vec<Tool>> {
    let plain = Tool::new(Kind::Rmake, &locate(rmake)?, scratch)?;
    let mut tracked = Tool::new(Kind::Tracked, &locate(rmake)?, scratch)?;
    tracked.environment.push(("RMAKEFLAGS", "--track".into()));
    tracked.environment.push(("XDG_CACHE_HOME", scratch.into()));
    Ok(vec![plain, tracked])
}

fn locate(program: &Path) -> Result<PathBuf> {
    let found = which::which(program).with_context(|| format!("cannot run {program:?}"))?;
    Ok(path::absolute(found)?)
}

impl Tool {
    fn new(kind: Kind, program: &Path, scratch: &Path) -> Result<Tool> {
        Tool::linked(kind, program, scratch.join(format!("bin-{kind:?}")))
    }

    /// The same tool, with its link in a new folder. Builds write `PATH` and `$(MAKE)` into files,
    /// so two tools give the same files only if they take turns at one folder.
    pub fn in_folder(&self, folder: PathBuf) -> Result<Tool> {
        Tool::linked(self.kind, &self.link.read_link()?, folder)
    }

    fn linked(kind: Kind, program: &Path, folder: PathBuf) -> Result<Tool> {
        let link = folder.join(kind.command());
        fs::create_dir(&folder)?;
        symlink(program, &link)?;

        let inherited = env::var_os("PATH").unwrap_or_default();
        let path = env::join_paths([folder].into_iter().chain(env::split_paths(&inherited)))?;
        let mut environment = vec![("PATH", path)];
        for name in ["HOME", "TMPDIR"] {
            environment.extend(env::var_os(name).map(|value| (name, value)));
        }
        Ok(Tool { kind, link, environment })
    }

    /// Runs `program` in `folder`, with this tool's surroundings and no others.
    pub fn command(&self, program: impl AsRef<OsStr>, folder: &Path) -> Command {
        let mut command = Command::new(program);
        command.current_dir(folder).env_clear().envs(self.environment.iter().cloned());
        command
    }

    /// The first line of `--version`, an option that kati lacks.
    pub fn version(&self) -> Option<String> {
        let output = Command::new(&self.link).arg("--version").output().ok()?;
        let text = String::from_utf8(output.stdout).ok()?;
        text.lines().next().map(str::to_owned)
    }
}
