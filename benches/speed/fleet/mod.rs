//! Plays a fleet of CI runners that share only a server, and build a project's commits in turn.

mod job;
mod report;

use std::ffi::OsString;
use std::fs;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use clap::{arg, value_parser};
use tempfile::TempDir;

use crate::ccache::Ccache;
use crate::contest::Contest;
use crate::nginx::{self, Nginx};
use crate::{products, step};
use job::{Failure, Job};
use report::{Occasion, Round};

pub const FLAG: &str = "--fleet";

/// What all jobs have in common.
struct Fleet {
    /// Comes first, so that it ends before the scratch folder is removed.
    server: Nginx,
    contest: Contest,
    repository: PathBuf,
    prepare: Option<String>,
    configure: Vec<String>,
    /// If the whole job is timed, its commands after the build.
    later: Option<Vec<String>>,
    variables: Vec<(String, String)>,
    /// A real folder, so that the reference can be built there without rmake's help.
    fixed_path: Option<PathBuf>,
    logs: Option<PathBuf>,
}

struct Commit {
    id: String,
    /// In seconds since 1970.
    date: String,
}

fn command() -> clap::Command {
    let path = |option: clap::Arg| option.value_parser(value_parser!(PathBuf));
    let variable = |text: &str| {
        let (name, value) = text.split_once('=').ok_or("it has no '='")?;
        Ok::<_, &str>((name.to_owned(), value.to_owned()))
    };
    let options = [
        path(arg!(<REPOSITORY> "A Git repository on this machine. It is only read")),
        arg!(--commits <N> "Build this many commits, and then the last one again")
            .value_parser(value_parser!(NonZeroUsize))
            .default_value("10"),
        arg!(--until <REV> "The last commit").default_value("HEAD"),
        arg!(--prepare <COMMAND> "Run this once for each commit, untimed, at another path"),
        arg!(--configure <COMMAND>... "Run this before each build, at the build's path"),
        arg!(--whole "Time --configure and --then too, and have rmake run each with --run"),
        arg!(--then <COMMAND>... "Run this after each build, such as the tests").requires("whole"),
        arg!(--edit <COMMAND> "Build the last commit once more, after this has edited it"),
        arg!(--spoil <COMMAND> "The same for an edit after which the job has to fail"),
        arg!(--env <"NAME=VALUE">... "Give each command this variable").value_parser(variable),
        arg!(--"fixed-path" "Run rmake with --fixed-path"),
        arg!(--"no-ccache" "Leave ccache out, for a language that it does not know"),
        path(
            arg!(--logs <DIR> "Keep each build's output here, and run rmake with --cache-explain"),
        ),
    ];
    Contest::command(FLAG, options)
}

pub fn run(arguments: &[OsString]) -> Result<()> {
    let mut matches = command().get_matches_from(arguments);
    let repository: PathBuf = matches.remove_one("REPOSITORY").expect("is required");
    let repository =
        repository.canonicalize().with_context(|| format!("cannot find {repository:?}"))?;
    let count: NonZeroUsize = matches.remove_one("commits").expect("has a default");
    let until: String = matches.remove_one("until").expect("has a default");
    let mut commits = commits(&repository, count.get(), &until)?;
    if matches.get_flag("whole") {
        // Each variable counts for a configure script, and a date of its own would make each miss.
        let date = commits[0].date.clone();
        commits.iter_mut().for_each(|it| it.date = date.clone());
    }

    let contest = Contest::new(&mut matches)?;
    let scratch = contest.scratch.path();
    let ccache = if matches.get_flag("no-ccache") { None } else { Ccache::find(scratch)? };
    let program = nginx::program().context("nginx is needed")?;
    let fixed_path = matches.get_flag("fixed-path").then(|| scratch.join("fixed"));
    let server = Nginx::start(&program, TempDir::new_in(scratch)?, "");
    let fleet = Fleet {
        server,
        contest,
        repository,
        prepare: matches.remove_one("prepare"),
        configure: matches.remove_many("configure").into_iter().flatten().collect(),
        later: (matches.get_flag("whole"))
            .then(|| matches.remove_many("then").into_iter().flatten().collect()),
        variables: matches.remove_many("env").into_iter().flatten().collect(),
        fixed_path,
        logs: matches.remove_one("logs"),
    };
    fleet.logs.iter().try_for_each(fs::create_dir_all)?;

    let mut rounds = Vec::new();
    let last = commits.last().expect("there is at least one");
    let (edit, spoil) = (matches.get_one::<String>("edit"), matches.get_one::<String>("spoil"));
    let occasion = |index| if index == 0 { Occasion::First } else { Occasion::NextCommit };
    let plans = commits.iter().enumerate().map(|(index, commit)| (occasion(index), commit, None));
    let further = edit.map(|_| (Occasion::Edit, last, edit));
    let plans = plans.chain([(Occasion::Repeat, last, None)]).chain(further);
    for (number, (occasion, commit, edit)) in (1..).zip(plans) {
        let job = Job::prepare(&fleet, number, commit, edit)?;
        let gnu = job.with_gnu_make()?;
        let ccache = ccache.as_ref().map(|it| job.with_ccache(it)).transpose()?;
        let rmake = job.with_rmake()?;
        let differing = products::differing(&gnu.changes, &rmake.changes);
        let describe = |path: &PathBuf| format!("{} differs in job {}", path.display(), job.name());
        let differences = differing.into_iter().map(describe).collect();
        rounds.push(Round { occasion, gnu, ccache, rmake, differences });
    }
    println!("{} Commits {:.10} to {:.10}.\n", fleet.contest.heading(), commits[0].id, last.id);
    report::print(&rounds)?;
    if spoil.is_some() {
        let job = Job::prepare(&fleet, rounds.len() + 1, last, spoil)?;
        let failed = |build: Result<_>| build.err()?.downcast::<Failure>().ok();
        let (gnu, rmake) = (failed(job.with_gnu_make()), failed(job.with_rmake()));
        ensure!(gnu.is_some(), "the spoilt job does not fail under GNU Make");
        ensure!(gnu == rmake, "the spoilt job ends otherwise under rmake: {rmake:?}, not {gnu:?}");
        println!(
            "The spoilt job fails under both makes, at the same step and with the same status."
        );
    }
    Ok(())
}

/// The oldest comes first.
fn commits(repository: &Path, count: usize, until: &str) -> Result<Vec<Commit>> {
    let mut git = Command::new("git");
    git.arg("-C").arg(repository).args(["rev-list", "--first-parent", "--reverse", "--timestamp"]);
    let text = step::text(git.arg(format!("--max-count={count}")).args([until, "--"]))?;
    let lines = text.lines().filter_map(|line| line.split_once(' '));
    let commits: Vec<_> =
        lines.map(|(date, id)| Commit { id: id.into(), date: date.into() }).collect();
    ensure!(commits.len() == count, "there are only {} commits until {until}", commits.len());
    Ok(commits)
}
