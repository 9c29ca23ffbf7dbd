//! The standard utilities, such as `cp` and `mkdir`.

use crate::text::is_among;

/// Whether a program is there to do something, and not to answer with its status.
pub fn is_expected_to_succeed(program: &[u8]) -> bool {
    is_among("echo printf pwd basename dirname mkdir rm cp mv ln touch", program)
}
