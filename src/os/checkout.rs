//! What version control says of files.

use std::path::Path;

use bstr::ByteSlice;

use super::process::{output_of, own_environment};
use crate::text::HashSet;
use crate::text::path::{absolute, as_path, split_directory};
use crate::tools::version_control::{CHECKOUT_MARKS, LISTING_COMMAND};

/// The top of the checkout that an absolute path is in.
pub fn top_of(path: &[u8]) -> Option<&[u8]> {
    as_path(path).ancestors().find(|it| is_top(it)).map(|it| it.as_os_str().as_encoded_bytes())
}

pub fn is_top(folder: &Path) -> bool {
    CHECKOUT_MARKS.iter().any(|mark| folder.join(mark).exists())
}

/// Whether Git has been told to leave a file alone. Its path is absolute.
pub fn is_ignored(path: &[u8]) -> bool {
    let (folder, name) = split_directory(path);
    let words =
        [b"git", &b"-C"[..], folder, b"-c", b"core.fsmonitor=", b"check-ignore", b"--", name];
    let ask = || output_of(&words.map(Vec::from), &own_environment().collect());
    top_of(path).is_some() && ask().is_some_and(|it| !it.is_empty())
}

/// The absolute paths of the files that Git tracks in a folder. There are none if it cannot be asked.
pub fn tracked_files(folder: &[u8]) -> HashSet<Vec<u8>> {
    let words = LISTING_COMMAND.split(' ').map(|it| if it == "." { folder } else { it.as_bytes() });
    let names = output_of(&Vec::from_iter(words.map(Vec::from)), &own_environment().collect());
    let names = names.unwrap_or_default();
    names.split_str("\0").filter(|it| !it.is_empty()).map(|it| absolute(it, folder)).collect()
}
