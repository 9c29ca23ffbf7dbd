//! Small blocks for one thread: cut from large chunks, and kept by size once they are free.
//!
//! They have no headers, since Rust tells the size of what it frees. The allocators that are
//! crates do as much, but take longer to start than a small make takes in all.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicPtr, Ordering};

use super::pages::{self, HUGE_PAGE};

/// Sizes are multiples of this, and each block starts halfway between two of its multiples. That
/// tells it from a block of the system's.
pub const GRAIN: usize = 16;
const ALIGNMENT: usize = GRAIN / 2;
const CLASSES: usize = 64;

/// A size of block.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Class(usize);

impl Class {
    #[inline]
    pub fn of(layout: Layout) -> Option<Self> {
        let index = layout.size().wrapping_sub(1) / GRAIN;
        (index < CLASSES && layout.align() <= ALIGNMENT).then_some(Self(index))
    }

    #[inline]
    pub fn size(self) -> usize {
        (self.0 + 1) * GRAIN
    }
}

#[inline]
pub fn is_pooled(block: *mut u8) -> bool {
    !block.addr().is_multiple_of(GRAIN)
}

/// The first word of a free block points to the next one of its class.
#[inline]
fn link(block: *mut u8) -> *mut *mut u8 {
    block.cast()
}

/// Blocks that other threads have freed.
pub struct Returns([AtomicPtr<u8>; CLASSES]);

impl Returns {
    pub const fn new() -> Self {
        Self([const { AtomicPtr::new(null_mut()) }; CLASSES])
    }

    /// # Safety
    /// `block` must be a pool's, of this class, and no longer used.
    pub unsafe fn add(&self, block: *mut u8, class: Class) {
        self.0[class.0].update(Ordering::Release, Ordering::Relaxed, |first| {
            // SAFETY: the block is free, and has room for a pointer.
            unsafe { link(block).write(first) };
            block
        });
    }

    #[inline]
    fn take_all(&self, class: Class) -> *mut u8 {
        let list = &self.0[class.0];
        let is_empty = list.load(Ordering::Relaxed).is_null();
        if is_empty { null_mut() } else { list.swap(null_mut(), Ordering::Acquire) }
    }
}

pub struct Pool {
    free: [Cell<*mut u8>; CLASSES],
    /// What is left of the latest chunk.
    next: Cell<*mut u8>,
    left: Cell<usize>,
    /// The size of all chunks.
    total: Cell<usize>,
}

impl Pool {
    pub const fn new() -> Self {
        let free = [const { Cell::new(null_mut()) }; CLASSES];
        Self { free, next: Cell::new(null_mut()), left: Cell::new(0), total: Cell::new(0) }
    }

    /// Whether `grow` has been called.
    #[inline]
    pub fn is_open(&self) -> bool {
        self.total.get() > 0
    }

    /// Null if the system has no more memory.
    #[inline]
    pub fn take(&self, class: Class, returns: &Returns) -> *mut u8 {
        let list = &self.free[class.0];
        let block = if list.get().is_null() { returns.take_all(class) } else { list.get() };
        if !block.is_null() {
            // SAFETY: whoever freed the block has written its link.
            list.set(unsafe { link(block).read() });
            return block;
        }
        if self.left.get() < class.size() && self.grow().is_none() {
            return null_mut();
        }
        self.left.set(self.left.get() - class.size());
        self.next.replace(self.next.get().wrapping_add(class.size()))
    }

    /// # Safety
    /// `block` must be a pool's, of this class, and no longer used.
    #[inline]
    pub unsafe fn put(&self, block: *mut u8, class: Class) {
        // SAFETY: the block is free, and has room for a pointer.
        unsafe { link(block).write(self.free[class.0].replace(block)) };
    }

    pub fn begin(&self) {
        self.free.iter().for_each(|list| list.set(null_mut()));
        self.grow();
    }

    /// Starts on a new chunk. Chunks are never given back.
    #[cold]
    pub fn grow(&self) -> Option<()> {
        const SMALL_CHUNK: usize = 48 << 10;
        let is_large = self.total.get() >= HUGE_PAGE / 2;
        let (size, align) = if is_large { (HUGE_PAGE, HUGE_PAGE) } else { (SMALL_CHUNK, GRAIN) };
        // SAFETY: the size is not zero.
        let chunk = unsafe { System.alloc(Layout::from_size_align(size, align).ok()?) };
        if chunk.is_null() {
            return None;
        }
        if is_large {
            pages::prefer_huge(chunk, size)
        } else {
            pages::populate(chunk, size)
        }
        self.next.set(chunk.wrapping_add(ALIGNMENT));
        self.left.set(size - ALIGNMENT);
        self.total.set(self.total.get() + size);
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each block is filled with a byte of its own, which must still be there when it is freed.
    #[test]
    fn blocks_in_use_never_overlap_and_free_ones_are_used_again() {
        let (pool, returns, mut random) =
            (Pool::new(), Returns::new(), fastrand::Rng::with_seed(1));
        let mut live: Vec<(&mut [u8], u8)> = Vec::new();
        let class_of = |size| Class::of(Layout::array::<u8>(size).unwrap()).unwrap();
        for _ in 0..200_000 {
            if live.len() < 5000 {
                let (size, mark) = (random.usize(1..=CLASSES * GRAIN), random.u8(..));
                let block = pool.take(class_of(size), &returns);
                assert!(is_pooled(block) && block.addr().is_multiple_of(ALIGNMENT));
                // SAFETY: the block has this size and is nobody else's, unless the test fails.
                unsafe {
                    block.write_bytes(mark, size);
                    live.push((std::slice::from_raw_parts_mut(block, size), mark));
                }
                continue;
            }
            let (bytes, mark) = live.swap_remove(random.usize(..live.len()));
            assert_eq!((bytes[0], bytes[bytes.len() - 1]), (mark, mark));
            let (class, block) = (class_of(bytes.len()), bytes.as_mut_ptr());
            // SAFETY: it came from the pool, and is no longer used.
            unsafe {
                if random.bool() { pool.put(block, class) } else { returns.add(block, class) }
            }
        }
        assert!(pool.total.get() < 8 << 20, "{}", pool.total.get());
    }
}
