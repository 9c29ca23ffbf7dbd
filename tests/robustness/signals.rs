//! Signals at chosen moments.

use std::os::unix::process::ExitStatusExt;

use rustix::process::Signal;

use crate::project::Project;
use crate::started::{Aim, SIGNALS, Started, await_that, ending_after};

fn start_until(project: &Project, script: &str, files: &[&str]) -> Started {
    let make = Started::script(project, script);
    await_that("the recipes start", || files.iter().all(|file| project.path(file).exists()));
    make
}

#[track_caller]
fn assert_dies_of(make: Started, signal: Signal, aim: Aim) {
    make.signal(signal, aim);
    assert_eq!(make.finish().status, ending_after(signal));
}

#[test]
fn each_signal_leaves_only_finished_and_precious_files() {
    // A shell that gets SIGINT as it starts a program waits for that, so none may last.
    let makefile = "all: done.out kept group1\n.PRECIOUS: kept\n\
                    idle = while :; do sleep 0.01; done\n\
                    %.mid: ; touch $@\n\
                    %.out: %.mid ; touch $@; $(idle)\n\
                    kept: ; touch $@; $(idle)\n\
                    group1 group2 &: ; touch group1 group2; $(idle)\n";
    for signal in SIGNALS {
        for aim in [Aim::Make, Aim::Group] {
            // Make passes no other signal on.
            if aim == Aim::Make && signal != Signal::TERM {
                continue;
            }
            let project = Project::new(makefile);
            let script = "exec make -j4 -O -f - <Makefile";
            let make = start_until(&project, script, &["done.out", "kept", "group2"]);
            assert_eq!(project.list("../tmp").len(), 3, "the makefile, the fifo and the lock");
            assert_dies_of(make, signal, aim);
            assert_eq!(project.list("."), ["Makefile", "kept"]);
            project.assert_no_temporary_files();
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_program_that_outlives_its_shell_cannot_bring_the_target_back() {
    let tool = "#!/bin/sh\ntrap '' TERM\ntouch ready\nsleep 0.5\ntouch $2 late\n";
    for aim in [Aim::Make, Aim::Group] {
        let project = Project::new("out: ; ./tool -o ./$@; true").with("tool", tool);
        let make = start_until(&project, "exec make", &["ready"]);
        make.signal(Signal::TERM, aim);
        make.await_make();
        assert_eq!(project.list("."), ["Makefile", "late", "ready", "tool"]);
    }
}

#[test]
fn a_child_that_make_did_not_start_is_left_alone() {
    let project = Project::new("out: ; touch $@; exec await never");
    let make = start_until(&project, "(await go; touch survived) & exec make", &["out"]);
    make.signal(Signal::TERM, Aim::Make);
    make.await_make();
    project.succeed("touch go");
    make.finish();
    assert_eq!(project.list("."), ["Makefile", "go", "survived"]);
}

#[test]
fn a_target_that_the_expansion_of_its_recipe_began_is_removed() {
    let project = Project::new("out: ; $(file >$@,header)$(shell touch ready; await never)");
    assert_dies_of(start_until(&project, "exec make", &["ready"]), Signal::TERM, Aim::Group);
    assert_eq!(project.list("."), ["Makefile", "ready"]);
}

#[test]
fn a_long_expansion_is_interrupted() {
    let loops = "$(if $(foreach a,$N,".repeat(12);
    let makefile = format!("N := 0 1 2 3 4 5 6 7 8 9\n$(shell touch ready)\nX := {loops}");
    let project = Project::new(makefile + &"),)".repeat(12));
    assert_dies_of(start_until(&project, "exec make", &["ready"]), Signal::INT, Aim::Make);
}

#[test]
fn a_fifo_that_nobody_opens_does_not_hold_up_a_signal() {
    for line in ["include fifo", "$(file <fifo)", "$(file >fifo,text)"] {
        let project = Project::new(format!("$(shell mkfifo fifo)\n{line}\n"));
        let make = start_until(&project, "exec make", &["fifo"]);
        await_that("make gives in", || {
            make.signal(Signal::TERM, Aim::Make);
            !make.has_survivors()
        });
        assert_dies_of(make, Signal::TERM, Aim::Make);
    }
}

#[test]
fn a_reader_that_has_stalled_does_not_hold_up_the_clean_up() {
    let project = Project::new("out: ; touch $@; exec yes");
    let make = start_until(&project, "mkfifo pager; exec make 1<>pager 2>&1", &["out"]);
    // Time for `yes` to fill the pipe.
    std::thread::sleep(std::time::Duration::from_millis(100));
    assert_dies_of(make, Signal::TERM, Aim::Make);
    assert_eq!(project.list("."), ["Makefile", "pager"]);
}

#[test]
fn a_signal_that_was_ignored_stays_so_across_a_restart() {
    let project = Project::new("include made\nout: ; touch ready; await go; touch $@\nmade: ; >$@");
    let make = start_until(&project, "trap '' HUP; exec make", &["ready"]);
    make.signal(Signal::HUP, Aim::Group);
    project.succeed("touch go");
    assert!(make.finish().status.success());
    assert!(project.path("out").exists());
}

#[test]
#[cfg(target_os = "linux")]
fn ctrl_c_reaches_each_command_once() {
    use std::io::Write;
    use std::os::fd::{FromRawFd, OwnedFd};
    use std::os::unix::process::CommandExt;
    use std::ptr::{null, null_mut};

    let counter = "#!/bin/sh\ntrap 'echo >>$1.signals' INT\ntouch $1.ready\n\
                   until [ -e $1.signals ]; do sleep 0.01; done\nsleep 0.3; sleep 0.01\n";
    let project =
        Project::new("all: in out\nin: ; @./count $@\nout: ; @$(MAKE) sub\nsub: ; @./count out")
            .with("count", counter);
    let (mut keyboard, mut terminal) = (0, 0);
    // SAFETY: `openpty` yields two new descriptors, and takes null for the rest.
    let [keyboard, terminal] = unsafe {
        assert_eq!(libc::openpty(&mut keyboard, &mut terminal, null_mut(), null(), null()), 0);
        [keyboard, terminal].map(|number| OwnedFd::from_raw_fd(number))
    };
    let take_terminal = || {
        rustix::process::setsid()?;
        Ok(rustix::process::ioctl_tiocsctty(rustix::stdio::stdin())?)
    };
    let mut command = Started::command(&project, "exec make -j2");
    // SAFETY: those two system calls may be made after a fork.
    let make = Started::new(unsafe { command.stdin(terminal).pre_exec(take_terminal) });
    let files = ["in.ready", "out.ready"].map(|name| project.path(name));
    await_that("the recipes start", || files.iter().all(|file| file.exists()));

    // Stopped, make can send nothing until the first signal has been counted.
    make.signal(Signal::STOP, Aim::Make);
    let mut keyboard = std::fs::File::from(keyboard);
    keyboard.write_all(b"\x03").unwrap();
    await_that("Ctrl-C arrives", || project.path("in.signals").exists());
    make.signal(Signal::CONT, Aim::Make);
    assert_eq!(make.finish().status.signal(), Some(libc::SIGINT));
    assert_eq!(["in.signals", "out.signals"].map(|name| project.read(name)), ["\n", "\n"]);
}
