//! Make's memory.

mod allocator;
mod pages;
mod pool;
mod usage;

pub use allocator::prepare_heap;
pub use usage::{available, peak};
