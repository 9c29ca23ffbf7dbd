//! The directories of `vpath`, `VPATH` and `GPATH`.

use crate::text::{Pattern, is_space};

pub struct SearchPath {
    pub pattern: Pattern<'static>,
    pub directories: Vec<Vec<u8>>,
}

#[derive(Default)]
pub struct SearchPaths {
    /// The `vpath` directives in force, oldest first.
    selective: Vec<SearchPath>,
    /// `VPATH`.
    general: Vec<Vec<u8>>,
    /// `GPATH`: a target that is found in one of these is also remade there.
    pub build_in_place: Vec<Vec<u8>>,
    version: u64,
}

impl SearchPaths {
    /// The directories in a list that colons or blanks separate.
    pub fn split(list: &[u8]) -> Vec<Vec<u8>> {
        let names = list.split(|&byte| byte == b':' || is_space(byte));
        let names = names.map(|name| match name {
            [rest @ .., b'/'] if !rest.is_empty() => rest,
            _ => name,
        });
        names.filter(|name| !name.is_empty() && *name != b".").map(<[u8]>::to_vec).collect()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.selective.is_empty() && self.general.is_empty()
    }

    pub fn selective(&self) -> &[SearchPath] {
        &self.selective
    }

    pub fn selective_mut(&mut self) -> &mut Vec<SearchPath> {
        self.version += 1;
        &mut self.selective
    }

    pub fn general(&self) -> &[Vec<u8>] {
        &self.general
    }

    pub fn set_general(&mut self, list: &[u8]) {
        self.version += 1;
        self.general = Self::split(list);
    }

    /// A counter that grows whenever the `vpath` directives or `VPATH` may have changed.
    pub fn version(&self) -> u64 {
        self.version
    }

    pub fn all_directories(&self) -> impl Iterator<Item = &[u8]> {
        let selective = self.selective.iter().flat_map(|path| &path.directories);
        selective.chain(&self.general).map(Vec::as_slice)
    }
}
