//! With random edits between runs, `--cache` leaves what a plain run leaves.
//!
//! Each case is run as a sub-make, since only those are spared when they have nothing to do.

use std::fs;
use std::time::{Duration, SystemTime};

use fastrand::Rng;

use crate::case::Case;
use crate::common::process::Status;
use crate::generate::Features;
use crate::stage::{Finding, Stage, Tree, check_seeds_without};

const RUNS: usize = 4;

#[test]
fn the_cache_changes_no_result() {
    // The order in which parallel jobs end shows in their files, and `-p` shows `RMAKEFLAGS`.
    let counts = check_seeds_without(Features::PARALLEL | Features::DATABASE, check);
    assert!(counts.contains_key(SPARED), "no make was spared");
}

const SPARED: &str = "the same, and a make was spared";

fn check(stage: &Stage, case: &Case, seed: u64) -> Finding {
    let root = stage.sandbox().dir().with_file_name("");
    let quoted = |word: &String| format!(" '{}'", word.replace('\'', r"'\''"));
    let words = |all: &[String]| all.iter().map(quoted).collect::<String>();
    let script = format!("exec env{} make{}\n", words(&case.environment), words(&case.arguments));
    fs::write(root.join("run.sh"), script).unwrap();
    fs::write(root.join("top.mk"), "all: ; +@sh ../run.sh\n").unwrap();
    let _ = fs::remove_dir_all(root.join("store"));

    let plain = play(stage, case, seed, &[]).0;
    let (cached, finding) =
        play(stage, case, seed, &["--cache=../store", "--cache-stats=../stats"]);
    match plain.iter().zip(&cached).position(|(plain, cached)| plain != cached) {
        None => Ok(finding),
        Some(_) if (0..3).any(|_| play(stage, case, seed, &[]).0 != plain) => Ok("unsteady"),
        Some(run) => Err(format!("run {run} differs")),
    }
}

/// The status of a run, its standard output and its files.
type Left = (Status, Vec<u8>, Tree);

/// Also gives the most that was spared.
fn play(stage: &Stage, case: &Case, seed: u64, options: &[&str]) -> (Vec<Left>, &'static str) {
    let (mut random, mut results, mut finding) = (Rng::with_seed(seed), Vec::new(), "the same");
    let (top, stats) = (["-f", "../top.mk"], stage.sandbox().dir().with_file_name("stats"));
    let empty = Case { arguments: Vec::new(), environment: Vec::new(), ..case.clone() };
    stage.lay_out(case);
    for run in 0..RUNS {
        if run > 1 {
            edit(stage, case, &mut random);
        }
        // No note is left of a file that has only just been written.
        std::thread::sleep(Duration::from_millis(if options.is_empty() { 0 } else { 12 }));
        let outcome = stage.run(&empty, &[&top, options].concat());
        results.push((outcome.status, outcome.stdout, without_present_times(stage.tree())));
        let text = if options.is_empty() { Vec::new() } else { fs::read(&stats).unwrap() };
        let figures: serde_json::Value = serde_json::from_slice(&text).unwrap_or_default();
        let has = |field| figures["cache"][field].as_u64() > Some(0);
        if has("idle_makes") {
            finding = SPARED;
        } else if finding != SPARED && (has("shell_hits") || has("hits")) {
            finding = "the same, and a command was spared";
        }
        stage.sandbox().await_clock_tick().unwrap();
    }
    (results, finding)
}

fn edit(stage: &Stage, case: &Case, random: &mut Rng) {
    let sandbox = stage.sandbox();
    let files = stage.tree().into_iter().filter_map(|(name, it)| Some((name, it.0?.0)));
    let Some((name, text)) = random.choice(Vec::from_iter(files)) else { return };
    let makefiles = bstr::concat(case.files.values().map(|it| &it.text));
    let words = makefiles.split(|it| !it.is_ascii_alphanumeric() && !b"./".contains(it));
    let names = words.filter(|it| matches!(it, [b'a'..=b'z', b'.', b'a'..=b'z']));
    let named = random.choice(Vec::from_iter(names)).map(String::from_utf8_lossy);
    let age = random.i64(-100..100);
    // A folder may be in the way.
    let _ = match (random.u8(..5), named) {
        (0, _) => fs::remove_file(sandbox.dir().join(name)),
        (1, _) => sandbox.write(name, &[&text[..], b"$(info edited)\n"].concat(), age),
        (2, Some(named)) => sandbox.write(&*named, b"", age),
        _ => sandbox.write(name, &text, age),
    };
}

/// Generated recipes give most files a fixed time, years ago.
fn without_present_times(mut tree: Tree) -> Tree {
    let lately = SystemTime::now() - Duration::from_secs(3600);
    let times = tree.values_mut().filter_map(|it| it.0.as_mut()).map(|it| &mut it.1);
    times.filter(|it| **it > lately).for_each(|it| *it = SystemTime::UNIX_EPOCH);
    tree
}
