//! Faults that a case cannot set up. The others are in `testdata/*/faults`.

use std::io::Read;
use std::os::unix::process::CommandExt;
use std::time::Duration;
use std::{fs, io, thread};

use crate::common::process::{self, Status};
use crate::common::programs;
use crate::project::Project;
use crate::started::Started;

/// Runs `setup`, and then `script` as a user whom permissions bind.
fn as_ordinary_user(project: &Project, setup: &str, script: &str) -> (Status, String) {
    const NOBODY: u32 = 65534;
    {
        // The build directory may be closed to that user.
        let _paused = process::pause_spawning();
        fs::remove_file(project.path("../bin/make")).unwrap();
        fs::copy(programs::rmake(), project.path("../bin/make")).unwrap();
    }
    project.succeed(&format!("chmod a+rx .. ../bin ../bin/make; chmod -R a+rwX . ../tmp; {setup}"));
    let mut command = project.0.command("/bin/sh");
    command.args(["-c", &format!("exec 2>&1; {script}")]);
    if rustix::process::geteuid().is_root() {
        command.uid(NOBODY).gid(NOBODY);
    }
    let outcome = process::run(&mut command, Duration::from_secs(60)).unwrap();
    project.succeed("chmod -R u+rwx .");
    (outcome.status, String::from_utf8(outcome.stdout).unwrap())
}

#[test]
fn unreadable_files_are_reported() {
    let project = Project::new("-include secret\nall: closed/file\nread: ; $(file <secret)")
        .with("secret", "")
        .with("closed/file", "");
    let script = "make; make read; make -f secret";
    let expected = "\
make: stat: closed/file: Permission denied
make: *** No rule to make target 'closed/file', needed by 'all'.  Stop.
Makefile:3: *** open: secret: Permission denied.  Stop.
make: secret: Permission denied
make: *** No rule to make target 'secret'.  Stop.
";
    let outcome = as_ordinary_user(&project, "chmod 0 secret closed", script);
    assert_eq!(outcome, (Status::Exited(2), expected.into()));
}

#[test]
fn an_unwritable_temporary_directory_stops_only_what_needs_it() {
    let project = Project::new("all: ; @$(MAKE) -s a b\na b: ; @touch $@; await a b");
    let script = "export TMPDIR=$PWD/closed; make -j3 -O >log 2>&1 && make -f - <Makefile";
    let (status, output) = as_ordinary_user(&project, "mkdir -m 555 closed", script);
    assert!(project.read("log").contains("Permission denied"));
    assert!(output.ends_with("*** cannot store makefile from stdin to a temporary file.  Stop.\n"));
    assert_eq!(status, Status::Exited(2));
}

#[test]
fn nothing_is_lost_on_a_non_blocking_output() {
    let line = "x".repeat(300_000);
    let project = Project::new(format!("$(info {line})\nall: ; @cat line")).with("line", &line);
    let (mut reader, writer) = io::pipe().unwrap();
    rustix::fs::fcntl_setfl(&writer, rustix::fs::OFlags::NONBLOCK).unwrap();
    let make = Started::new(
        Started::command(&project, "exec make -j2 -O").stdout(writer).process_group(0),
    );
    // Time for make to fill the pipe.
    thread::sleep(Duration::from_millis(100));
    let mut output = String::new();
    reader.read_to_string(&mut output).unwrap();
    assert!(output == format!("{line}\n{line}"), "{} bytes", output.len());
    assert!(make.finish().status.success());
}

#[test]
#[cfg(target_os = "linux")]
fn commands_inherit_no_descriptors_and_no_signal_state() {
    let probe = "$(shell ls /proc/self/fd)\n$(shell grep ^Sig[BI] /proc/self/status)";
    let recipe = "\t@echo $(subst $(eval) ,-,$(sort $(FROM_SHELL)))\n\
                  \t@ls /proc/self/fd\n\t@grep -e SigBlk -e SigIgn /proc/self/status";
    let project = Project::new(format!("define FROM_SHELL\n{probe}\nendef\nall:\n{recipe}\n"));
    // The test runner's own leaks show without make too.
    let descriptors = project.succeed("ls /proc/self/fd");
    for options in ["", "-j2 -O", "-j2 --jobserver-style=pipe"] {
        let mut command = project.0.command("make");
        let spoil_signals = || {
            // SAFETY: these calls may be made after a fork, and the set is filled before its use.
            unsafe {
                // The `posix_spawn` that started the tests left glibc's own two signals ignored.
                for signal in [32, 33] {
                    libc::syscall(
                        libc::SYS_rt_sigaction,
                        signal,
                        [0u64; 4].as_ptr(),
                        0usize,
                        8usize,
                    );
                }
                (1..32).for_each(|signal| _ = libc::signal(signal, libc::SIG_DFL));
                libc::signal(libc::SIGCHLD, libc::SIG_IGN);
                let mut all = std::mem::zeroed();
                libc::sigfillset(&mut all);
                libc::sigprocmask(libc::SIG_SETMASK, &all, std::ptr::null_mut());
            }
            Ok(())
        };
        // SAFETY: see above.
        unsafe { command.args(options.split_whitespace()).pre_exec(spoil_signals) };
        let output = process::run(&mut command, Duration::from_secs(60)).unwrap().stdout;
        let none = "0".repeat(16);
        let state = format!("{descriptors}SigBlk:\t{none}\nSigIgn:\t{none}\n");
        let words: std::collections::BTreeSet<_> = state.split_whitespace().collect();
        let from_shell = Vec::from_iter(words).join("-");
        assert_eq!(
            String::from_utf8(output).unwrap(),
            format!("{from_shell}\n{state}"),
            "{options}"
        );
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_output_is_an_error() {
    let outcome = Project::new("all: ; true").0.shell("make >/dev/full").unwrap();
    assert_eq!(outcome.stderr, b"make: write error: stdout\n");
    assert_eq!(outcome.status, Status::Exited(1));
}
