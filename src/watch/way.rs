//! Following a name to its file as the kernel does.
//!
//! Files are noted under names without links or `..`. Such a name keeps its meaning when the build
//! removes a folder that it came through, and each link on the way can be watched by itself.

use crate::os::files::{MOST_LINKS, link_text};
use crate::text::HashMap;
use crate::text::path::split_directory;

#[derive(Clone, Default)]
pub(super) struct Way {
    pub links: Vec<Vec<u8>>,
    /// It need not exist. The root is empty.
    pub end: Vec<u8>,
}

/// It remembers the ways to folders, so use one only for a moment.
#[derive(Default)]
pub(super) struct Ways {
    folders: HashMap<Vec<u8>, Way>,
}

impl Ways {
    /// `path` is absolute.
    pub fn find_file(&mut self, path: &[u8]) -> Way {
        self.follow(path, &mut { MOST_LINKS })
    }

    /// A link at the end of `path` is not followed.
    pub fn find_entry(&mut self, path: &[u8]) -> Way {
        let (folder, name) = split_directory(path);
        if !self.folders.contains_key(folder) {
            let way = self.find_file(folder);
            self.folders.insert(folder.into(), way);
        }
        self.folders[folder].clone().step(name)
    }

    fn follow(&mut self, path: &[u8], links_left: &mut usize) -> Way {
        let (folder, name) = split_directory(path);
        let Some(above) = folder.strip_suffix(b"/") else { return Way::default() };
        let mut way = self.folders.get(folder).cloned().unwrap_or_else(|| {
            let way = self.follow(above, links_left);
            self.folders.entry(folder.into()).or_insert(way).clone()
        });
        way = way.step(name);
        let Some(text) = link_text(&way.end).filter(|_| *links_left > 0) else { return way };
        *links_left -= 1;
        let base = if text.starts_with(b"/") { &[] } else { split_directory(&way.end).0 };
        let rest = self.follow(&[base, &text].concat(), links_left);
        Way { links: [way.links, vec![way.end], rest.links].concat(), end: rest.end }
    }
}

impl Way {
    fn step(mut self, name: &[u8]) -> Self {
        match name {
            b"" | b"." => {}
            b".." => self.end.truncate(split_directory(&self.end).0.len().saturating_sub(1)),
            _ => self.end.extend([b"/", name].concat()),
        }
        self
    }
}
