//! Asking Git about a checkout.

use bstr::ByteSlice;

use super::process::{output_of, own_environment};
use crate::text::HashSet;
use crate::text::path::absolute;
use crate::tools::version_control::LISTING_COMMAND;

/// The absolute paths of the files that Git tracks in a folder. There are none if it cannot be asked.
pub fn tracked_files(folder: &[u8]) -> HashSet<Vec<u8>> {
    let words = LISTING_COMMAND.split(' ').map(|it| if it == "." { folder } else { it.as_bytes() });
    let names = output_of(&Vec::from_iter(words.map(Vec::from)), &own_environment().collect());
    let names = names.unwrap_or_default();
    names.split_str("\0").filter(|it| !it.is_empty()).map(|it| absolute(it, folder)).collect()
}
