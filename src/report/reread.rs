//! Make does not keep the text of a makefile, so a report that quotes one reads the file again.

use crate::limits;
use crate::os::files;
use crate::syntax::decode;
use crate::syntax::lines::BYTE_ORDER_MARK;

/// `None` unless it is a regular file, because a pipe cannot be read twice and might block.
pub fn makefile_text(name: &[u8]) -> Option<Vec<u8>> {
    files::regular_file_mtime(name)?;
    let text = decode(files::read(name, limits::MAKEFILE_SIZE).ok()?.bytes).text;
    Some(text.strip_prefix(BYTE_ORDER_MARK).map(Vec::from).unwrap_or(text))
}
