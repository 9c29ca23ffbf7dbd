//! Deep recursion without a stack overflow.

/// Runs `work`, which is `depth` levels into a recursion, on a stack with room for it.
#[inline]
pub fn with_room<T>(depth: usize, work: impl FnOnce() -> T) -> T {
    // Finding the end of the stack reads a file on Linux, so shallow recursion must not ask.
    const LEVELS_BETWEEN_CHECKS: usize = 32;
    const ROOM: usize = 1 << 20;
    const SEGMENT: usize = 16 << 20;
    if depth % LEVELS_BETWEEN_CHECKS == LEVELS_BETWEEN_CHECKS - 1 {
        stacker::maybe_grow(ROOM, SEGMENT, work)
    } else {
        work()
    }
}
