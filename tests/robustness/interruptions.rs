//! Signals at seeded random moments. After each, a second run must equal a clean build.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::os::unix::process::ExitStatusExt;
use std::time::{Duration, Instant};

use walkdir::WalkDir;

use crate::project::Project;
use crate::started::{Aim, SIGNALS, Started, ending_after};

/// Every recipe has a moment at which its target is half written.
const MAKEFILE: &str = "\
include config.mk
NAME := $(shell sleep 0.002; echo app)
$(NAME): a.obj b.obj parser.c listing lib/library
\tcat $^ >$@
\techo $(VERSION) >>$@
config.mk: ; printf 'VERSION := 1' >$@; sleep 0.002; echo .0 >>$@
%.mid: %.src ; ./tool $< $@; true
%.obj: %.mid ; ./tool $< $@
parser.c parser.h &: a.src ; ./tool $< parser.h && ./tool $< parser.c
listing: a.src
\t$(file >$@,header)
\tcat $< >>$@
lib/library: FORCE ; cd lib && $(MAKE); exit $$?
FORCE:
";

const SUB_MAKEFILE: &str = "\
library: x y z ; cat $^ >$@
x y z: ../b.src
\t../tool $< $@
\techo $@ >>$@
";

const TOOL: &str = "#!/bin/sh\nset -e\necho begin >$2\nsleep 0.002\ncat $1 >>$2\n";

const TOKENS: &[u8] = b"abc";

const SCRIPTS: [&str; 6] = [
    "exec make",
    "exec make -k -j",
    "exec make -j4",
    "exec make -j3 -O",
    "exec make -j4 --jobserver-style=pipe",
    "MAKEFLAGS=\"-j4 --jobserver-auth=fifo:$HOME/../jobserver\" exec make",
];

fn project() -> Project {
    let project = Project::new(MAKEFILE).with("lib/Makefile", SUB_MAKEFILE).with("tool", TOOL);
    project.with("a.src", "a\n").with("b.src", "b\n")
}

/// The jobserver of an imaginary parent.
fn jobserver(project: &Project) -> File {
    project.succeed("mkfifo ../jobserver");
    let mut options = File::options();
    options.read(true).write(true).custom_flags(libc::O_NONBLOCK);
    let mut fifo = options.open(project.path("../jobserver")).unwrap();
    fifo.write_all(TOKENS).unwrap();
    fifo
}

type Files = BTreeMap<String, String>;

fn files(project: &Project) -> Files {
    let entries = WalkDir::new(project.0.dir()).into_iter().map(Result::unwrap);
    let file = |entry: walkdir::DirEntry| {
        let name = entry.path().strip_prefix(project.0.dir()).unwrap();
        (name.display().to_string(), fs::read_to_string(entry.path()).unwrap())
    };
    entries.filter(|entry| entry.file_type().is_file()).map(file).collect()
}

fn clean_build(script: &str) -> (Files, Duration) {
    let project = project();
    let _jobserver = jobserver(&project);
    let start = Instant::now();
    project.succeed(script);
    (files(&project), start.elapsed())
}

/// Returns whether the signal came before the build was over.
fn interrupt(seed: u64, script: &str, (clean, duration): &(Files, Duration)) -> bool {
    let mut random = fastrand::Rng::with_seed(seed);
    let signal = SIGNALS[random.usize(..SIGNALS.len())];
    // Elsewhere make cannot find what its commands started.
    let aim = if random.bool() && cfg!(target_os = "linux") { Aim::Make } else { Aim::Group };
    let project = project();
    let mut jobserver = jobserver(&project);

    let make = Started::script(&project, script);
    std::thread::sleep(duration.mul_f64(random.f64()));
    make.signal(signal, aim);
    let status = make.finish().status;

    let run =
        format!("seed {seed}: {signal:?} to {aim:?}: {script}\n{}", project.read("../output"));
    // While make is being executed, at first or for a restart, it has no handler for SIGQUIT yet.
    let is_plain_death = status.signal() == Some(signal.as_raw());
    assert!(
        status.success() || status == ending_after(signal) || is_plain_death,
        "{status}: {run}"
    );
    for (name, contents) in files(&project) {
        assert_eq!(Some(&contents), clean.get(&name), "{name}: {run}");
    }
    assert_eq!(project.list("../tmp"), [""; 0], "{run}");
    let mut tokens = Vec::new();
    let _would_block = jobserver.read_to_end(&mut tokens);
    tokens.sort();
    assert_eq!(tokens, TOKENS, "{run}");

    project.succeed("make -j4");
    assert_eq!(files(&project), *clean, "{run}");
    !status.success()
}

/// Goes on until `count` signals have come in time.
fn interrupt_builds(count: usize) {
    let clean = SCRIPTS.map(clean_build);
    let mut seeds = 0..;
    for (script, clean) in SCRIPTS.iter().zip(&clean).cycle().take(count) {
        let in_time = seeds.by_ref().take(100).any(|seed| interrupt(seed, script, clean));
        assert!(in_time, "signals do not stop {script}");
    }
    println!("{count} of {} signals interrupted a build", seeds.start);
}

#[test]
fn a_quick_batch() {
    interrupt_builds(36);
}

#[test]
#[ignore = "full size"]
fn a_thousand() {
    interrupt_builds(1_000);
}
