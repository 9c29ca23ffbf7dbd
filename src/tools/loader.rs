//! The loader of the GNU C library, and its index of shared libraries.

use bstr::ByteSlice;

pub const INDEX: &[u8] = b"/etc/ld.so.cache";

pub fn is_library_name(name: &[u8]) -> bool {
    name.contains_str(".so")
}

/// The name without leading zeros in its numbers, since the loader compares those numbers by value.
pub fn plain_name(name: &[u8]) -> Vec<u8> {
    let runs = name.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    bstr::concat(runs.map(|it| it.trim_start_with(|it| it == '0')))
}

/// Whether a program that has loaded this file uses the GNU C library.
pub fn is_c_library(path: &[u8]) -> bool {
    path.ends_with(b"/libc.so.6")
}

/// Each name in the index, with the kind and the path of one library of that name, in the loader's
/// order. Returns `None` unless the index has the format that glibc has used since 2.32.
pub fn libraries(index: &[u8]) -> Option<Vec<(&[u8], Vec<u8>)>> {
    const HEADER: usize = 48;
    const ROW: usize = 24;
    let number = |bytes: &[u8]| Some(u32::from_ne_bytes(*bytes.first_chunk()?) as usize);
    let text = |at: &[u8]| index.get(number(at)?..)?.split_str("\0").next();
    let count = number(index.strip_prefix(b"glibc-ld.so.cache1.1")?)?;
    let rows = index.get(HEADER..)?.as_chunks::<ROW>().0.get(..count)?;
    // A row has flags, the places of the name and the path, and what the processor must have.
    rows.iter()
        .map(|row| Some((text(&row[4..])?, [&row[..4], &row[12..], text(&row[8..])?].concat())))
        .collect()
}
