//! Running a command as usual, and learning which files it uses.
//!
//! A seccomp filter stops each call that names a file, in every process of the command. A thread of
//! make notes it and lets it go on. `LD_PRELOAD` would miss static and Go programs, and `ptrace`
//! is slow and keeps debuggers out.

#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
mod trace;

cfg_select! {
    all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")) => {
        mod attendant;
        mod calls;
        mod interpreter;
        mod keeper;
        mod paths;
        mod programs;
        mod recorder;
        mod rights;
        #[cfg(test)]
        mod tests;
        mod watch;

        pub use watch::{Watch, spawn};
    }
    _ => {
        mod elsewhere;

        pub use elsewhere::{Watch, spawn};
    }
}

pub use trace::{
    Address, Hook, Input, Kind, Obstacle, Program, ProgramId, Remark, Status, Touched, Trace, Uses,
};
