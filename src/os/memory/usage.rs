//! How much memory make has used, how much it can have, and what happens when there is no more.

use std::alloc::{GlobalAlloc, Layout, System};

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

/// Maps the start of the heap in one step instead of a fault a page. Every run uses this much.
pub fn prepare_heap() {
    #[cfg(target_os = "linux")]
    {
        const PAGE: usize = 4096;
        const USED_AT_LEAST: usize = 96 << 10;
        let mut block = Vec::<u8>::with_capacity(USED_AT_LEAST);
        let start = block.as_mut_ptr().map_addr(|at| at - at % PAGE);
        // SAFETY: this advice changes no memory. A kernel that refuses it is merely slower.
        unsafe { libc::madvise(start.cast(), USED_AT_LEAST, libc::MADV_POPULATE_WRITE) };
    }
}

/// Fails with make's message and status, where Rust would abort.
struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

// SAFETY: each call goes to the system's allocator unchanged, and nothing unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { System.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

#[inline]
fn granted(block: *mut u8) -> *mut u8 {
    if block.is_null() { exhausted() } else { block }
}

#[cold]
fn exhausted() -> ! {
    let _ = rustix::io::write(rustix::stdio::stderr(), b"make: *** virtual memory exhausted\n");
    // SAFETY: `_exit` runs nothing that could allocate.
    unsafe { libc::_exit(2) }
}
