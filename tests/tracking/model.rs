//! Seeded sequences of changes to a random project. No tracked run may overwrite a file that plain
//! make would leave and that no tracked job wrote. After each whole one, all other files must be
//! those of a clean build, and a second run must do nothing.

use std::collections::BTreeSet;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use fastrand::Rng;
use filetime::FileTime;

use crate::authors::{Author, Authors, Snapshot};
use crate::common::process::{self, Outcome, Status};
use crate::common::programs;
use crate::common::sandbox::Sandbox;
use crate::graph::{Files, Graph, HEADERS, Kind, SOURCES};

const ROUNDS: usize = 2;
const MINUTE: Duration = Duration::from_secs(60);
const KILLED: i32 = 128 + libc::SIGKILL;

struct Sequence {
    sandbox: Sandbox,
    random: Rng,
    graph: Graph,
    sources: Files,
    executable: BTreeSet<String>,
    authors: Authors,
    /// The nodes that are made piece by piece, and have pieces that no tracked job made.
    patched: BTreeSet<usize>,
    /// The folder that the project is in now.
    tree: String,
    /// Since the last whole tracked build, there has been a change that times do not show.
    has_hidden_change: bool,
    /// Since then, a plain make has run. If it made a stamp again, nothing shows with which flag, so
    /// until the next tracked build only changes that times show are made.
    has_plain_run: bool,
    /// Since then, a make was killed. What is written right after may be taken for its jobs' work.
    has_kill: bool,
    /// What killed builds have written since the last whole one.
    left_by_kills: Vec<String>,
    has_removal: bool,
    last_build: Duration,
    history: Vec<String>,
    tally: Tally,
}

#[derive(Clone, Copy, PartialEq)]
enum Dating {
    Now,
    AsBefore,
}

#[derive(Clone, Copy, Default)]
struct Tally {
    kills: usize,
    /// How often a file that no tracked job wrote had to be left as it was.
    kept: usize,
}

