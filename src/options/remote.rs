//! The options of `--remote`.

use std::num::NonZeroUsize;

use ureq::http::Uri;

use super::quantities::complaint;
use super::quoting::push_option;
use super::url::{GRPC_FORM, parse_url};

const USUAL_JOBS: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RemoteOption {
    Url,
    Jobs,
    Platform,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct RemoteOptions {
    pub url: Option<Uri>,
    jobs: Option<NonZeroUsize>,
    /// Sorted, as the protocol wants it.
    pub platform: Vec<(String, String)>,
}

impl RemoteOptions {
    pub fn jobs(&self) -> usize {
        self.jobs.map_or(USUAL_JOBS, usize::from)
    }

    /// Whether the user has said that jobs may run side by side, even without `-j`.
    pub fn asks_for_several_jobs(&self) -> bool {
        self.url.is_some() && self.jobs.is_some_and(|it| it.get() > 1)
    }

    pub(super) fn apply(&mut self, option: RemoteOption, value: &[u8]) -> Result<(), String> {
        let text = str::from_utf8(value).unwrap_or_default();
        match option {
            // So a command line can undo what `RMAKEFLAGS` says.
            RemoteOption::Url if value == b"none" => self.url = None,
            RemoteOption::Url => {
                let url = parse_url(value, "grpc grpcs");
                self.url =
                    Some(url.ok_or(format!("the '--remote' option takes {GRPC_FORM}, or none"))?);
            }
            RemoteOption::Jobs => {
                let jobs = text.parse().ok();
                self.jobs = Some(
                    jobs.ok_or_else(|| complaint("remote-jobs", "a whole number from 1", value))?,
                );
            }
            RemoteOption::Platform => {
                // The value is not shown, since some farms take the password of a registry in one.
                let property = text.split_once('=').filter(|it| !it.0.is_empty());
                let (name, value) =
                    property.ok_or("the '--remote-platform' option takes NAME=VALUE")?;
                self.platform.push((name.into(), value.into()));
                self.platform.sort();
                self.platform.dedup();
            }
        }
        Ok(())
    }

    /// Adds what sub-makes inherit, with a space before each option.
    pub(super) fn render(&self, flags: &mut Vec<u8>) {
        let Some(url) = &self.url else { return };
        push_option("remote", url.to_string().as_bytes(), flags);
        self.jobs.inspect(|jobs| push_option("remote-jobs", jobs.to_string().as_bytes(), flags));
        for (name, value) in &self.platform {
            push_option("remote-platform", format!("{name}={value}").as_bytes(), flags);
        }
    }
}
