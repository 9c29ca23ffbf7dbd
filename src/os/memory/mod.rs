//! Make's memory.

mod allocator;
mod pages;
mod pool;
mod spare;
mod usage;

#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub(super) use allocator::prepare_copy;
pub use allocator::prepare_heap;
pub use spare::spare;
pub use usage::{available, peak};
