//! Archivers, compressors, and the formats that cannot be searched as they are.

use super::program::Program;
use crate::text::is_among;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Packing {
    Compressed,
    /// A precompiled header of Clang. It stores the time of each header, but not at a byte boundary.
    PrecompiledHeader,
}

/// How a file is packed, to judge by its first bytes.
pub fn packing_of(start: &[u8]) -> Option<Packing> {
    // gzip, zip, xz, bzip2, Zstandard, LZ4 and 7-Zip.
    const COMPRESSED: [&[u8]; 7] = [
        b"\x1f\x8b",
        b"PK\x03\x04",
        b"\xfd7zXZ",
        b"BZh",
        b"\x28\xb5\x2f\xfd",
        b"\x04\x22\x4d\x18",
        b"7z\xbc\xaf",
    ];
    match start.starts_with(b"CPCH") {
        true => Some(Packing::PrecompiledHeader),
        false => COMPRESSED.iter().any(|it| start.starts_with(it)).then_some(Packing::Compressed),
    }
}

/// Whether a program may write down the time of each file that it is given.
pub fn keeps_times(program: &Program) -> bool {
    const NAMES: &str =
        "tar bsdtar gtar zip jar cpio pax 7z 7za mksquashfs genisoimage mkisofs xorriso";
    let is_dated_gzip =
        is_among("gzip pigz", program.name()) && !program.has_option("nd", &["no-name", "dec"]);
    (is_among(NAMES, program.name()) && !has_own_time(program)) || is_dated_gzip
}

/// Whether an archiver is told to give all files one time.
pub fn has_own_time(program: &Program) -> bool {
    match program.name() {
        b"jar" => program.has_option("", &["date"]),
        b"tar" | b"gtar" | b"bsdtar" => {
            program.has_option("", &["mtime"]) && !program.has_option("", &["clamp"])
        }
        _ => false,
    }
}

/// Whether these are the first bytes of an `ar` archive that stores the times of its members.
pub fn is_dated_library(start: &[u8]) -> bool {
    const FIRST_DATE: usize = 24;
    start.starts_with(b"!<arch>\n") && matches!(start.get(FIRST_DATE), Some(b'1'..=b'9'))
}

/// Whether these may be the first bytes of a program that runs without being unpacked, such as a jar.
pub fn may_be_packed_program(start: &[u8]) -> bool {
    let after_first_line = || start.strip_prefix(b"#!")?.splitn(2, |&it| it == b'\n').nth(1);
    after_first_line().unwrap_or(start).starts_with(b"PK\x03\x04")
}
