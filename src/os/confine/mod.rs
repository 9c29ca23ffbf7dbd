//! Running a command so that it can look, but can change nothing.
//!
//! A seccomp filter lets harmless system calls through and hands every other one to make, which
//! answers in the kernel's place. A write seems to succeed, so that a script goes on as it would
//! have. Landlock could only refuse it, and would not tell make that it had.
//!
//! This guards against what recipes ordinarily do. It is no defence against a hostile makefile,
//! which could do anything in a `$(shell)` while it is read.

#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
mod trial;

cfg_select! {
    all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")) => {
        mod filter;
        mod request;
        mod rules;
        mod run;

        pub use run::run;
    }
    _ => {
        pub fn run(_: &Setting) -> std::io::Result<Trial> {
            Err(std::io::ErrorKind::Unsupported.into())
        }
    }
}

pub use trial::{Ending, Role, Setting, Trial};
