//! The standard utilities, such as `cp` and `mkdir`, and other programs that are common in recipes.

use bstr::ByteSlice;

use crate::text::is_among;

/// Programs share what is in these safely, and work without it.
pub const CACHES: [&str; 5] = ["__pycache__", ".cache", ".ccache", "autom4te.cache", ".rmake"];

/// Whether a program is there to do something, and not to answer with its status.
pub fn is_expected_to_succeed(program: &[u8]) -> bool {
    is_among("echo printf pwd basename dirname mkdir rm cp mv ln touch", program)
}

/// Whether a program looks at a folder in order to use it, and never to make it if it is missing.
/// Its name may have a target before it or a version after it.
pub fn makes_no_folders(program: &[u8]) -> bool {
    const NAMES: &str = "cc1 cc1plus gcc g++ cc clang collect2 ld as cp mv ln ls install";
    program.split(|byte| b"-.".contains(byte)).any(|part| is_among(NAMES, part))
}

/// Whether some commands name `mkdir`, or a script for the shell.
pub fn may_run_mkdir(commands: &[u8]) -> bool {
    ["mkdir", "libtool", ".sh"].iter().any(|it| commands.contains_str(it))
}

/// Whether a program leaves no file that a target could stand for.
pub fn is_action(program: &[u8]) -> bool {
    const ACTIONS: &str = "rm rmdir docker docker-compose podman kubectl helm ssh kill pkill systemctl \
        cat grep ls gdb valgrind pytest flake8 mypy ruff black shellcheck gofmt golangci-lint open";
    is_among(ACTIONS, program)
}

/// The same for a command of a tool, such as `git push` or `go vet`.
pub fn is_action_of_tool(program: &[u8], command: &[u8]) -> bool {
    is_among("git go cargo npm yarn", program)
        && is_among("push pull status tag run test vet fmt clippy start publish", command)
}

/// Whether a shell script often asks for the output of this program with `$(...)`.
pub fn is_often_substituted(program: &[u8]) -> bool {
    const PROGRAMS: &str = "pwd date cat ls find git uname whoami hostname nproc id which dirname \
        readlink grep sed awk echo expr seq mktemp pkg-config";
    is_among(PROGRAMS, program)
}

/// Whether a program or a script of this name compares files, perhaps to keep one that is the same.
pub fn compares_files(name: &[u8]) -> bool {
    let endings = ["if-change", "if-changed", "if_changed", "if_different"];
    is_among("cmp diff rsync", name) || endings.iter().any(|it| name.ends_with_str(it))
}

/// Whether a program changes the time or the rights of a file, and leaves its contents.
pub fn only_changes_status(program: &[u8]) -> bool {
    sets_modes(program) || is_among("touch chown", program)
}

pub fn sets_modes(program: &[u8]) -> bool {
    program == b"chmod"
}

/// These look at a file only in order to change it, so what they find steers nothing.
pub fn only_tidies(program: &[u8]) -> bool {
    is_among("rm mv chmod", program)
}
