//! How many jobs run where, and ending them.

use std::process::Stdio;
use std::thread;

use rustix::process::{Pid, Signal, kill_process};

use crate::common::process::{Status, pause_spawning};
use crate::project::run;
use crate::site::{Site, eventually, succeed};

/// Ends the `sleep` of each job, once this many are on the workers together.
fn release_when(site: &Site, count: usize) {
    eventually("the jobs were out together", || site.running("sleep") == count);
    let sleeps = site.server.descendants().into_iter().filter(|it| it.1 == "sleep");
    sleeps.for_each(|it| kill_process(it.0, Signal::PIPE).unwrap());
}

#[test]
fn sub_makes_share_one_connection_and_are_not_held_to_the_local_slots() {
    let makefile = "all: a b c d e\na b c d e: ; $(MAKE) $@.1.x $@.2.x\n%.x: ; test -f ../here || sleep 80; touch $@\n";
    let Some(site) = Site::with_makefile(makefile) else { return };
    site.shell("touch ../here");
    let built = thread::scope(|scope| {
        scope.spawn(|| release_when(&site, 10));
        succeed(&mut site.remote_make(&["-j2"]))
    });
    assert!(site.count("sent") == 10 && !built.stderr.contains("jobserver"), "{built:#?}");
    assert_eq!(site.relay.state().connections.len(), 1);
}

#[test]
fn local_slots_take_the_jobs_that_would_queue() {
    // Only here is there a file beside the project, and only one job at a time may have the lock.
    let recipe = "if test -f ../here; then mkdir ../lock && sleep .1 && rmdir ../lock; else sleep 80 || :; fi; touch $@";
    let makefile = format!("all: 1 2 3 4 5 6\n1 2 3 4 5 6: ; set -e; {recipe}\n");
    let Some(site) = Site::with_makefile(&makefile) else { return };
    site.shell("touch ../here");
    thread::scope(|scope| {
        scope.spawn(|| {
            eventually("four jobs ran here", || site.shell("ls | grep -c '^[1-6]$' || :") == "4\n");
            release_when(&site, 2);
        });
        site.build(&["--remote-jobs=2"]);
    });
    assert_eq!((site.count("sent"), site.count("ran_here_by_reason/queued")), (2, 4));
}

#[test]
fn without_a_number_of_jobs_the_build_stays_serial() {
    let Some(site) =
        Site::with_makefile("all: a b\na: ; sleep .5; echo a >$@\nb: ; sleep .1; cat a >$@\n")
    else {
        return;
    };
    site.build(&[]);
    assert_eq!((site.count("accepted"), &*site.shell("cat b")), (2, "a\n"));
}

#[test]
fn after_a_failure_the_jobs_that_wait_for_a_slot_do_not_start() {
    let makefile = "all: bad 1 2 3 4\n.LOCAL: bad\nbad: ; sleep 1; false\n1 2 3 4: ; touch $@\n";
    let Some(site) = Site::with_makefile(makefile) else { return };
    assert_eq!(run(&mut site.remote_make(&["--remote-jobs=8"])).status, Status::Exited(2));
    assert_eq!(site.shell("ls"), "Makefile\n");
}

#[test]
fn an_interrupt_cancels_the_jobs() {
    let Some(site) = Site::with_makefile("all: a b\na b: ; sleep 80; touch $@\n") else { return };
    let paused = pause_spawning();
    let make =
        site.remote_make(&["-sj2"]).stdin(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    drop(paused);
    eventually("the jobs began", || site.running("sleep") == 2);
    kill_process(Pid::from_child(&make), Signal::TERM).unwrap();
    let ended = make.wait_with_output().unwrap();
    assert_eq!(Status::from(ended.status), Status::Exited(143));
    assert!(String::from_utf8_lossy(&ended.stderr).contains("*** [Makefile:2: a] Terminated"));
    eventually("the jobs ended", || site.running("sleep") == 0);
    assert_eq!(site.shell("ls"), "Makefile\n");
}

#[test]
fn a_timeout_ends_the_job_there_and_then_here() {
    let Some(site) = Site::with_makefile("a: ; sleep 80; touch $@\n") else { return };
    let built = run(&mut site.remote_make(&["--timeout=3s"]));
    assert!(built.stderr.contains("*** [Makefile:1: a] Timed out after 3s"), "{built:#?}");
    eventually("the job ended", || site.running("sleep") == 0);
}
