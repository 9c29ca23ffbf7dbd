//! The standard utilities, such as `cp` and `mkdir`, and other programs that are common in recipes.

use bstr::ByteSlice;

use super::{compilers, shells};
use crate::text::is_among;
use crate::text::path::as_path;

/// Cache folders. Programs share their contents safely, and work without them.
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

/// Like `is_action`, for a subcommand such as `git push` or `go vet`.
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

/// Whether a program prints only what follows from its arguments and from how the system is set up.
pub fn tells_of_system(program: &[u8]) -> bool {
    const NAMES: &str = "uname arch nproc getconf sysctl whoami id hostname pwd echo printf true expr \
        basename dirname pkgconf";
    is_among(NAMES, program) || program.ends_with(b"-config") || compilers::is_compiler(program)
}

/// Whether a program prints only what follows from its input.
pub fn only_filters(program: &[u8]) -> bool {
    is_among("cat sed awk grep egrep tr cut sort uniq head tail wc", program)
}

/// Whether a folder of this name holds what a package manager has installed.
pub fn holds_packages(name: &[u8]) -> bool {
    is_among("node_modules site-packages bower_components", name)
}

/// One of these stands at the top of a virtual environment.
pub const ENVIRONMENT_MARKS: [&str; 2] = ["pyvenv.cfg", "conda-meta"];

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

/// Whether a program looks at a file only in order to change it, so that what it finds affects nothing else.
pub fn only_tidies(program: &[u8]) -> bool {
    is_among("rm mv chmod", program)
}

/// Whether a file was installed with the system or by its package manager.
pub fn is_of_system(path: &[u8]) -> bool {
    let is_below = |tops: &[&str]| tops.iter().any(|it| path.starts_with_str(it));
    let is_library =
        ["/lib", "/lib32", "/lib64", "/libx32"].iter().any(|it| as_path(path).starts_with(it));
    is_library
        || is_below(&["/usr/", "/bin/", "/sbin/", "/etc/", "/nix/store/"])
            && !is_below(&["/usr/local/bin/", "/usr/src/"])
}

/// Whether a program is known to draw no random bytes that show, to take no lock, and to pack no
/// time into what it compresses.
pub fn is_plain(program: &[u8]) -> bool {
    const NAMES: &str = "cat cp mv rm ln mkdir rmdir touch chmod install echo printf test [ true \
        false sed awk gawk mawk grep egrep fgrep tr cut sort uniq head tail wc tee basename dirname \
        expr cmp seq sleep xargs m4 paste comm join od rev tac cksum md5sum sha1sum sha256sum \
        base64 pwd ls find gzip bzip2 xz zstd";
    is_among(NAMES, program)
        || shells::is_shell_file(program)
        || compilers::is_of_toolchain(program)
}

/// Whether a script may learn or do something that leaves no trace in one run, and matters in another.
pub fn may_leave_no_trace(script: &[u8]) -> bool {
    let words: Vec<_> =
        script.split(|it| it.is_ascii_whitespace() || b";&|(".contains(it)).collect();
    let keeps_times = |it: &&[u8]| it.starts_with(b"-") && it.find_byteset("pa").is_some();
    let copies = words.split(|it| *it == b"cp").skip(1);
    words.iter().any(|it| is_among("umask kill -printf", it))
        || copies.flat_map(|it| it.iter().take_while(|it| it.starts_with(b"-"))).any(keeps_times)
}
