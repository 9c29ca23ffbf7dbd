//! What must not leave this machine with a job.

use bstr::{BString, ByteSlice};
use serde::{Deserialize, Serialize};

use super::stay::Stay;
use crate::cache::format::{CacheJob, Credentials, Digest, Volatile, is_credential_name};
use crate::text::is_among;

#[derive(Serialize, Deserialize)]
pub struct Secrets {
    values: Credentials,
    /// The names of the variables that are not sent. A job that names one would behave differently without it.
    names: Vec<BString>,
}

impl Secrets {
    /// Also gives the variables that may be sent, each as `NAME=value`.
    pub fn of(
        job: &CacheJob,
        values: Credentials,
        volatile: &Volatile,
    ) -> Result<(Self, Vec<BString>), Stay> {
        let (mut names, mut environment) = (Vec::new(), Vec::new());
        for (name, _) in job.environment.iter() {
            let Some(value) = job.environment.lasting_value(name) else { continue };
            let has_login = value.split_once_str("://").is_some_and(|it| it.1.contains(&b'@'));
            let mut within = Credentials::default();
            within.add_text(&value);
            let holds_secret = values.found_in(&value).is_some();
            let is_for_no_tool = is_among("MAKEFLAGS MAKEOVERRIDES MFLAGS", name)
                || volatile.leaves_out(name, &value);
            let is_credential = (is_credential_name(name) && !value.is_empty())
                || !within.is_empty()
                || values.values().any(|it| it.1 == value);
            match () {
                _ if is_credential || has_login || name == b"RMAKEFLAGS" => names.push(name.into()),
                _ if holds_secret && is_for_no_tool => names.push(name.into()),
                // The variable may be one like `CPATH`, which a tool reads although no file of the project names it.
                _ if holds_secret => return Err(Stay::PrivateVariable(name.into())),
                _ => environment.push([name, &value].join(&b'=').into()),
            }
        }
        let secrets = Self { values, names };
        match secrets.found_in(&job.command_text()) {
            Some(name) => Err(Stay::Credential(name.clone())),
            None => Ok((secrets, environment)),
        }
    }

    /// The name of a secret whose name or value is in a text.
    pub fn found_in(&self, text: &[u8]) -> Option<&BString> {
        let is_border =
            |it: Option<&u8>| it.is_none_or(|it| !it.is_ascii_alphanumeric() && *it != b'_');
        let is_named = |name: &&BString| {
            let mut places = text.find_iter(name);
            places.any(|at| is_border(text[..at].last()) && is_border(text.get(at + name.len())))
        };
        self.values.found_in(text).or_else(|| self.names.iter().find(is_named))
    }

    pub fn digest(&self) -> Digest {
        Digest::of(&postcard::to_stdvec(self).expect("a vector takes any bytes"))
    }
}
