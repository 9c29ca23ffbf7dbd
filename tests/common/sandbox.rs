//! A scratch directory with a fixed environment and a chosen `make` on `PATH`.

use std::ffi::{OsStr, OsString};
use std::fs::{self, Permissions};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, SystemTime};
use std::{env, io, thread};

use bstr::ByteSlice;
use filetime::FileTime;
use tempfile::TempDir;
use walkdir::WalkDir;

use super::process::{self, Outcome};

/// Ages count back from 2020-01-01 12:00:00 UTC, here and in `bin/age`.
const AGE_ZERO: i64 = 1_577_880_000;

/// Only a hang takes this long, even on a loaded machine.
const TIME_LIMIT: Duration = Duration::from_secs(60);

const HELPERS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/common/bin");

pub struct Sandbox {
    /// Holds `bin`, `tmp` and `work`. It has no symbolic link in it, so it is
    /// spelled as `getcwd` spells it.
    root: PathBuf,
    search_path: OsString,
    _removed_on_drop: TempDir,
}

impl Sandbox {
    /// An empty sandbox in which `make` and `rmake` both run `program`.
    pub fn new(program: &Path) -> io::Result<Self> {
        let scratch = tempfile::Builder::new().prefix("scratch").tempdir()?;
        let root = scratch.path().canonicalize()?;
        for name in ["bin", "tmp", "work"] {
            fs::create_dir(root.join(name))?;
        }
        for name in ["make", "rmake"] {
            symlink(program, root.join("bin").join(name))?;
        }
        let inherited = env::var_os("PATH").unwrap_or_default();
        let ours = [root.join("bin"), HELPERS.into()];
        let search_path = env::join_paths(ours.into_iter().chain(env::split_paths(&inherited)));
        Ok(Self {
            root,
            search_path: search_path.map_err(io::Error::other)?,
            _removed_on_drop: scratch,
        })
    }

    /// Where commands run.
    pub fn dir(&self) -> PathBuf {
        self.root.join("work")
    }

    /// Writes a file and its directories. It is `age` seconds older than a fixed
    /// moment in the past, and executable if it starts with `#!`.
    pub fn write(&self, name: impl AsRef<Path>, contents: &[u8], age: i64) -> io::Result<()> {
        let path = self.dir().join(name);
        if let Some(parent) = path.parent() {
            fs::create_dir_all(parent)?;
        }
        if contents.starts_with(b"#!") {
            let _paused = process::pause_spawning();
            fs::write(&path, contents)?;
            fs::set_permissions(&path, Permissions::from_mode(0o755))?;
        } else {
            fs::write(&path, contents)?;
        }
        filetime::set_file_mtime(&path, FileTime::from_unix_time(AGE_ZERO - age, 0))
    }

    /// Copies the files under `source`, all with age 0.
    pub fn copy_tree(&self, source: &Path) -> io::Result<()> {
        for entry in WalkDir::new(source) {
            let entry = entry?;
            if entry.file_type().is_file() {
                let name = entry.path().strip_prefix(source);
                self.write(name.map_err(io::Error::other)?, &fs::read(entry.path())?, 0)?;
            }
        }
        Ok(())
    }

    /// A command that runs in [`Self::dir`] with the fixed environment.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.dir())
            .env_clear()
            .env("PATH", &self.search_path)
            .env("HOME", self.dir())
            .env("TMPDIR", self.root.join("tmp"))
            .env("LC_ALL", "C")
            .env("TZ", "UTC");
        command
    }

    /// Runs a shell script. In its output, [`Self::dir`] reads `<dir>` and the
    /// directory above reads `<scratch>`.
    pub fn shell(&self, script: &str) -> io::Result<Outcome> {
        let mut command = self.command("/bin/sh");
        let outcome = process::run(command.args(["-c", script]), TIME_LIMIT)?;
        Ok(Outcome {
            stdout: self.hide_paths(&outcome.stdout),
            stderr: self.hide_paths(&outcome.stderr),
            status: outcome.status,
        })
    }

    /// Returns once a new file would be newer than every file written so far.
    /// File times advance in ticks, and two quick commands can share one.
    pub fn await_clock_tick(&self) -> io::Result<()> {
        let start = self.file_clock()?;
        while self.file_clock()? == start {
            thread::sleep(Duration::from_millis(1));
        }
        Ok(())
    }

    /// Uses a new file each time: some kernels give a finer time to a file whose
    /// time was just read.
    fn file_clock(&self) -> io::Result<SystemTime> {
        tempfile::tempfile_in(&self.root)?.metadata()?.modified()
    }

    fn hide_paths(&self, output: &[u8]) -> Vec<u8> {
        output
            .replace(self.dir().as_os_str().as_bytes(), "<dir>")
            .replace(self.root.as_os_str().as_bytes(), "<scratch>")
    }
}
