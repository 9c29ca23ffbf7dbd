//! The options of the cache.

use ureq::http::Uri;

use super::quantities;
use super::quoting::push_option;
use super::remote::{RemoteOption, RemoteOptions};
use super::shared_file::SharedFile;
use super::url::{GRPC_FORM, parse_url};
use crate::text::{Pattern, words};

const USUAL_SIZE: u64 = 5 << 30;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CacheOption {
    Folder,
    Url,
    ReadOnly,
    Size,
    Verify,
    Explain,
    Stats,
    Trust,
    Build,
    Remote(RemoteOption),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct CacheOptions {
    /// The local store. It is empty until the usual one has been found.
    pub folder: Option<Vec<u8>>,
    pub url: Option<Uri>,
    pub is_read_only: bool,
    size: Option<u64>,
    pub verifies: bool,
    pub explains: bool,
    /// Where the figures of the build go as JSON. Sub-makes do not inherit it.
    pub stats: Option<Vec<u8>>,
    /// The patterns of the targets for which the user vouches.
    trusted: Vec<Vec<u8>>,
    pub remote: RemoteOptions,
    /// What the makes of this build share.
    pub build: Option<SharedFile>,
}

impl CacheOptions {
    /// A size, a trust or `--cache-read-only` only says how the cache would be used.
    pub fn is_on(&self) -> bool {
        let reports = self.verifies || self.explains || self.stats.is_some();
        self.folder.is_some() || self.shared_store().is_some() || reports
    }

    /// A farm is one too, unless another is named.
    pub fn shared_store(&self) -> Option<&Uri> {
        self.url.as_ref().or(self.remote.url.as_ref())
    }

    pub fn trusts(&self, target: &[u8]) -> bool {
        self.trusted.iter().any(|it| Pattern::parse(it).matches(target))
    }

    /// In bytes.
    pub fn size(&self) -> u64 {
        self.size.unwrap_or(USUAL_SIZE)
    }

    pub(super) fn apply(&mut self, option: CacheOption, value: &[u8]) -> Result<(), String> {
        match option {
            // A bare `--cache` does not undo a folder that `RMAKEFLAGS` names.
            CacheOption::Folder if value.is_empty() && self.folder.is_some() => {}
            CacheOption::Folder => self.folder = Some(value.into()),
            CacheOption::Url => {
                let forms = format!(
                    "http://HOST[:PORT][/PATH], the same with https, {GRPC_FORM}, or s3://BUCKET[/PREFIX]"
                );
                let url = parse_url(value, "http https s3 grpc grpcs");
                self.url = Some(url.ok_or(format!("the '--cache-url' option takes {forms}"))?);
            }
            CacheOption::ReadOnly => self.is_read_only = true,
            // Here zero is a size like any other, and empties the store.
            CacheOption::Size => self.size = quantities::size(value, "cache-size")?.or(Some(0)),
            CacheOption::Verify => self.verifies = true,
            CacheOption::Explain => self.explains = true,
            CacheOption::Stats => self.stats = Some(value.into()),
            CacheOption::Trust => {
                let new = words(value).filter(|word| !self.trusted.iter().any(|it| it == word));
                self.trusted.extend(Vec::from_iter(new.map(Vec::from)));
            }
            CacheOption::Remote(option) => self.remote.apply(option, value)?,
            CacheOption::Build => self.build = SharedFile::parse(value),
        }
        Ok(())
    }

    /// Adds what sub-makes inherit, with a space before each option.
    pub(super) fn render(&self, flags: &mut Vec<u8>) {
        self.folder.iter().for_each(|folder| push_option("cache", folder, flags));
        self.url.iter().for_each(|url| push_option("cache-url", url.to_string().as_bytes(), flags));
        self.size.inspect(|size| push_option("cache-size", size.to_string().as_bytes(), flags));
        self.trusted.iter().for_each(|pattern| push_option("cache-trust", pattern, flags));
        self.remote.render(flags);
        flags.extend(if self.is_read_only { " --cache-read-only" } else { "" }.bytes());
        flags.extend(if self.verifies { " --cache-verify" } else { "" }.bytes());
        flags.extend(if self.explains { " --cache-explain" } else { "" }.bytes());
    }
}
