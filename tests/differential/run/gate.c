/* Preloaded into every process of a parallel case. It holds each job of a make, before the job
   does anything, until gate.rs sends SIGUSR2. */

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

static int parent_is_make(void) {
    char path[40], name[16] = "";
    snprintf(path, sizeof path, "/proc/%d/comm", getppid());
    int file = open(path, O_RDONLY);
    ssize_t length = read(file, name, sizeof name - 1);
    close(file);
    return length > 0 && strcmp(name, "make\n") == 0;
}

/* The harness gives make no pipe to write to, so only $(shell) has one. */
static int is_shell_function(void) {
    struct stat output;
    return fstat(STDOUT_FILENO, &output) == 0 && S_ISFIFO(output.st_mode);
}

__attribute__((constructor)) static void wait_at_gate(void) {
    /* The parent-death signal survives exec but not fork, so it marks a job that has passed. */
    int has_passed = 0;
    prctl(PR_GET_PDEATHSIG, &has_passed);
    if (has_passed || is_shell_function() || !parent_is_make()) return;
    prctl(PR_SET_PDEATHSIG, SIGKILL);

    sigset_t release, usual;
    sigemptyset(&release);
    sigaddset(&release, SIGUSR2);
    sigprocmask(SIG_BLOCK, &release, &usual);

    /* The harness knows a waiting job by this name. */
    char name[16];
    int received;
    prctl(PR_GET_NAME, name);
    prctl(PR_SET_NAME, "at-gate");
    sigwait(&release, &received);
    prctl(PR_SET_NAME, name);
    sigprocmask(SIG_SETMASK, &usual, NULL);
}
