//! Seeded sequences of changes to a random project. After each tracked build the files must be those
//! of a clean build, and a second run must do nothing.

use std::fs;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use fastrand::Rng;
use filetime::FileTime;

use crate::common::process::{self, Outcome, Status};
use crate::common::programs;
use crate::common::sandbox::Sandbox;
use crate::graph::{Files, Graph, HEADERS, SOURCES};

const ROUNDS: usize = 2;

struct Sequence {
    sandbox: Sandbox,
    random: Rng,
    graph: Graph,
    sources: Files,
    /// The folder that the project is in now.
    tree: String,
    /// Since the last whole tracked build, there has been a change that times do not show.
    has_hidden_change: bool,
    /// Since then, a plain make has run. What it made is judged by time alone, as the manual says,
    /// so until the next tracked build only changes that times show are made.
    has_plain_run: bool,
    has_removal: bool,
    last_build: Duration,
    history: Vec<String>,
    kills: usize,
}

impl Sequence {
    fn new(seed: u64) -> Self {
        let program = std::env::var_os("RMAKE").map_or(programs::rmake().into(), PathBuf::from);
        let mut random = Rng::with_seed(seed);
        let mut sequence = Self {
            sandbox: Sandbox::new(&program).unwrap(),
            graph: Graph::random(&mut random),
            random,
            sources: Files::new(),
            tree: "tree".to_owned(),
            has_hidden_change: false,
            has_plain_run: false,
            has_removal: false,
            last_build: Duration::from_millis(10),
            history: vec![format!("seed {seed}")],
            kills: 0,
        };
        let names =
            (0..SOURCES).map(|it| format!("s{it}")).chain((0..HEADERS).map(|it| format!("h{it}")));
        for name in names.chain(["parts/0".to_owned()]) {
            sequence.write_source(&name);
        }
        sequence.write_makefiles();
        sequence
    }

