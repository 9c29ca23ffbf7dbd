//! The options of the cache.

use super::quoting::quote;
use super::shared_file::SharedFile;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CacheOption {
    Folder,
    Url,
    ReadOnly,
    Size,
    Verify,
    Build,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct CacheOptions {
    /// The local store. It is empty until the usual one has been found.
    pub folder: Option<Vec<u8>>,
    pub url: Option<Vec<u8>>,
    pub is_read_only: bool,
    pub size: Option<Vec<u8>>,
    pub verifies: bool,
    /// What the makes of this build share.
    pub build: Option<SharedFile>,
}

impl CacheOptions {
    pub(super) fn apply(&mut self, option: CacheOption, value: &[u8]) -> Result<(), String> {
        match option {
            // A bare `--cache` does not undo a folder that `RMAKEFLAGS` names.
            CacheOption::Folder if value.is_empty() && self.folder.is_some() => {}
            CacheOption::Folder => self.folder = Some(value.into()),
            CacheOption::Url => self.url = Some(value.into()),
            CacheOption::ReadOnly => self.is_read_only = true,
            CacheOption::Size => self.size = Some(value.into()),
            CacheOption::Verify => self.verifies = true,
            CacheOption::Build => self.build = SharedFile::parse(value),
        }
        Ok(())
    }

    /// Adds what sub-makes inherit, with a space before each option.
    pub(super) fn render(&self, flags: &mut Vec<u8>) {
        let values = [("", &self.folder), ("-url", &self.url), ("-size", &self.size)];
        for (name, value) in values.iter().filter_map(|it| Some((it.0, it.1.as_ref()?))) {
            flags.extend(format!(" --cache{name}=").bytes());
            quote(value, flags);
        }
        flags.extend(if self.is_read_only { " --cache-read-only" } else { "" }.bytes());
        flags.extend(if self.verifies { " --cache-verify" } else { "" }.bytes());
        self.build.iter().for_each(|build| build.render("cache-build", flags));
    }
}
