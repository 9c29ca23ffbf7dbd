//! The promise of `--watch`: once things are quiet, what is built is what was last saved, and no build
//! keeps itself going. Random edits come at random moments, and a fresh build says what is right.

#![cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]

#[path = "../common/mod.rs"]
mod common;
mod project;

use std::fs::{self, File};
use std::ops::Range;
use std::process::{Child, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use fastrand::Rng;
use rustix::process::{Pid, Signal, kill_process};

use common::sandbox::Sandbox;
use project::Project;

const OPTIONS: [&str; 6] = [
    "--watch",
    "--watch -j3",
    "--watch=restart",
    "--watch=restart -j3 -k",
    "--watch --track",
    "--watch -j2 --cache=../store",
];

struct Watcher {
    sandbox: Sandbox,
    make: Child,
}

impl Watcher {
    fn start(sandbox: Sandbox, options: &str) -> Self {
        // A recipe reads this log, which must not keep the build going either.
        let log = File::create(sandbox.dir().join("watch.log")).unwrap();
        let mut make = sandbox.command("make");
        make.args(options.split(' '))
            .stdin(Stdio::null())
            .stdout(log.try_clone().unwrap())
            .stderr(log);
        let _paused = common::process::pause_spawning();
        Self { make: make.spawn().unwrap(), sandbox }
    }

    fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.sandbox.dir().join("watch.log")).unwrap()).into()
    }

    /// What has been built, or `None` after a failure, if make waits and goes on waiting.
    fn at_rest(&self) -> Option<Option<String>> {
        let log = self.log();
        let has_succeeded = log.strip_suffix("; waiting for a change\n")?.ends_with("done");
        let result = has_succeeded.then(|| project::result(&self.sandbox));
        sleep(Duration::from_millis(300));
        (self.log() == log).then_some(result)
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        let _ = kill_process(Pid::from_child(&self.make), Signal::TERM);
        let _ = self.make.wait();
    }
}

/// Returns whether the last build was to succeed.
fn play(seed: u64) -> bool {
    let mut random = Rng::with_seed(seed);
    let (mut project, options) = (Project::default(), random.choice(OPTIONS).unwrap());
    let watcher = Watcher::start(project.sandbox(), options);
    let mut history = Vec::new();
    for _ in 0..random.usize(2..9) {
        sleep(Duration::from_millis(
            random.choice([0, 5, 30, 80, 150, 400]).unwrap() + random.u64(..30),
        ));
        history.push(project.edit(&watcher.sandbox.dir(), &mut random));
    }
    let (due, start) = (project.fresh_result(), Instant::now());
    while watcher.at_rest().as_ref() != Some(&due) {
        let is_late = start.elapsed() > Duration::from_secs(30);
        let found = || project::result(&watcher.sandbox);
        assert!(
            !is_late,
            "seed {seed}, {options}: {history:#?}\n{due:?}\n{:?}\n{}",
            found(),
            watcher.log()
        );
        sleep(Duration::from_millis(20));
    }
    due.is_some()
}

fn play_all(seeds: Range<u64>) {
    const THREADS: usize = 3;
    let successes: usize = std::thread::scope(|scope| {
        let share = |first| seeds.clone().skip(first).step_by(THREADS);
        let threads: Vec<_> = (0..THREADS)
            .map(share)
            .map(|it| scope.spawn(|| it.filter(|&seed| play(seed)).count()))
            .collect();
        threads.into_iter().map(|it| it.join().unwrap()).sum()
    });
    println!(
        "{} sequences, of which {successes} end in a build that succeeds",
        seeds.clone().count()
    );
    assert!(successes > seeds.count() / 3);
}

#[test]
fn what_was_last_saved_is_built() {
    play_all(0..12);
}

#[test]
#[ignore = "takes a quarter of an hour"]
fn what_was_last_saved_is_built_in_many_sequences() {
    let first = std::env::var("RMAKE_SEED").map_or(1000, |it| it.parse().unwrap());
    play_all(first..first + 1000);
}
