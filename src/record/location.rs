//! Which record has the entries for a directory.
//!
//! The choice depends on where the directory is, and not from where make was started, so all makes that build a file
//! come to the same entries.

use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};

use super::folder::USUAL_NAME;
use crate::os::checkout;
use crate::os::system::is_for_many_projects;
use crate::text::HashMap;
use crate::text::path::{DEFAULT_MAKEFILES, absolute, as_path, relative};

/// A directory that holds a record or is to get one, and the relative path from there to the target's directory.
pub(super) type Location = (PathBuf, Vec<u8>);

pub(super) struct Locator {
    pub here: PathBuf,
    /// The directory of the first make of the build, and of each sub-make that ran outside all earlier ones.
    tops: Vec<PathBuf>,
    has_record: HashMap<PathBuf, bool>,
}

impl Locator {
    pub fn new(here: &[u8], tops: &[Vec<u8>]) -> Self {
        let tops = tops.iter().map(|top| as_path(top).into()).collect();
        Self { here: as_path(here).into(), tops, has_record: HashMap::default() }
    }

    pub fn forget(&mut self) {
        self.has_record.clear();
    }

    /// Where the record is for the files in make's own directory.
    pub fn home(&mut self) -> PathBuf {
        let here = self.here.clone();
        self.root_for(&here).unwrap_or(here)
    }

    /// Like `home`, for the first make of the build.
    pub fn first_home(&mut self) -> Option<PathBuf> {
        self.root_for(&self.tops.first()?.clone())
    }

    /// The two names of a directory: without links, and as the makefile gives it.
    pub fn names_of(&self, directory: &[u8]) -> [PathBuf; 2] {
        let given = absolute(directory, self.here.as_os_str().as_encoded_bytes());
        let given = as_path(&given).to_owned();
        let whole = self.here.join(as_path(directory));
        let real = whole.ancestors().find_map(|existing| {
            let rest = whole.strip_prefix(existing).ok()?;
            let is_plain = rest.components().all(|it| matches!(it, Component::Normal(_)));
            Some(existing.canonicalize().ok().filter(|_| is_plain)?.join(rest))
        });
        [real.unwrap_or_else(|| given.clone()), given]
    }

    /// The records that may have a log for `directory` already, the nearest first.
    pub fn candidates(&mut self, names: &[PathBuf; 2]) -> Vec<Location> {
        let mut all = Vec::new();
        for name in names {
            let roots = name.ancestors().filter(|above| self.has_record(above));
            all.extend(roots.map(|root| (root.to_owned(), relative(root, name))));
        }
        all.push(self.last_resort(names));
        all
    }

    /// Where a new log goes. `is_relative` says whether the makefile names the directory by a relative path.
    pub fn choose(&mut self, names: &[PathBuf; 2], is_relative: bool) -> Location {
        let above = names.iter().find_map(|name| Some((self.root_for(name)?, name)));
        let shared = || Some((self.shared_with_top(&names[0], is_relative)?, &names[0]));
        match above.or_else(shared) {
            Some((root, name)) => (root.clone(), relative(&root, name)),
            None => self.last_resort(names),
        }
    }

    /// Uses the record of make's own directory, so that no record is left where files are installed.
    fn last_resort(&mut self, [_, given]: &[PathBuf; 2]) -> Location {
        let home = self.home();
        (home.clone(), relative(&home, given))
    }

    /// The nearest record in the same project, or else the directory where the build began.
    fn root_for(&mut self, directory: &Path) -> Option<PathBuf> {
        let top = self.tops.iter().find(|top| directory.starts_with(top)).cloned();
        for above in directory.ancestors() {
            let is_in_build = top.as_ref().is_some_and(|top| above.starts_with(top));
            if self.has_record(above) && (is_in_build || !is_for_many_projects(above)) {
                return Some(above.into());
            }
            let is_below_top = is_in_build && Some(above) != top.as_deref();
            if !is_below_top && checkout::is_top(above) {
                break;
            }
        }
        top
    }

    /// For a directory outside the build's own, the closest ancestor of both, if that seems to belong to the project.
    fn shared_with_top(&self, directory: &Path, is_relative: bool) -> Option<PathBuf> {
        let top = self.tops.last()?;
        let shared = top.ancestors().find(|above| directory.starts_with(above))?;
        let is_project = is_relative
            || top.parent() == Some(shared)
            || DEFAULT_MAKEFILES.iter().any(|it| shared.join(as_path(it)).exists())
            || checkout::is_top(shared);
        let is_ours = owner_of(shared) == owner_of(top) && !is_for_many_projects(shared);
        (is_project && is_ours).then(|| shared.into())
    }

    /// Another user's record counts only in make's own directory, where it cannot be passed over.
    fn has_record(&mut self, directory: &Path) -> bool {
        *self.has_record.entry_ref(directory).or_insert_with(|| {
            let record = directory.join(USUAL_NAME).metadata().ok().filter(|it| it.is_dir());
            record.map(|it| it.uid()).is_some_and(|owner| {
                owner == rustix::process::geteuid().as_raw()
                    || Some(owner) == owner_of(&self.here)
                    || directory == self.here
            })
        })
    }
}

fn owner_of(path: &Path) -> Option<u32> {
    path.metadata().ok().map(|it| it.uid())
}
