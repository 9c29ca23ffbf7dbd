//! What the mere words of a line suggest. This chooses what is looked into, and never lets
//! anything run unconfined.

use super::finding::Impact;
use crate::os::program::MAKE_NAMES;
use crate::shell::loose_words;
use crate::text::path::split_directory;
use crate::tools::utilities::compares_files;

/// The words of a text without their directories, whatever their quoting.
fn names(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    loose_words(text, b"\\{}=").map(|word| split_directory(word).1).filter(|name| !name.is_empty())
}

/// Whether a text has the name of a make in it. `program` is the name of this one.
pub fn names_make(text: &[u8], program: &[u8]) -> bool {
    let is_make = |name| MAKE_NAMES.contains(&name) || name == program || name == b"$MAKE";
    // `cc -o make` starts none.
    let previous = [&b""[..]].into_iter().chain(names(text));
    names(text).zip(previous).any(|(name, previous)| is_make(name) && previous != b"-o")
}

/// The impact of a line that may write, as far as its words tell.
pub fn likely_impact(text: &[u8]) -> Impact {
    match names(text).next() {
        _ if names(text).any(compares_files) => Impact::Compares,
        Some(b"if" | b"test" | b"[" | b"[[" | b"case") => Impact::MayWrite,
        _ => Impact::Writes,
    }
}
