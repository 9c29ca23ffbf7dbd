//! How much memory make has used, and how much it can have.

use rustix::process::{Resource, getrlimit};

/// The most memory, in bytes, that the process has held.
pub fn peak() -> usize {
    const UNIT: usize = if cfg!(target_vendor = "apple") { 1 } else { 1024 };
    // SAFETY: `rusage` is plain data that `getrusage` fills in.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        usage
    };
    usage.ru_maxrss as usize * UNIT
}

/// The machine's memory in bytes, or less under `ulimit -v`.
pub fn available() -> usize {
    // SAFETY: `sysconf` takes any number.
    let ask = |name| usize::try_from(unsafe { libc::sysconf(name) }).unwrap_or(usize::MAX);
    let cap = getrlimit(Resource::As).current.and_then(|cap| usize::try_from(cap).ok());
    ask(libc::_SC_PHYS_PAGES).saturating_mul(ask(libc::_SC_PAGESIZE)).min(cap.unwrap_or(usize::MAX))
}

/// The C library reserves 64 MiB of addresses for each thread, which `ulimit -v` may not allow for.
pub fn share_one_heap() {
    #[cfg(target_env = "gnu")]
    if rustix::process::getrlimit(rustix::process::Resource::As).current.is_some() {
        // SAFETY: the arguments are plain numbers.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
    }
}
