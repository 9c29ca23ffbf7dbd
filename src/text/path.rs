//! File names as text: nothing here looks at the disk.

use super::scan;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// The names that make tries without `-f`, in order.
pub const DEFAULT_MAKEFILES: [&[u8]; 3] = [b"GNUmakefile", b"makefile", b"Makefile"];

pub fn as_path(name: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(name))
}

/// The directory with its final slash, which may be empty, and the rest.
#[inline]
pub fn split_directory(name: &[u8]) -> (&[u8], &[u8]) {
    name.split_at(name.iter().rposition(|&byte| byte == b'/').map_or(0, |slash| slash + 1))
}

/// The name without its suffix, and the suffix from its dot on, which may be empty.
#[inline]
pub fn split_suffix(name: &[u8]) -> (&[u8], &[u8]) {
    match name.iter().rposition(|&byte| byte == b'.' || byte == b'/') {
        Some(dot) if name[dot] == b'.' => name.split_at(dot),
        _ => (name, &[]),
    }
}

pub fn join(directory: &[u8], name: &[u8]) -> Vec<u8> {
    [directory, b"/", name].concat()
}

/// `path` relative to `directory`, or unchanged if it is not inside that directory.
pub fn shorten<'a>(path: &'a [u8], directory: &[u8]) -> &'a [u8] {
    match path.strip_prefix(directory) {
        Some([b'/', inside @ ..]) if !inside.is_empty() => inside,
        _ => path,
    }
}

/// The way from one absolute folder to another. It is empty if they are the same.
pub fn relative(from: &Path, to: &Path) -> Vec<u8> {
    let shared = to.iter().zip(from).take_while(|(a, b)| a == b).count();
    let up = from.iter().skip(shared).map(|_| &b".."[..]);
    bstr::join("/", up.chain(to.iter().skip(shared).map(|it| it.as_encoded_bytes())))
}

/// Removes a leading `./`, since `./a` and `a` name one target. No other spellings are made equal.
#[inline]
pub fn strip_dot_slash(mut name: &[u8]) -> &[u8] {
    while name.len() > 2 && name.starts_with(b"./") {
        let slashes = name[1..].iter().take_while(|&&byte| byte == b'/').count();
        name = &name[1 + slashes..];
        if name.is_empty() {
            return b"./";
        }
    }
    name
}

/// Splits `archive(member)`.
#[inline]
pub fn archive_member(name: &[u8]) -> Option<(&[u8], &[u8])> {
    let inner = name.strip_suffix(b")")?;
    let open = scan::find(inner, b'(')?;
    (open > 0 && open + 1 < inner.len()).then(|| (&inner[..open], &inner[open + 1..]))
}

pub fn member_name(archive: &[u8], member: &[u8]) -> Vec<u8> {
    [archive, b"(", member, b")"].concat()
}

pub fn absolute(name: &[u8], working_directory: &[u8]) -> Vec<u8> {
    let mut path = Vec::new();
    push_absolute(name, working_directory, &mut path);
    path
}

/// Appends `name` as an absolute path without `.`, `..` or repeated slashes.
pub fn push_absolute(name: &[u8], working_directory: &[u8], out: &mut Vec<u8>) {
    let root = out.len();
    let base = if name.starts_with(b"/") { &[] } else { working_directory };
    for part in [base, name].into_iter().flat_map(|path| path.split(|&byte| byte == b'/')) {
        match part {
            b"" | b"." => {}
            b".." => out.truncate(root + memchr::memrchr(b'/', &out[root..]).unwrap_or(0)),
            _ => {
                out.push(b'/');
                out.extend_from_slice(part);
            }
        }
    }
    if out.len() == root {
        out.push(b'/');
    }
}
