//! The names of paths in an entry: relative inside the project, and absolute outside.

use bstr::BString;

#[derive(Clone, Copy)]
pub struct Project<'a>(pub &'a [u8]);

impl Project<'_> {
    fn without_last_slash(&self) -> &[u8] {
        self.0.strip_suffix(b"/").unwrap_or(self.0)
    }

    /// `None` if `path` is outside. The project itself is `.`.
    pub fn inner_name(self, path: &[u8]) -> Option<&[u8]> {
        match path.strip_prefix(self.without_last_slash())? {
            b"" | b"/" => Some(b"."),
            rest => rest.strip_prefix(b"/"),
        }
    }

    pub fn holds(self, path: &[u8]) -> bool {
        self.inner_name(path).is_some()
    }

    pub fn name(self, path: &[u8]) -> BString {
        self.inner_name(path).unwrap_or(path).into()
    }

    pub fn path(self, name: &[u8]) -> Vec<u8> {
        match name {
            [b'/', ..] => name.to_vec(),
            _ => [self.without_last_slash(), b"/", name].concat(),
        }
    }
}