impl Sequence {
    fn new(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let mut sequence = Self {
            sandbox: Sandbox::new(programs::rmake()).unwrap(),
            graph: Graph::random(&mut random),
            random,
            sources: Files::new(),
            executable: BTreeSet::new(),
            authors: Authors::default(),
            patched: BTreeSet::new(),
            tree: "tree".to_owned(),
            has_hidden_change: false,
            has_plain_run: false,
            has_kill: false,
            left_by_kills: Vec::new(),
            has_removal: false,
            last_build: Duration::from_millis(10),
            history: vec![format!("seed {seed}")],
            tally: Tally::default(),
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

    fn run_in(&mut self, tree: &str, options: &str, limit: Duration) -> Outcome {
        let mut command = self.sandbox.command("make");
        command.args(["-rs", "--jobserver-style=pipe"]).args(options.split_whitespace());
        let outcome =
            process::run(command.current_dir(self.sandbox.dir().join(tree)), limit).unwrap();
        let [out, errors] =
            [&outcome.stdout, &outcome.stderr].map(|it| String::from_utf8_lossy(it));
        self.history
            .push(format!("{tree}: make {options}: {}: {out:?} {errors:?}", outcome.status));
        outcome
    }

    fn shell(&mut self, script: &str) {
        self.check(self.sandbox.shell(script).unwrap().status == Status::SUCCESS, script);
    }

    fn snapshot(&self, tree: &str) -> Snapshot {
        let names = (0..self.graph.nodes.len()).flat_map(|node| self.graph.targets(node));
        Snapshot::of(&self.sandbox.dir().join(tree), names)
    }

    /// The files that no tracked job wrote, and that plain make leaves alone in a copy of the tree.
    fn must_be_left(&mut self, options: &str, before: &Snapshot) -> Vec<String> {
        let mut foreign = self.authors.by(Author::Someone, before);
        if !foreign.is_empty() {
            self.shell(&format!(
                "rm -rf twin; cp -Rp {} twin; rm -f twin/kill.* twin/fail.*",
                self.tree
            ));
            self.run_in("twin", &format!("-k {}", options.replace("--track", "")), MINUTE);
            let written = self.snapshot("twin").changed_since(before);
            foreign.retain(|name| !written.contains(name));
        }
        foreign
    }

    fn make(&mut self, options: &str, limit: Duration) -> Outcome {
        let jobs = ["-j1", "-j2", "-j4", "-kj3"][self.random.usize(..4)];
        let (tree, is_tracked) = (self.tree.clone(), options.contains("--track"));
        let before = self.snapshot(&tree);
        let to_be_left = if is_tracked { self.must_be_left(options, &before) } else { Vec::new() };
        let start = Instant::now();
        let outcome = self.run_in(&tree, &format!("{jobs} {options}"), limit);
        if options == "--track" && outcome.status == Status::SUCCESS {
            self.last_build = self.last_build.max(start.elapsed()).min(start.elapsed() * 4);
        }
        let is_killed = matches!(outcome.status, Status::TimedOut | Status::Exited(KILLED));
        if is_killed {
            self.tally.kills += 1;
            self.has_kill = true;
        }
        self.sandbox.await_clock_tick().unwrap();
        let after = self.snapshot(&tree);
        let written = after.changed_since(&before);
        let lost = to_be_left.iter().find(|name| written.contains(name));
        self.check(lost.is_none(), &format!("{lost:?} was overwritten"));
        self.tally.kept += to_be_left.len();
        self.left_by_kills.extend(written.iter().filter(|_| is_killed).cloned());
        self.note_writes(&written, &before, &after, is_tracked);
        if outcome.status != Status::SUCCESS {
            self.remove_foreign_stamps(&after);
        }
        outcome
    }

    /// A job that did not end may have disturbed what someone else's stamp stands for. No make can
    /// know that, so a person would remove the stamp.
    fn remove_foreign_stamps(&mut self, now: &Snapshot) {
        for node in 0..self.graph.nodes.len() {
            if self.graph.nodes[node].kind == Kind::Stamp && !self.is_tracked(node, now) {
                fs::remove_file(self.path(&self.graph.target(node))).unwrap();
                self.has_removal = true;
                self.history.push(format!("remove the stamp t{node}"));
            }
        }
    }

    fn note_writes(
        &mut self,
        names: &[String],
        before: &Snapshot,
        after: &Snapshot,
        is_tracked: bool,
    ) {
        for node in 0..self.graph.nodes.len() {
            let (kind, targets) = (self.graph.nodes[node].kind, self.graph.targets(node));
            let is_foreign = |name: &String| !self.authors.is_jobs_alone(name, before);
            if kind.is_made_piecemeal() && targets.iter().any(|it| before.has(it) && is_foreign(it))
            {
                self.patched.insert(node);
            }
            for name in targets.iter().filter(|name| names.contains(name)) {
                let is_only_touched = kind == Kind::Keeping && before.has(name);
                match is_tracked {
                    true if is_only_touched => self.authors.note_touch(name, after),
                    true => self.authors.note_job(name, after),
                    false => self.authors.note_other(name, self.has_kill),
                }
            }
        }
    }

    /// Returns whether any recipe ran.
    fn build(&mut self, options: &str) -> bool {
        let Outcome { stdout, stderr, status } = self.make(options, MINUTE);
        // A kill can cut a write to the record short, which has to give a warning and a right build.
        let is_expected = |line: &str| {
            (self.tally.kills > 0 && line.contains("is damaged"))
                // Under plain make too, such a recipe misses an old source that is new to its list.
                || (!self.patched.is_empty() && line.contains("cannot open"))
                || line.contains("goes by time alone")
                || line.contains("To bring such files in")
        };
        let is_quiet = String::from_utf8_lossy(&stderr).lines().all(is_expected);
        self.check(status == Status::SUCCESS && is_quiet, "the build failed");
        !stdout.is_empty()
    }

    fn check(&self, holds: bool, complaint: &str) {
        assert!(holds, "{complaint}\n{}\n{}", self.history.join("\n"), self.graph.makefiles()[0]);
    }

    fn first_line(&self, name: &str) -> String {
        let text = fs::read_to_string(self.path(name)).unwrap_or_default();
        text.lines().next().unwrap_or_default().to_owned()
    }

    /// Whether all the targets of a node are as tracked jobs left them.
    fn is_tracked(&self, node: usize, now: &Snapshot) -> bool {
        let is_tracked =
            |it: &String| !now.has(it) || self.authors.of(it, now) == Author::TrackedJob;
        self.graph.targets(node).iter().all(is_tracked) && !self.patched.contains(&node)
    }

    fn check_files(&self, is_as_found: impl Fn(usize) -> bool) {
        let mut sources = self.sources.clone();
        self.executable.iter().for_each(|name| sources.get_mut(name).unwrap().push('x'));
        for (name, line) in self.graph.results(&sources, is_as_found, |it| self.first_line(it)) {
            let found = fs::read_to_string(self.path(&name)).unwrap_or_default();
            self.check(found == line.clone() + "\n", &format!("{name} is {found:?}, not {line:?}"));
        }
    }

    /// A file that no tracked job wrote still has to be remade when its time says so.
    fn check_times(&self, now: &Snapshot) {
        let time = |name: &str| self.path(name).metadata().unwrap().modified().unwrap();
        for node in 0..self.graph.nodes.len() {
            let target = self.graph.target(node);
            if self.authors.of(&target, now) == Author::Someone {
                let newer =
                    self.graph.sources_of(node).into_iter().find(|it| time(it) > time(&target));
                self.check(newer.is_none(), &format!("{target} is older than {newer:?}"));
            }
        }
    }

    fn build_and_check(&mut self) {
        self.build("--track");
        // With or without tracking, a target that has looked through a missing secondary file is
        // out of date once another has had that file made.
        if std::mem::take(&mut self.has_removal) && self.graph.is_secondary {
            self.build("--track");
        }
        let now = self.snapshot(&self.tree);
        self.check_files(|node| !self.is_tracked(node, &now));
        self.check_times(&now);
        (self.has_hidden_change, self.has_plain_run, self.has_kill) = (false, false, false);
        self.left_by_kills.clear();
        if self.random.bool() && self.patched.is_empty() && self.authors.are_all_jobs(&now) {
            self.sources.keys().for_each(|name| self.set_time(name, FileTime::now()));
            self.history.push("touch all sources".to_owned());
            self.sandbox.await_clock_tick().unwrap();
        }
        let has_run = self.build("--track");
        self.check(!has_run, "a second run did something");
    }

    fn set_time(&self, name: &str, time: FileTime) {
        filetime::set_file_mtime(self.path(name), time).unwrap();
    }

    fn set_mode(&self, name: &str, mode: u32) {
        fs::set_permissions(self.path(name), Permissions::from_mode(mode)).unwrap();
    }

    fn step(&mut self) {
        let source = self.random.choice(self.sources.keys()).unwrap().clone();
        let node = self.random.usize(..self.graph.nodes.len());
        match self.random.u8(..if self.has_plain_run { 9 } else { 20 }) {
            0 | 1 => self.write_source(&source),
            2 => {
                let _may_be_missing = fs::remove_file(self.path(&self.graph.target(node)));
                self.has_removal = true;
                self.history.push(format!("remove t{node}"));
            }
            3 | 4 => self.kill_at_random(),
            5 => self.stop_halfway(node),
            6 => self.plain_run(),
            7 => self.edit_by_hand(node, Dating::Now),
            8 => self.build_in_subfolder(node),
            change => {
                self.has_hidden_change = true;
                self.hidden_change(change, &source, node);
            }
        }
    }

    fn hidden_change(&mut self, change: u8, source: &str, node: usize) {
        match change {
            15 | 16 => {
                if change == 15 {
                    self.write(source, &format!("{}\n", self.sources[source]));
                }
                let is_executable = !self.executable.remove(source);
                self.executable.extend(is_executable.then(|| source.to_owned()));
                self.set_mode(source, if is_executable { 0o755 } else { 0o644 });
                self.history.push(format!("change the mode of {source}"));
            }
            17 => self.edit_by_hand(node, Dating::AsBefore),
            18 => self.build_by_other_rule(node),
            13 | 14 => {
                let before =
                    FileTime::from_last_modification_time(&self.path(source).metadata().unwrap());
                self.write_source(source);
                self.set_time(
                    source,
                    if change == 13 { before } else { FileTime::from_unix_time(1, 0) },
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
                self.executable.remove("parts/1");
                self.history.push("remove parts/1".to_owned());
            }
            12 => {
                self.write_source("parts/1");
                self.set_time("parts/1", FileTime::from_unix_time(1, 0));
            }
            _ => {
                let verb = ["mv", "cp -Rp", "cp -R"][self.random.usize(..3)];
                let script = format!("{verb} {0} {0}+", self.tree);
                self.shell(&script);
                self.sandbox.await_clock_tick().unwrap();
                self.history.push(script);
                self.tree.push('+');
                // Without its time, what a killed job left cannot be told from an edit.
                if verb == "cp -R" {
                    self.left_by_kills.iter().for_each(|name| self.authors.note_other(name, true));
                }
            }
        }
    }

    fn edit_by_hand(&mut self, node: usize, dating: Dating) {
        let name = self.random.choice(self.graph.targets(node)).unwrap();
        // The record does not see an edit behind an intermediate unless times show it.
        let has_intermediates =
            self.graph.is_secondary || self.graph.nodes.iter().any(|it| it.kind == Kind::Chain);
        let Ok(before) = self.path(&name).metadata() else { return };
        self.sandbox.await_clock_tick().unwrap();
        self.write(&name, &format!("#hand{}\n", self.history.len()));
        if dating == Dating::AsBefore && !has_intermediates {
            self.set_time(&name, FileTime::from_last_modification_time(&before));
            self.history.push("keep the time, and".to_owned());
        }
        self.sandbox.await_clock_tick().unwrap();
        self.authors.note_other(&name, self.has_kill);
        self.history.push(format!("edit {name} by hand"));
    }

    fn build_in_subfolder(&mut self, node: usize) {
        let mut nodes = (node..self.graph.nodes.len()).chain(0..node);
        if let Some(node) = nodes.find(|&it| self.graph.nodes[it].kind == Kind::SubMake) {
            self.make(&format!("--track -C sub t{node}"), MINUTE);
        }
    }

    /// The next whole build has to undo this, from whichever folder it was done.
    fn build_by_other_rule(&mut self, node: usize) {
        if self.graph.nodes[node].kind.is_simple() {
            let target = self.graph.target(node);
            let (folder, name) = [(".", target.clone()), ("sub", format!("../{target}"))]
                [self.random.usize(..2)]
            .clone();
            self.write(&format!("{folder}/other.mk"), &format!("{name}: ; echo other >$@\n"));
            self.history.push(format!("another rule makes {target}"));
            let before = self.snapshot(&self.tree);
            let author = self.authors.of(&target, &before);
            self.make(&format!("--track -C {folder} -f other.mk"), MINUTE);
            self.authors.note_other_rule(&target, &before, author);
            self.has_hidden_change = true;
        }
    }

    fn kill_at_random(&mut self) {
        let options = if self.random.bool() { "--track -B" } else { "--track" };
        let moment = self.last_build.mul_f64(self.random.f64());
        self.make(options, moment);
        self.has_hidden_change = true;
    }

    fn stop_halfway(&mut self, node: usize) {
        let trigger = format!("{}.t{node}", if self.random.bool() { "kill" } else { "fail" });
        self.write(&trigger, "");
        self.history.push(trigger.clone());
        let options = ["--track", "--track -B", "--track -W s0"][self.random.usize(..3)];
        self.make(options, MINUTE);
        fs::remove_file(self.path(&trigger)).unwrap();
        self.has_hidden_change = true;
    }

    fn plain_run(&mut self) {
        let is_piecemeal = self.graph.nodes.iter().any(|node| node.kind.is_made_piecemeal());
        if !(self.has_hidden_change && is_piecemeal) {
            self.sandbox.await_clock_tick().unwrap();
            self.make("", MINUTE);
            self.has_plain_run = true;
        }
    }

    /// This shows that the files which the model expects are those of a real clean build.
    fn build_from_nothing(&mut self) {
        self.tree = "clean".to_owned();
        self.sources.iter().for_each(|(name, line)| self.write(name, &format!("{line}\n")));
        self.executable.iter().for_each(|name| self.set_mode(name, 0o755));
        self.write_makefiles();
        self.build("");
        self.check_files(|_| false);
    }

    fn play(mut self) -> Tally {
        self.sandbox.await_clock_tick().unwrap();
        let node = self.random.usize(..self.graph.nodes.len());
        match self.random.u8(..8) {
            0 | 1 => {
                self.build("");
                let has_run = self.build("--track");
                self.check(!has_run && !self.path(".rmake").exists(), "adopting left a trace");
            }
            2 => self.build_in_subfolder(node),
            3 => self.build_by_other_rule(node),
            _ => {}
        }
        self.build("--track");
        for _ in 0..ROUNDS {
            for _ in 0..self.random.usize(1..6) {
                self.step();
            }
            self.sandbox.await_clock_tick().unwrap();
            self.build_and_check();
        }
        if self.random.u8(..4) == 0 {
            self.build_from_nothing();
        }
        self.tally
    }
}

/// `RMAKE_SEEDS=FROM..UNTIL` gives other seeds.
fn play(count: u64) {
    let given = std::env::var("RMAKE_SEEDS").ok();
    let bounds = given.as_ref().map(|it| it.split_once("..").expect("FROM..UNTIL"));
    let seeds =
        bounds.map_or(0..count, |(from, until)| from.parse().unwrap()..until.parse().unwrap());
    let (mut all, mut failed) = (Tally::default(), Vec::new());
    for seed in seeds.clone() {
        match std::panic::catch_unwind(|| Sequence::new(seed).play()) {
            Ok(Tally { kills, kept }) => {
                all = Tally { kills: all.kills + kills, kept: all.kept + kept }
            }
            Err(_) => failed.push(seed),
        }
    }
    println!("seeds {seeds:?}: {} builds killed, {} files left alone", all.kills, all.kept);
    assert!(failed.is_empty(), "these seeds failed: {failed:?}");
    assert!(all.kills > 0 && all.kept > 0);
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
