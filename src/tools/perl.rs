//! Perl.

/// How often Perl opens `/dev/urandom` as it starts.
pub const SEEDS: u8 = 2;

pub fn is_interpreter(executable: &[u8]) -> bool {
    executable.starts_with(b"perl")
}
