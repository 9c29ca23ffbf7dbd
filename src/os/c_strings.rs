//! Lists of strings for `exec`.

use std::ffi::c_char;
use std::ptr;

/// Strings in the form that `exec` wants: an argument list or an environment.
#[derive(Clone, Default)]
pub struct CStrings {
    bytes: Vec<u8>,
    starts: Vec<usize>,
}

impl CStrings {
    /// Adds one string, made of `parts`.
    pub fn push(&mut self, parts: &[&[u8]]) {
        self.starts.push(self.bytes.len());
        parts.iter().for_each(|part| self.bytes.extend_from_slice(part));
        self.bytes.push(0);
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        self.starts.iter().filter_map(|&at| self.bytes[at..].split(|&byte| byte == 0).next())
    }

    /// The value in the entry that starts with `prefix`, such as `PATH=`.
    pub fn value(&self, prefix: &[u8]) -> Option<&[u8]> {
        let rest = self.starts.iter().find_map(|&at| self.bytes[at..].strip_prefix(prefix))?;
        rest.split(|&byte| byte == 0).next()
    }

    /// All of them, one after the other.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    pub(super) fn block(&self) -> &[u8] {
        &self.bytes
    }

    /// They point into `self`, and end with a null pointer.
    pub(super) fn pointers(&self) -> Vec<*mut c_char> {
        let strings = self.starts.iter().map(|&at| self.bytes[at..].as_ptr().cast_mut().cast());
        strings.chain([ptr::null_mut()]).collect()
    }
}

impl<T: AsRef<[u8]>> FromIterator<T> for CStrings {
    fn from_iter<I: IntoIterator<Item = T>>(strings: I) -> Self {
        let mut list = Self::default();
        strings.into_iter().for_each(|string| list.push(&[string.as_ref()]));
        list
    }
}
