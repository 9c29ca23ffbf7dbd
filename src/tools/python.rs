//! Python.

use bstr::ByteSlice;

/// How many random bytes Python takes for its hash tables as it starts.
pub const SEED_SIZE: u64 = 24;

pub fn is_interpreter(executable: &[u8]) -> bool {
    executable.starts_with(b"python")
}

/// Whether a path is in `__pycache__`. A file there holds the time of its source, but if that time
/// is wrong, Python merely compiles the source again.
pub fn is_cached_bytecode(path: &[u8]) -> bool {
    path.contains_str("/__pycache__")
}
