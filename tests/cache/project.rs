//! A project in a sandbox, its builds, and what they leave.

use std::collections::BTreeMap;
use std::fs;
use std::ops::Range;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use bstr::BString;
use walkdir::WalkDir;

use crate::common::process::{self, Status};
use crate::common::sandbox::Sandbox;

/// For each path its kind and mode, its number of links, and what it holds.
pub type Tree = BTreeMap<PathBuf, (u32, u64, BString)>;

pub struct Project(pub Sandbox);

#[derive(Debug)]
pub struct Built {
    pub status: Status,
    pub stdout: String,
    /// Without the closing line.
    pub stderr: String,
    pub hits: usize,
    pub misses: usize,
}

/// Five recipes, with objects of their own and side outputs. Each puts its target in place last and
/// in one step, so a kill leaves no target half made.
const SAMPLE: &str = "\
all: one.out two.out three.out four.out
\tcat $^ >$@.new && mv $@.new $@
%.out: %.in
\t@mkdir -p side && cat $< header >side/$*.d
\tcat $< $< header >$@.new && chmod +x $@.new && mv $@.new $@
\t@echo made $@
";
pub const RECIPES: usize = 5;

impl Project {
    pub fn empty() -> Self {
        Self(Sandbox::new(crate::common::programs::rmake()).unwrap())
    }

    pub fn sample() -> Self {
        let project = Self::empty();
        project.write("Makefile", SAMPLE);
        project.write("header", "first\n");
        for name in ["one", "two", "three", "four"] {
            let lines: String = (0..2000).map(|number| format!("{name} {number}\n")).collect();
            project.write(&format!("{name}.in"), &lines);
        }
        project
    }

    pub fn write(&self, name: &str, text: &str) {
        self.0.write(name, text.as_bytes(), 0).unwrap();
    }

    pub fn store(&self) -> PathBuf {
        self.0.dir().with_file_name("store")
    }

    /// The indexes, objects and notes, and the files beside them.
    pub fn stored_files(&self) -> Vec<PathBuf> {
        let all = WalkDir::new(self.store()).sort_by_file_name().into_iter().flatten();
        all.filter(|it| it.file_type().is_file()).map(|it| it.into_path()).collect()
    }

    pub fn empty_store(&self) {
        let _ = fs::remove_dir_all(self.store());
    }

    /// Removes all that the sample makes.
    pub fn clean(&self) {
        let _ = fs::remove_dir_all(self.0.dir().join("side"));
        for entry in fs::read_dir(self.0.dir()).unwrap().flatten() {
            let name = entry.file_name().into_string().unwrap();
            if !(name.ends_with(".in") || ["Makefile", "header", ".netrc"].contains(&&*name)) {
                fs::remove_file(entry.path()).unwrap();
            }
        }
    }

    pub fn make(&self, arguments: &[&str]) -> Command {
        let mut command = self.0.command("make");
        command.args(arguments);
        command
    }

    /// A make that takes itself for another user, with another home and other variables.
    pub fn make_as(&self, login: u32) -> Command {
        let make = self.0.dir().with_file_name("bin").join("make");
        if login == 0 {
            return self.0.command(make);
        }
        let mut command = self.0.command("unshare");
        let (name, home) =
            (format!("user{login}"), self.0.dir().with_file_name(format!("home{login}")));
        fs::create_dir_all(&home).unwrap();
        command.args(["user", "group"].map(|it| format!("--map-{it}={}", 4000 + login))).arg(make);
        command.envs([("USER", &name), ("LOGNAME", &name), ("OUR_RUN", &name)]).env("HOME", home);
        command
    }

    pub fn cached_make(&self, arguments: &[&str]) -> Command {
        let mut command = self.make(arguments);
        command.arg(format!("--cache={}", self.store().display()));
        command
    }

    /// A clean build of the sample with the cache, which must succeed.
    pub fn build(&self, arguments: &[&str]) -> Built {
        self.clean();
        let built = run(&mut self.cached_make(arguments));
        assert_eq!(built.status, Status::SUCCESS, "{built:#?}");
        built
    }

    /// What a clean build of the sample leaves without the cache.
    pub fn expected(&self) -> Tree {
        self.clean();
        assert_eq!(run(&mut self.make(&[])).status, Status::SUCCESS);
        self.tree()
    }

    pub fn tree(&self) -> Tree {
        Self::tree_at(&self.0.dir())
    }

    pub fn tree_at(root: &Path) -> Tree {
        let describe = |entry: walkdir::DirEntry| {
            let (metadata, path) = (entry.path().symlink_metadata().unwrap(), entry.path());
            let (links, contents) = match metadata.file_type() {
                kind if kind.is_dir() => (0, Vec::new()),
                kind if kind.is_file() => (metadata.nlink(), fs::read(path).unwrap()),
                _ => (1, fs::read_link(path).unwrap().into_os_string().into_vec()),
            };
            (path.strip_prefix(root).unwrap().into(), (metadata.mode(), links, contents.into()))
        };
        WalkDir::new(root).min_depth(1).into_iter().map(Result::unwrap).map(describe).collect()
    }

    /// The paths that are not as in `expected`.
    pub fn unlike(&self, expected: &Tree) -> Vec<PathBuf> {
        let found = self.tree();
        let paths = found.keys().chain(expected.keys().filter(|it| !found.contains_key(*it)));
        paths.filter(|it| found.get(*it) != expected.get(*it)).cloned().collect()
    }

    #[track_caller]
    pub fn assert_is(&self, expected: &Tree, context: impl std::fmt::Debug) {
        let unlike = self.unlike(expected);
        assert!(unlike.is_empty(), "{unlike:?} differ after {context:#?}");
    }
}

pub fn run(command: &mut Command) -> Built {
    let outcome = process::run(command, Duration::from_secs(90)).unwrap();
    let stderr = String::from_utf8_lossy(&outcome.stderr);
    let (closing, rest): (Vec<_>, Vec<_>) =
        stderr.split_inclusive('\n').partition(|line| line.ends_with(" s saved\n"));
    let count =
        |at| closing.first().map_or(0, |it| it.split(' ').nth(at).unwrap().parse().unwrap());
    Built {
        status: outcome.status,
        stdout: String::from_utf8_lossy(&outcome.stdout).into(),
        stderr: rest.concat(),
        hits: count(2),
        misses: count(4),
    }
}

/// `count` seeds, from `RMAKE_SEED` on.
pub fn seeds(count: u64) -> Range<u64> {
    let first = std::env::var("RMAKE_SEED").map_or(0, |seed| seed.parse().unwrap());
    first..first + count
}
