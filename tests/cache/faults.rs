//! Kills, damage and a full disk must leave the local store usable, and no build wrong.

use std::fs;
use std::os::unix::process::CommandExt;
use std::process::Stdio;
use std::time::Instant;

use fastrand::Rng;
use rustix::process::{Pid, Signal, kill_process_group};

use crate::common::process::{Status, pause_spawning};
use crate::project::{Project, RECIPES, run, seeds};

/// Kills builds that store and builds that restore, each at a random moment.
fn kill(count: usize) {
    let project = Project::sample();
    let expected = project.expected();
    let time = || {
        let start = Instant::now();
        project.build(&["-j2"]);
        start.elapsed()
    };
    let (cold, warm) = (time(), time());
    let (mut killed, random) = (0, &mut Rng::with_seed(seeds(1).start));
    while killed < count {
        let is_cold = random.bool();
        if is_cold {
            project.empty_store();
        }
        project.clean();
        // With a small store, the kill may also come while that is trimmed.
        let arguments =
            if random.u8(..4) == 0 { &["-j2", "--cache-size=64K"][..] } else { &["-j2"] };
        let mut command = project.cached_make(arguments);
        command.process_group(0).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped());
        let child = (pause_spawning(), command.spawn().unwrap()).1;
        std::thread::sleep(if is_cold { cold } else { warm }.mul_f64(random.f64().powi(2)));
        let _ = kill_process_group(Pid::from_child(&child), Signal::KILL);
        // The pipe ends when the last process of the build has.
        killed += usize::from(child.wait_with_output().unwrap().status.code().is_none());
        // The jobserver's FIFO is named after a process id, which a later make may get.
        let temporary = project.0.dir().with_file_name("tmp");
        fs::remove_dir_all(&temporary).and_then(|()| fs::create_dir(&temporary)).unwrap();

        let resumed = run(&mut project.cached_make(&["-j2"]));
        assert_eq!((resumed.status, &*resumed.stderr), (Status::SUCCESS, ""));
        project.assert_is(&expected, &resumed);
        let clean = project.build(&["-j2"]);
        project.assert_is(&expected, &clean);
    }
    assert_eq!(project.build(&["-j2"]).hits, RECIPES);
}

#[test]
fn some_kills() {
    kill(20);
}

#[test]
#[ignore = "takes minutes"]
fn a_thousand_kills() {
    kill(1000);
}

/// One of the ways in which bytes go bad. `other` is what some other file holds.
pub fn spoil(mut bytes: Vec<u8>, other: &[u8], random: &mut Rng) -> Vec<u8> {
    let at = random.usize(..bytes.len().max(1));
    match random.u8(..6) {
        0 | 1 if !bytes.is_empty() => bytes[at] ^= 1 << random.u8(..8),
        2 => bytes.truncate(at),
        3 => bytes.extend_from_slice(other),
        4 => random.fill(&mut bytes),
        _ => bytes = other.to_vec(),
    }
    bytes
}

fn damage(count: u64) {
    let project = Project::sample();
    let mut expected = Vec::new();
    // With two entries under each key, a mix-up of them would show.
    for header in ["first\n", "other\n"] {
        project.write("header", header);
        expected.push((header, project.expected()));
        project.build(&[]);
    }
    let files = project.stored_files();
    let sound: Vec<_> = files.iter().map(|file| fs::read(file).unwrap()).collect();
    let mut misses = 0;
    for seed in seeds(count) {
        let random = &mut Rng::with_seed(seed);
        let victims = random.choose_multiple(0..files.len(), 4);
        for &index in &victims {
            let spoiled = spoil(sound[index].clone(), random.choice(&sound).unwrap(), random);
            match random.u8(..6) {
                0 => fs::remove_file(&files[index]).unwrap(),
                _ => fs::write(&files[index], spoiled).unwrap(),
            }
        }
        let (header, tree) = random.choice(&expected).unwrap();
        project.write("header", header);
        let built = project.build(&[]);
        project.assert_is(tree, (seed, &built));
        assert_eq!(built.stderr, "");
        assert_eq!(project.build(&[]).hits, RECIPES, "seed {seed} did not repair the store");
        misses += built.misses;
        files.iter().zip(&sound).for_each(|(file, bytes)| fs::write(file, bytes).unwrap());
    }
    println!("{count} damaged stores cost {misses} misses");
    assert!(misses > 0);
}

#[test]
fn some_damage() {
    damage(30);
}

#[test]
#[ignore = "takes a minute"]
fn a_thousand_damaged_stores() {
    damage(1000);
}

#[test]
fn a_store_that_cannot_be_written_costs_one_warning() {
    let project = Project::sample();
    let expected = project.expected();
    fs::write(project.store(), "a file is in the way").unwrap();
    let built = project.build(&["-j2"]);
    project.assert_is(&expected, &built);
    assert_eq!(built.stderr.lines().count(), 1, "{built:#?}");
    assert!(built.stderr.contains("warning: cannot write to the cache"), "{built:#?}");
}

/// A small file system is mounted for the store, and later made larger.
#[test]
fn a_full_disk_leaves_the_store_usable() {
    let project = Project::sample();
    let expected = project.expected();
    let in_own_mounts = |script: &str| {
        project.clean();
        run(project.0.command("unshare").args(["-rm", "sh", "-ec", script]))
    };
    fs::create_dir(project.store()).unwrap();
    if in_own_mounts("mount -t tmpfs none ../store").status != Status::SUCCESS {
        return crate::skipping::say_skipped(
            "the test of a full disk",
            "it may not mount a file system",
        );
    }
    for kilobytes in [4, 12, 16, 28, 48] {
        let built = in_own_mounts(&format!(
            "mount -t tmpfs -o size={kilobytes}k none ../store; make -s --cache=../store
             mount -t tmpfs -o remount,size=9m none ../store
             make -sB --cache=../store; rm -r all *.out side; make -s --cache=../store
             rm -r all *.out side; make --cache=../store"
        ));
        assert_eq!((built.status, built.hits), (Status::SUCCESS, RECIPES), "{built:#?}");
        assert_eq!(built.stderr.matches("No space left").count(), 1, "{built:#?}");
        project.assert_is(&expected, &built);
    }
}

#[test]
fn a_large_output_takes_little_memory() {
    let project = Project::empty();
    project.write("Makefile", "big: ; head -c 150M /dev/zero >$@\n");
    let script = "ulimit -v 140000; make -s --cache=../store; rm big; make --cache=../store";
    let built = run(project.0.command("sh").args(["-ec", script]));
    assert_eq!((built.status, built.hits), (Status::SUCCESS, 1), "{built:#?}");
    assert_eq!(project.0.dir().join("big").metadata().unwrap().len(), 150 << 20);
}
