//! Perl.

use bstr::ByteSlice;

/// Whether a program reads `/dev/urandom` whenever it starts, only to seed its hash tables. `start`
/// gives the first bytes of its file.
pub fn only_seeds(name: &[u8], start: impl FnOnce() -> Option<Vec<u8>>) -> bool {
    let names_perl = |line: &[u8]| line.starts_with(b"#!") && line.contains_str("perl");
    name.starts_with(b"perl") || start().is_some_and(|it| it.lines().next().is_some_and(names_perl))
}
