//! The allocator: a pool for the main thread's small blocks, and the system's for all others.
//!
//! With only the system's, a run of Buildroot with nothing to do takes 10% longer.
//!
//! When there is no more memory, it fails with make's message and status, where Rust would abort.

use std::alloc::{GlobalAlloc, Layout, System};

use super::pages::{self, HUGE_PAGE};
use super::pool::{Class, GRAIN, Pool, Returns, is_pooled};

thread_local!(static POOL: Pool = const { Pool::new() });
static RETURNS: Returns = Returns::new();

/// To be called by the main thread as make begins. In a copy of a make, the free blocks are strewn
/// over pages that would have to be copied, so it starts without them.
pub fn prepare_heap() {
    /// Every run needs this much for its large blocks.
    const USED_AT_LEAST: usize = 64 << 10;
    POOL.with(Pool::begin);
    pages::populate(Vec::with_capacity(USED_AT_LEAST).as_mut_ptr(), USED_AT_LEAST);
}

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

// SAFETY: a block goes back to where it came from, which its layout and its address tell. Only one
// thread has an open pool, and nothing unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline(never)]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(match Class::of(layout) {
            Some(class) => POOL.with(|pool| match pool.is_open() {
                true => pool.take(class, &RETURNS),
                false => unsafe { System.alloc(unpooled(class)) },
            }),
            None => advised(unsafe { System.alloc(layout) }, layout.size()),
        })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        if Class::of(layout).is_none() {
            return granted(unsafe { System.alloc_zeroed(layout) });
        }
        let block = unsafe { self.alloc(layout) };
        unsafe { block.write_bytes(0, layout.size()) };
        block
    }

    #[inline(never)]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        let wanted = unsafe { Layout::from_size_align_unchecked(size, layout.align()) };
        match (Class::of(layout), Class::of(wanted)) {
            (None, None) => granted(advised(unsafe { System.realloc(block, layout, size) }, size)),
            (old, new) if old == new => block,
            _ => unsafe {
                let moved = self.alloc(wanted);
                moved.copy_from_nonoverlapping(block, size.min(layout.size()));
                self.dealloc(block, layout);
                moved
            },
        }
    }

    #[inline(never)]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        match Class::of(layout) {
            Some(class) if is_pooled(block) => POOL.with(|pool| unsafe {
                if pool.is_open() { pool.put(block, class) } else { RETURNS.add(block, class) }
            }),
            class => unsafe { System.dealloc(block, class.map_or(layout, unpooled)) },
        }
    }
}

/// What to ask of the system for a small block, so that it cannot be taken for one of the pool's.
#[inline]
fn unpooled(class: Class) -> Layout {
    // SAFETY: the alignment is a power of two, and the size is small.
    unsafe { Layout::from_size_align_unchecked(class.size(), GRAIN) }
}

#[inline]
fn advised(block: *mut u8, size: usize) -> *mut u8 {
    if size >= HUGE_PAGE && !block.is_null() {
        pages::prefer_huge(block, size);
    }
    block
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
