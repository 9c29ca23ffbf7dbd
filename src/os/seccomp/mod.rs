//! Stopping a process at chosen system calls, and answering for the kernel.

mod caller;
mod filter;

pub use caller::{Caller, Reply};
pub use filter::{Action, Filter, Test, forgo_new_rights};

/// The `libc` crate does not have this number for every machine, but it is the same on all.
pub const SYS_FCHMODAT2: std::ffi::c_long = 452;