    fn path(&self, name: &str) -> PathBuf {
        self.sandbox.dir().join(&self.tree).join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    /// There are few contents, all of one size, so a file often gets one back that it had before.
    fn write_source(&mut self, name: &str) {
        let line = format!("h{} {}", self.random.usize(..HEADERS), self.random.u8(..2));
        self.write(name, &format!("{line}\n"));
        self.history.push(format!("write {name}: {line}"));
        self.sources.insert(name.to_owned(), line);
    }

    fn write_makefiles(&mut self) {
        let [top, sub] = self.graph.makefiles();
        self.write("Makefile", &top);
        self.write("sub/Makefile", &sub);
        let nodes =
            self.graph.nodes.iter().map(|it| format!("{:?}-{}{:?}", it.kind, it.flag, it.inputs));
        self.history.push(nodes.collect::<Vec<_>>().join(" "));
    }

    fn make(&mut self, options: &str, limit: Duration) -> Outcome {
        let jobs = ["-j1", "-j2", "-j4", "-kj3"][self.random.usize(..4)];
        let mut command = self.sandbox.command("make");
        command.args(["-rs", jobs, "--jobserver-style=pipe"]).args(options.split_whitespace());
        let outcome = process::run(command.current_dir(self.path("")), limit).unwrap();
        let [out, errors] =
            [&outcome.stdout, &outcome.stderr].map(|it| String::from_utf8_lossy(it));
        self.history.push(format!("make {jobs} {options}: {}: {out:?} {errors:?}", outcome.status));
        outcome
    }

    /// Returns whether any recipe ran.
    fn build(&mut self, options: &str) -> bool {
        let Outcome { stdout, stderr, status } = self.make(options, Duration::from_secs(60));
        // A kill can cut a write to the record short, which has to give a warning and a right build.
        let is_expected = |line: &str| self.kills > 0 && line.contains("is damaged");
        let is_quiet = String::from_utf8_lossy(&stderr).lines().all(is_expected);
        self.check(status == Status::SUCCESS && is_quiet, "the build failed");
        !stdout.is_empty()
    }

    fn check(&self, holds: bool, complaint: &str) {
        assert!(holds, "{complaint}\n{}\n{}", self.history.join("\n"), self.graph.makefiles()[0]);
    }

    fn check_files(&self) {
        for (name, line) in self.graph.results(&self.sources) {
            let found = fs::read_to_string(self.path(&name)).unwrap_or_default();
            self.check(found == line.clone() + "\n", &format!("{name} is {found:?}, not {line:?}"));
        }
    }

    fn build_and_check(&mut self) {
        let start = Instant::now();
        self.build("--track");
        self.last_build = start.elapsed();
        self.check_files();
        // With or without tracking, a target that has looked through a missing secondary file is
        // out of date once another has had that file made.
        if std::mem::take(&mut self.has_removal) && self.graph.is_secondary {
            self.build("--track");
        }
        (self.has_hidden_change, self.has_plain_run) = (false, false);
        let is_touched = self.random.bool();
        if is_touched {
            self.sandbox.await_clock_tick().unwrap();
            self.sources.keys().for_each(|name| self.set_time(name, FileTime::now()));
            self.history.push("touch all sources".to_owned());
        }
        let has_run = self.build("--track");
        self.check(!has_run, "a second run did something");
    }

    fn set_time(&self, name: &str, time: FileTime) {
        filetime::set_file_mtime(self.path(name), time).unwrap();
    }

    fn step(&mut self) {
        let source = self.random.choice(self.sources.keys()).unwrap().clone();
        let node = self.random.usize(..self.graph.nodes.len());
        match self.random.u8(..if self.has_plain_run { 7 } else { 15 }) {
            0 | 1 => self.write_source(&source),
            2 => {
                let _may_be_missing = fs::remove_file(self.path(&self.graph.target(node)));
                self.has_removal = true;
                self.history.push(format!("remove t{node}"));
            }
            3 | 4 => self.kill_at_random(),
            5 => self.stop_halfway(node),
            6 => self.plain_run(),
            change => {
                self.has_hidden_change = true;
                self.hidden_change(change, &source, node);
            }
        }
    }

    fn hidden_change(&mut self, change: u8, source: &str, node: usize) {
        match change {
            7 | 8 => {
                let before =
                    FileTime::from_last_modification_time(&self.path(source).metadata().unwrap());
                self.write_source(source);
                self.set_time(
                    source,
                    if change == 7 { before } else { FileTime::from_unix_time(1, 0) },
                );
                self.history.push("and back-date it".to_owned());
            }
            9..=11 => {
                match change {
                    11 => {
                        self.graph.nodes[node].inputs =
                            self.graph.random_inputs(node, &mut self.random)
                    }
                    _ => self.graph.nodes[node].flag = self.random.u8(..3),
                }
                self.write_makefiles();
            }
            12 if self.sources.remove("parts/1").is_some() => {
                fs::remove_file(self.path("parts/1")).unwrap();
                self.history.push("remove parts/1".to_owned());
            }
            12 => {
                self.write_source("parts/1");
                self.set_time("parts/1", FileTime::from_unix_time(1, 0));
            }
            _ => {
                let verb = ["mv", "cp -Rp", "cp -R"][self.random.usize(..3)];
                let script = format!("{verb} {0} {0}+", self.tree);
                self.check(self.sandbox.shell(&script).unwrap().status == Status::SUCCESS, &script);
                self.history.push(script);
                self.tree.push('+');
            }
        }
    }

    fn kill_at_random(&mut self) {
        let options = if self.random.bool() { "--track -B" } else { "--track" };
        let moment = self.last_build.mul_f64(self.random.f64());
        self.kills += usize::from(self.make(options, moment).status == Status::TimedOut);
        self.sandbox.await_clock_tick().unwrap();
        self.has_hidden_change = true;
    }

    fn stop_halfway(&mut self, node: usize) {
        let trigger = format!("{}.t{node}", if self.random.bool() { "kill" } else { "fail" });
        self.write(&trigger, "");
        self.history.push(trigger.clone());
        let options = ["--track", "--track -B", "--track -W s0"][self.random.usize(..3)];
        let status = self.make(options, Duration::from_secs(60)).status;
        self.kills += usize::from(status == Status::Exited(128 + libc::SIGKILL));
        fs::remove_file(self.path(&trigger)).unwrap();
        self.sandbox.await_clock_tick().unwrap();
        self.has_hidden_change = true;
    }

    fn plain_run(&mut self) {
        let is_piecemeal = self.graph.nodes.iter().any(|node| node.kind.is_made_piecemeal());
        if !(self.has_hidden_change && is_piecemeal) {
            self.sandbox.await_clock_tick().unwrap();
            self.make("", Duration::from_secs(60));
            self.sandbox.await_clock_tick().unwrap();
            self.has_plain_run = true;
        }
    }

    /// This shows that the files which the model expects are those of a real clean build.
    fn build_from_nothing(&mut self) {
        self.tree = "clean".to_owned();
        self.sources.iter().for_each(|(name, line)| self.write(name, &format!("{line}\n")));
        self.write_makefiles();
        self.build("");
        self.check_files();
    }

    /// Returns how many builds were killed.
    fn play(mut self) -> usize {
        if self.random.u8(..4) == 0 {
            self.build("");
            let has_run = self.build("--track");
            self.check(!has_run, "turning tracking on rebuilt something");
        } else {
            self.build("--track");
        }
        for _ in 0..ROUNDS {
            self.sandbox.await_clock_tick().unwrap();
            for _ in 0..self.random.usize(1..6) {
                self.step();
            }
            self.build_and_check();
        }
        if self.random.u8(..4) == 0 {
            self.build_from_nothing();
        }
        self.kills
    }
}

/// `RMAKE_SEED` gives the first seed.
fn play(count: u64) {
    let first = std::env::var("RMAKE_SEED").map_or(0, |seed| seed.parse().unwrap());
    let mut kills = 0;
    for done in 1..=count {
        kills += Sequence::new(first + done - 1).play();
        if done % 500 == 0 || done == count {
            println!("{done} sequences from seed {first} held, with {kills} builds killed");
        }
    }
    assert!(kills > 0);
}

#[test]
fn a_quick_sample() {
    play(60);
}

#[test]
#[ignore = "full size"]
fn ten_thousand() {
    play(10_000);
}
