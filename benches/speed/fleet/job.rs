//! Builds one commit as a fresh runner would, once for each contender.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};

use anyhow::{Context, Result};
use serde::Deserialize;

use super::report::{Build, Share};
use super::{Commit, Fleet};
use crate::ccache::Ccache;
use crate::products::{self, Products, State};
use crate::tools::Tool;
use crate::{step, tables};

/// What the timed steps have added, changed or removed.
pub type Changes = BTreeMap<PathBuf, Option<State>>;

/// The contenders take turns at the same paths, each of which is new to their caches.
pub struct Job<'a> {
    fleet: &'a Fleet,
    number: usize,
    commit: &'a Commit,
    /// The clone after `--prepare`, of which each contender gets a copy.
    prepared: PathBuf,
    /// Holds the checkout.
    runner: PathBuf,
    checkout: PathBuf,
    home: PathBuf,
}

#[derive(Clone, Copy)]
enum Stage<'a> {
    Script(&'a str),
    Make,
}

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("timed step {number} has ended with {status}")]
pub struct Failure {
    number: usize,
    status: ExitStatus,
}

/// The part of `--cache-stats` that is shown.
#[derive(Deserialize)]
struct Stats {
    cache: Recipes,
}

#[derive(Deserialize)]
struct Recipes {
    hits: u64,
    misses: u64,
    compilations: Compilations,
}

#[derive(Deserialize)]
struct Compilations {
    hits: u64,
    misses: u64,
}

impl<'a> Job<'a> {
    pub fn prepare(
        fleet: &'a Fleet,
        number: usize,
        commit: &'a Commit,
        edit: Option<&String>,
    ) -> Result<Self> {
        let scratch = fleet.contest.scratch.path();
        // A path of another length moves everything behind it in a file.
        let runner = scratch.join(format!("runner-{}", "x".repeat(number)));
        // The runners of a fleet come from one image, so their homes have one path.
        let (checkout, home) = (runner.join("project"), scratch.join("home"));
        let prepared = scratch.join("prepared");
        let job = Job { fleet, number, commit, prepared, runner, checkout, home };

        let tool = job.new_runner(&fleet.contest.gnu)?;
        remove(&job.prepared)?;
        let git = |folder| job.command(&tool, "git", folder);
        let clone = ["clone", "--shared", "--no-checkout"];
        step::text(git(scratch).args(clone).args([&fleet.repository, &job.prepared]))?;
        step::text(git(&job.prepared).args(["checkout", "--detach", &commit.id]))?;
        for script in edit.into_iter().chain(&fleet.prepare) {
            step::text(&mut job.shell(&tool, script, &job.prepared))?;
        }
        Ok(job)
    }

    pub fn name(&self) -> String {
        format!("{:02}-{:.10}", self.number, self.commit.id)
    }

    pub fn with_gnu_make(&self) -> Result<Build> {
        let tool = self.new_runner(&self.fleet.contest.gnu)?;
        let folder = self.fleet.fixed_path.as_ref().unwrap_or(&self.checkout);
        let before = self.check_out(&tool, folder, Ok)?;
        let build = self.run_stages("make", |stage| Ok(self.plainly(&tool, stage, folder)))?;
        let changes = self.changes(folder, &before)?;
        Ok(self.announce(tool.kind.name(), Build { changes, ..build }))
    }

    pub fn with_ccache(&self, ccache: &Ccache) -> Result<Build> {
        let tool = self.new_runner(&self.fleet.contest.gnu)?;
        let store = self.home.join("ccache");
        // CMake notes where the compiler is, so it must find ccache. Its probes are not counted.
        self.check_out(&tool, &self.checkout, |mut configure| {
            configure.env("CCACHE_DISABLE", "1");
            ccache.around(configure, &store)
        })?;
        // On a busy machine, the usual 100 ms would cost it hits.
        let remote = format!("{}/ccache|connect-timeout=5000", self.url());
        let build = self.run_stages("ccache", |stage| {
            let mut command = ccache.around(self.plainly(&tool, stage, &self.checkout), &store)?;
            command.env("CCACHE_BASEDIR", &self.checkout).env("CCACHE_NOHASHDIR", "1");
            command.env("CCACHE_REMOTE_STORAGE", &remote);
            Ok(command)
        })?;
        let (hits, misses) = ccache.hits_and_misses(&store)?;
        let compilations = Some(Share { hits, total: hits + misses });
        Ok(self.announce("ccache", Build { compilations, ..build }))
    }

