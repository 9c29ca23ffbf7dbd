//! libuv. It asks for an `io_uring`, whose work cannot be traced, but behaves the same if that is refused.

use crate::text::is_among;

pub const LIBRARY: &str = "/libuv.so";

pub fn is_built_into(executable: &[u8]) -> bool {
    is_among("node nodejs cmake ctest cpack", executable)
}
