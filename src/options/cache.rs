//! The options of the cache.

use ureq::http::Uri;

use super::quantities;
use super::quoting::push_option;
use super::shared_file::SharedFile;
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
    /// What the makes of this build share.
    pub build: Option<SharedFile>,
}

impl CacheOptions {
    /// A size, a trust or `--cache-read-only` only says how the cache would be used.
    pub fn is_on(&self) -> bool {
        let reports = self.verifies || self.explains || self.stats.is_some();
        self.folder.is_some() || self.url.is_some() || reports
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
            CacheOption::Url => self.url = Some(parse_url(value)?),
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
        flags.extend(if self.is_read_only { " --cache-read-only" } else { "" }.bytes());
        flags.extend(if self.verifies { " --cache-verify" } else { "" }.bytes());
        flags.extend(if self.explains { " --cache-explain" } else { "" }.bytes());
    }
}

/// The complaint leaves the text out, since that may hold a password.
fn parse_url(text: &[u8]) -> Result<Uri, String> {
    let is_usable = |url: &Uri| {
        let place = url.authority().and_then(|it| it.as_str().rsplit('@').next());
        let has_bad_port = url.port().is_none() && place != url.host();
        let is_bucket =
            |name: &str| name.bytes().all(|it| it.is_ascii_alphanumeric() || b"-._".contains(&it));
        let has_known_form = match url.scheme_str() {
            Some("s3") => url.authority().is_some_and(|it| is_bucket(it.as_str())),
            scheme => matches!(scheme, Some("http" | "https")),
        };
        has_known_form
            && url.host().is_some_and(|host| !host.is_empty())
            && !has_bad_port
            && url.query().is_none()
    };
    let complaint = "the '--cache-url' option takes http://HOST[:PORT][/PATH], the same with https, or s3://BUCKET[/PREFIX]";
    Uri::try_from(text).ok().filter(is_usable).ok_or_else(|| complaint.into())
}