    pub fn with_rmake(&self) -> Result<Build> {
        let tool = self.new_runner(&self.fleet.contest.rmake)?;
        let folder = self.fleet.fixed_path.as_ref().unwrap_or(&self.checkout);
        let before = self.check_out(&tool, folder, Ok)?;
        if let Some(fixed) = &self.fleet.fixed_path {
            // It may have been configured there. To put it back there is rmake's task.
            fs::rename(fixed, &self.checkout)?;
            fs::create_dir(fixed)?;
        }
        let mut files = Vec::new();
        let build = self.run_stages("rmake", |stage| {
            let stats = self.runner.join(format!("stats-{}.json", files.len()));
            let mut make = self.command(&tool, &tool.link, &self.checkout);
            make.arg(format!("--cache-url={}", self.url()));
            make.arg(format!("--cache-stats={}", stats.display()));
            make.args(self.fleet.logs.as_ref().map(|_| "--cache-explain"));
            let fixed_path = self.fleet.fixed_path.iter();
            make.args(fixed_path.map(|it| format!("--fixed-path={}", it.display())));
            match stage {
                Stage::Make => make.args(&self.fleet.contest.arguments),
                Stage::Script(script) => make.args(["--run", "sh", "-ec", script]),
            };
            files.push(stats);
            Ok(make)
        })?;
        let changes = self.changes(&self.checkout, &before)?;

        let (mut recipes, mut compilations) = (Share::default(), Share::default());
        for file in files {
            let stats = fs::read(file).context("rmake wrote nothing for --cache-stats")?;
            let stats = serde_json::from_slice::<Stats>(&stats)?.cache;
            recipes.count(stats.hits, stats.misses);
            compilations.count(stats.compilations.hits, stats.compilations.misses);
        }
        let (recipes, compilations) = (Some(recipes), Some(compilations));
        Ok(self.announce(tool.kind.name(), Build { changes, compilations, recipes, ..build }))
    }

    fn plainly(&self, tool: &Tool, stage: Stage, folder: &Path) -> Command {
        let Stage::Script(script) = stage else {
            let mut make = self.command(tool, &tool.link, folder);
            make.args(&self.fleet.contest.arguments);
            return make;
        };
        self.shell(tool, script, folder)
    }

    fn url(&self) -> String {
        format!("http://127.0.0.1:{}", self.fleet.server.port)
    }

    /// Removes all that the last contender has left, with the local store in its home.
    fn new_runner(&self, tool: &Tool) -> Result<Tool> {
        let links = self.fleet.contest.scratch.path().join("bin");
        let folders = [&self.runner, &self.home, &links].into_iter();
        folders.chain(&self.fleet.fixed_path).try_for_each(remove)?;
        [&self.runner, &self.home].into_iter().try_for_each(fs::create_dir_all)?;
        tool.in_folder(links)
    }

    fn command(&self, tool: &Tool, program: impl AsRef<OsStr>, folder: &Path) -> Command {
        let mut command = tool.command(program, folder);
        let run = (1000 + self.number).to_string();
        command.env("HOME", &self.home).env("SOURCE_DATE_EPOCH", &self.commit.date);
        command.env("CIRCLE_BUILD_NUM", &run).env("GITHUB_RUN_ID", &run);
        command.env("CIRCLE_SHA1", &self.commit.id).envs(self.fleet.variables.iter().cloned());
        command
    }

    fn shell(&self, tool: &Tool, script: &str, folder: &Path) -> Command {
        let mut command = self.command(tool, "sh", folder);
        command.args(["-ec", script]);
        command
    }

    /// Gives all that is in `folder` before make runs.
    fn check_out(
        &self,
        tool: &Tool,
        folder: &Path,
        around_configure: impl Fn(Command) -> Result<Command>,
    ) -> Result<Products> {
        // The times are kept, or make would do again what `--prepare` did.
        step::text(Command::new("cp").arg("-RPp").args([&self.prepared, folder]))?;
        // Otherwise some of Git's commands take the copies for changed files.
        step::text(self.command(tool, "git", folder).args(["update-index", "-q", "--refresh"]))?;
        for script in self.fleet.configure.iter().filter(|_| self.fleet.later.is_none()) {
            step::text(&mut around_configure(self.shell(tool, script, folder))?)?;
        }
        products::read_all(folder, &self.fleet.contest.varying)
    }

    /// Runs those that are timed.
    fn run_stages(
        &self,
        log: &str,
        mut command_for: impl FnMut(Stage) -> Result<Command>,
    ) -> Result<Build> {
        let Fleet { configure, later, logs, .. } = self.fleet;
        let earlier = later.iter().flat_map(|_| configure).map(|it| Stage::Script(it));
        let later = later.iter().flatten().map(|it| Stage::Script(it));
        let (mut build, mut text) = (Build::default(), Vec::new());
        for (number, stage) in earlier.chain([Stage::Make]).chain(later).enumerate() {
            if let Stage::Make = stage {
                build.configuring = build.time;
            }
            let mut command = command_for(stage)?;
            let (time, output) = step::timed(&mut command)?;
            build.time += time;
            text.extend([output.stdout.as_slice(), &output.stderr].concat());
            text.extend(format!("This step took {}.\n", tables::time(time)).bytes());
            if let Some(logs) = logs {
                fs::write(logs.join(format!("{}-{log}.log", self.name())), &text)?;
            }
            step::check(&command, &output).context(Failure { number, status: output.status })?;
        }
        Ok(build)
    }

    fn changes(&self, folder: &Path, before: &Products) -> Result<Changes> {
        let after = products::read_all(folder, &self.fleet.contest.varying)?;
        let paths = products::differing(before, &after).into_iter();
        Ok(paths.map(|path| (path.clone(), after.get(path).copied())).collect())
    }

    fn announce(&self, contender: &str, build: Build) -> Build {
        eprintln!("{} {contender}: {build}", self.name());
        build
    }
}

impl Drop for Job<'_> {
    fn drop(&mut self) {
        // No later job may find anything at this one's path.
        let _ = remove(&self.runner);
    }
}

fn remove(folder: &PathBuf) -> Result<()> {
    if folder.exists() {
        fs::remove_dir_all(folder).with_context(|| format!("cannot remove {folder:?}"))?;
    }
    Ok(())
}
