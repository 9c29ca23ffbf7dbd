//! Finding the files that a wildcard matches.

use super::disk::Disk;
use super::look_ahead::in_background;
use super::wildcard::{Wildcard, has_magic, unescape};
use crate::os::files::Mtime;
use crate::os::system;
use crate::text::scan;

impl Disk {
    /// The existing files that `pattern` matches, sorted.
    pub fn glob(&mut self, pattern: &[u8]) -> Vec<Vec<u8>> {
        let mut found = vec![Vec::new()];
        let mut all_exist = true;
        let mut rest = pattern;
        while !rest.is_empty() && !found.is_empty() {
            let (component, after) = rest.split_at(scan::find(rest, b'/').unwrap_or(rest.len()));
            let slashes = after.iter().take_while(|&&byte| byte == b'/').count();
            let separator = &after[..slashes];
            rest = &after[slashes..];
            all_exist = has_magic(component);
            if all_exist {
                found = self.match_component(&found, &Wildcard::new(component), separator);
            } else {
                let literal = [&unescape(component), separator].concat();
                found.iter_mut().for_each(|path| path.extend_from_slice(&literal));
            }
        }
        if pattern.ends_with(b"/") {
            // As in the C library, a name without wildcards may be a file, and then loses its slash.
            found.retain_mut(|path| {
                self.is_directory(path) || (!all_exist && self.strip_to_file(path))
            });
        } else if !all_exist {
            found.retain(|path| self.reaches(path));
        }
        system::sort_by_locale(&mut found);
        self.note(|seen| _ = seen.wildcards.entry_ref(pattern).or_insert_with(|| found.clone()));
        found
    }

    fn match_component(
        &mut self,
        directories: &[Vec<u8>],
        wildcard: &Wildcard,
        separator: &[u8],
    ) -> Vec<Vec<u8>> {
        /// Fewer listings than this do not repay a thread.
        const LEAST_DIRECTORIES: usize = 32;
        if directories.iter().filter(|it| self.needs_listing(it)).count() >= LEAST_DIRECTORIES {
            in_background(self.list_ahead(directories.to_vec()));
        }
        let mut found = Vec::new();
        for directory in directories {
            let Some(listing) = self.listing(directory) else { continue };
            let add = |index: u32| {
                let name = listing.name(index);
                if (separator.is_empty() || listing.may_be_directory(index))
                    && wildcard.matches(name)
                {
                    found.push([directory, name, separator].concat());
                }
            };
            match self.directory(directory).candidates(wildcard.plain_ends()) {
                Some(candidates) => candidates.into_iter().for_each(add),
                None => (0..listing.len() as u32).for_each(add),
            }
        }
        found
    }

    /// Takes the final slashes off, and tells whether what is left exists.
    fn strip_to_file(&mut self, path: &mut Vec<u8>) -> bool {
        while path.pop_if(|byte| *byte == b'/').is_some() {}
        self.mtime(path).is_ok_and(Mtime::exists)
    }
}
