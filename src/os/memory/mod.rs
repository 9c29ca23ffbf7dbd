//! Make's memory.

mod allocator;
mod pages;
mod pool;
mod spare;
mod usage;

pub use allocator::prepare_heap;
pub use spare::spare;
pub use usage::{available, peak, share_one_heap};
