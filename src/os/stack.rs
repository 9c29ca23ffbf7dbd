//! Deep recursion without a stack overflow.

/// Runs `work`, which is `depth` levels into a recursion, on a stack with room for it.
#[inline]
pub fn with_room<T>(depth: usize, work: impl FnOnce() -> T) -> T {
    // Finding the end of the stack reads a file on Linux, so shallow recursion must not ask.
    const LEVELS_BETWEEN_CHECKS: usize = 32;
    /// For those levels, and for what the innermost calls. Code that is not optimized needs more.
    const ROOM: usize = if cfg!(debug_assertions) { 512 << 10 } else { 192 << 10 };
    const LARGEST_SEGMENT: usize = 16 << 20;
    if depth % LEVELS_BETWEEN_CHECKS == LEVELS_BETWEEN_CHECKS - 1 {
        // Segments grow with the depth, so that a short recursion fits under a tight `ulimit -v`.
        let segment = (depth / LEVELS_BETWEEN_CHECKS + 2).saturating_mul(ROOM);
        stacker::maybe_grow(ROOM, segment.min(LARGEST_SEGMENT), work)
    } else {
        work()
    }
}
