//! Measures what limits the gain of `--remote`, with a real server on this machine.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use clap::{arg, value_parser};
use serde::Deserialize;

use crate::contest::Contest;
use crate::probe::{self, Cost};
use crate::relay::Relay;
use crate::server::{HOW_TO_INSTALL, Server};
use crate::tables::time;
use crate::tools::Tool;
use crate::{products, step};

pub const FLAG: &str = "--farm";

const AT_ONCE: usize = 200;

pub fn run(arguments: &[OsString]) -> Result<()> {
    let options = [
        arg!([DIR] "A clean project, of which copies are built. Without it, jobs that only wait are")
            .value_parser(value_parser!(PathBuf)),
        arg!(--edit <SCRIPT> "A change that makes the project's jobs miss in a second build"),
        arg!(--jobs <N> "How many jobs wait").value_parser(value_parser!(usize)).default_value("1000"),
    ];
    let mut matches = Contest::command(FLAG, options).get_matches_from(arguments);
    let (folder, edit): (Option<PathBuf>, Option<String>) =
        (matches.remove_one("DIR"), matches.remove_one("edit"));
    let jobs = matches.remove_one("jobs").expect("has a default");
    let server = Server::start(AT_ONCE).context(HOW_TO_INSTALL)?;
    let farm = Farm { contest: Contest::new(&mut matches)?, relay: Relay::start(&server.socket) };
    match folder {
        Some(folder) => farm.build_project(&folder, edit),
        None => farm.wait(jobs),
    }
}

struct Farm {
    contest: Contest,
    relay: Relay,
}

/// The part of `--cache-stats` that is shown.
#[derive(Deserialize)]
struct Stats {
    cache: Cache,
}

#[derive(Deserialize)]
struct Cache {
    compilations: Compilations,
    remote: Remote,
}

#[derive(Deserialize)]
struct Compilations {
    misses: u32,
}

#[derive(Deserialize)]
struct Remote {
    sent: u32,
    sent_again: u32,
    accepted: u32,
    compilations: u32,
    ran_here_by_reason: serde_json::Value,
}

impl Farm {
    fn path(&self, name: &str) -> PathBuf {
        self.contest.scratch.path().join(name)
    }

    fn measure(&self, tool: &Tool, options: &[String]) -> Result<Cost> {
        let arguments = options.iter().map(OsString::from).chain(self.contest.arguments.clone());
        let run = probe::measure(tool, &self.path("project"), &Vec::from_iter(arguments))?;
        ensure!(run.status.success(), "{}", String::from_utf8_lossy(&run.stderr));
        Ok(run.cost)
    }

    /// The cost is that of the client, with all that it runs here.
    fn remotely(&self) -> Result<(Cost, Cache)> {
        let options = [
            format!("--remote=grpc://127.0.0.1:{}", self.relay.port),
            format!("--remote-jobs={AT_ONCE}"),
            format!("--cache={}", self.path("store").display()),
            format!("--cache-stats={}", self.path("stats").display()),
            "-j2".into(),
        ];
        let cost = self.measure(&self.contest.rmake, &options)?;
        Ok((cost, serde_json::from_slice::<Stats>(&fs::read(self.path("stats"))?)?.cache))
    }

    fn wait(&self, jobs: usize) -> Result<()> {
        println!(
            "| Jobs | Each waits | Ideal | Elapsed | On the farm | Client's processor time | Client's memory |"
        );
        println!("| ---: | ---: | ---: | ---: | ---: | ---: | ---: |");
        for (jobs, seconds) in [(jobs, 10), (jobs / 4, 1), (jobs / 4 * 10, 1)] {
            let (folder, names) =
                (self.path("project"), (0..jobs).map(|it| format!("{jobs}-{it}.out")));
            let _ = fs::remove_dir_all(&folder);
            fs::create_dir(&folder)?;
            let names = Vec::from_iter(names).join(" ");
            fs::write(
                folder.join("Makefile"),
                format!("all: {names}\n%.out: ; @sleep {seconds}; echo $@ >$@\n"),
            )?;
            let (cost, cache) = self.remotely()?;
            let (ideal, accepted) = (jobs.div_ceil(AT_ONCE) * seconds, cache.remote.accepted);
            let (elapsed, processor, memory) =
                (time(cost.time), time(cost.processor_time), cost.peak_memory >> 20);
            println!(
                "| {jobs} | {seconds} s | {ideal} s | {elapsed} | {accepted} | {processor} | {memory} MiB |"
            );
        }
        Ok(())
    }

    fn build_project(&self, source: &Path, edit: Option<String>) -> Result<()> {
        let folder = self.path("project");
        let fresh_copy = || {
            let _ = fs::remove_dir_all(&folder);
            step::text(Command::new("cp").arg("-RPp").args([source, &folder]))
        };
        fresh_copy()?;
        let local = self.measure(&self.contest.gnu, &["-j2".into()])?.processor_time;
        let expected = products::read_all(&folder, &self.contest.varying)?;
        println!("{} It takes {} of processor time.\n", self.contest.heading(), time(local));
        println!(
            "| Build | Client's processor time | Compilations on the farm | Jobs sent again | Ran here |"
        );
        println!("| --- | ---: | ---: | ---: | --- |");
        let build = |name| {
            let (cost, Cache { compilations, remote }) = self.remotely()?;
            let share = 100.0 * cost.processor_time.div_duration_f64(local);
            let Remote { sent, sent_again, compilations: there, ran_here_by_reason, .. } = remote;
            let (own, all) = (time(cost.processor_time), compilations.misses);
            println!(
                "| {name} | {own} ({share:.1}%) | {there} of {all} | {sent_again} of {sent} | {ran_here_by_reason} |"
            );
            anyhow::Ok(())
        };
        fresh_copy().and_then(|_| build("The first"))?;
        let found = products::read_all(&folder, &self.contest.varying)?;
        if let Some(script) = edit {
            fresh_copy()?;
            step::text(Command::new("sh").args(["-ec", &script]).current_dir(&folder))?;
            build("A clean one after the edit")?;
        }
        let unlike = products::differing(&expected, &found);
        ensure!(unlike.is_empty(), "these are not as GNU Make made them: {unlike:#?}");
        println!("\nThe first build left the same {} files as GNU Make.", found.len());
        Ok(())
    }
}
