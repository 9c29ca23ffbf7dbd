//! The directories of `vpath`, `VPATH` and `GPATH`.

use crate::text::{Pattern, is_space};

pub struct SearchPath {
    pub pattern: Pattern<'static>,
    pub directories: Vec<Vec<u8>>,
}

#[derive(Default)]
pub struct SearchPaths {
    /// The `vpath` directives in force, oldest first.
    pub selective: Vec<SearchPath>,
    /// `VPATH`.
    pub general: Vec<Vec<u8>>,
    /// `GPATH`: a target that is found in one of these is also remade there.
    pub build_in_place: Vec<Vec<u8>>,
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

    /// Where to look for `name`, in order, each with its rank among all directories.
    pub fn for_name(&self, name: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
        let selective = self.selective.iter().flat_map(move |path| {
            let applies = path.pattern.matches(name);
            path.directories.iter().map(move |directory| (applies, directory))
        });
        let all = selective.chain(self.general.iter().map(|directory| (true, directory)));
        all.enumerate().filter(|(_, entry)| entry.0).map(|(rank, entry)| (rank, &entry.1[..]))
    }

    pub fn all_directories(&self) -> impl Iterator<Item = &[u8]> {
        let selective = self.selective.iter().flat_map(|path| &path.directories);
        selective.chain(&self.general).map(Vec::as_slice)
    }
}
