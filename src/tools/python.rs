//! Python.

use bstr::ByteSlice;

/// How many random bytes it takes for its hash tables as it starts.
pub const SEED_SIZE: u64 = 24;

pub fn is_interpreter(executable: &[u8]) -> bool {
    executable.starts_with(b"python")
}

/// A file in such a folder holds the time of its source, but Python only compiles again if that is another.
pub fn is_cached_bytecode(path: &[u8]) -> bool {
    path.contains_str("/__pycache__")
}
