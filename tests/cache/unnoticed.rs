//! A program that is watched must behave as one that is not.

use std::time::Duration;

use crate::common::process::{self, Status};
use crate::project::Project;
use crate::skipping::{are_installed, say_skipped};

/// Its first argument says what it does while a timer keeps interrupting it. It prints the number of
/// calls that failed.
const PROGRAM: &str = r#"
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>
static void tick(int signal) {}
static void start_timer(void) { setitimer(ITIMER_REAL, &(struct itimerval){{0, 200}, {0, 200}}, 0); }
static int failed;
static void *look(void *unused) {
    for (int round = 0; round < 1500; round++) {
        int file = open("Makefile", O_RDONLY);
        failed += file < 0 || access("Makefile", F_OK) || flock(file, LOCK_SH) || close(file);
    }
    return unused;
}
static void *run_echo(void *unused) { execlp("echo", "echo", "failed 0", (char *)0); }
int main(int count, char **words) {
    pthread_t thread;
    char status[4096] = "";
    int is_early = !strcmp(words[1], "thread");
    if (is_early) pthread_create(&thread, 0, look, 0);
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = tick}, 0);
    if (!strcmp(words[1], "exec")) return pthread_create(&thread, 0, run_echo, 0) || pause();
    if (!strcmp(words[1], "child") && fork()) return wait(0) < 0;
    if (!strcmp(words[1], "tracer")) {
        read(open("/proc/self/status", O_RDONLY), status, sizeof status - 1);
        failed += !strstr(status, "TracerPid:\t0");
        access("Makefile", F_OK);
    }
    if (!strcmp(words[1], "socket")) {
        int ends[2];
        socketpair(AF_UNIX, SOCK_STREAM, 0, ends);
        setsockopt(ends[0], SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){0, 300000}, sizeof(struct timeval));
        if (!fork()) _exit(usleep(50000));
        failed += read(ends[0], status, 1) >= 0 || errno != EAGAIN;
    }
    start_timer();
    if (!strcmp(words[1], "fifo")) {
        mkfifo("fifo", 0600);
        failed += open("fifo", O_RDONLY) >= 0 || errno != EINTR;
        unlink("fifo");
    }
    look(0);
    if (is_early) pthread_join(thread, 0);
    setitimer(ITIMER_REAL, &(struct itimerval){0}, 0);
    printf("failed %d\n", failed);
}
"#;

/// What a recipe writes under each option that watches it.
fn assert_prints(programs: &[&str], flags: &str, command: &str, expected: &str) {
    if !are_installed(programs, &format!("the test of `{command}`")) {
        return;
    }
    let project = Project::empty();
    project.write("main.c", PROGRAM);
    project.write(
        "Makefile",
        &format!(
            "out: main ; @{{ {command}; }} >$@\nmain: main.c ; @cc -w -pthread {flags} $< -o $@\n"
        ),
    );
    for mut make in [project.cached_make(&[]), project.make(&["--audit"])] {
        let outcome = process::run(&mut make, Duration::from_secs(90)).unwrap();
        let out = std::fs::read_to_string(project.0.dir().join("out")).unwrap_or_default();
        let stderr = String::from_utf8_lossy(&outcome.stderr);
        assert!(out.contains(expected) && !stderr.contains("***"), "{command}: {out}{stderr}");
        assert_ne!(outcome.status, Status::TimedOut);
        std::fs::remove_file(project.0.dir().join("out")).unwrap();
    }
}

#[test]
fn a_signal_fails_no_call_that_cannot_wait() {
    for work in ["alone", "thread", "child", "exec"] {
        assert_prints(&[], "", &format!("./main {work}"), "failed 0\n");
    }
}

#[test]
fn a_signal_still_ends_a_real_wait() {
    assert_prints(&[], "", "./main fifo", "failed 0\n");
}

#[test]
fn a_signal_that_is_ignored_ends_no_wait() {
    assert_prints(&[], "", "./main socket", "failed 0\n");
}

#[test]
fn a_program_finds_no_debugger() {
    assert_prints(&[], "", "./main tracer", "failed 0\n");
}

#[test]
fn a_program_can_be_suspended() {
    let script = "sh -c 'kill -STOP $$$$; echo resumed' & \
        until grep -q ') [Tt]' /proc/$$!/stat; do :; done; while kill -CONT $$! 2>/dev/null; do sleep .1; done";
    assert_prints(&[], "", script, "resumed\n");
}

#[test]
fn debuggers_work() {
    assert_prints(
        &["strace"],
        "",
        "strace -f -e trace=execve sh -c 'cat Makefile' 2>&1",
        "exited with 0",
    );
    let gdb = "gdb -q -batch -ex 'break main' -ex run -ex kill --args ./main alone 2>&1";
    assert_prints(&["gdb"], "-g", gdb, "Breakpoint 1, main");
}

/// It traces the threads of its own process as that ends.
#[test]
fn the_leak_sanitizer_works() {
    let probe = Project::empty()
        .0
        .shell("echo 'int main(void) {}' | cc -xc -fsanitize=address - && ./a.out");
    if probe.unwrap().status != Status::SUCCESS {
        return say_skipped("the test of a sanitizer", "the compiler has none");
    }
    assert_prints(&[], "-fsanitize=address", "./main alone", "failed 0\n");
}
