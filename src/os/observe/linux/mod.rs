//! A seccomp `filter` stops a process at chosen system calls, and hands each to make. `call` says
//! what it asks for. The `tracer` notes that, and `confine` answers in the kernel's place. The
//! `signal_guard` keeps the stop from being noticed.

mod call;
mod caller;
mod confine;
mod filter;
pub mod machine;
mod process_status;
mod signal_guard;
mod table;
mod tracee;
mod tracer;

pub use confine::confine;
pub use tracer::{Watch, host};
