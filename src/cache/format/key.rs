//! The key of a job: all that is known of it before it runs.

use bstr::BString;
use serde::{Deserialize, Serialize};

use super::credentials::Credentials;
use super::digest::Digest;
use super::variables::{Environment, Volatile};
use crate::os::files;
use crate::os::streams::Layout;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    One,
    Two,
}

/// What is the same for all jobs of one make.
pub struct Setting {
    /// The folder that holds all that a stored recipe writes.
    pub project: Vec<u8>,
    pub directory: Vec<u8>,
    pub umask: u32,
    pub user: u32,
    pub group: u32,
    /// As `uname -m` gives it, which `setarch` can change.
    pub architecture: Vec<u8>,
    pub volatile: Volatile,
}

/// A job, as far as the cache is concerned.
pub struct CacheJob {
    /// The target, and then its peers.
    pub names: Vec<&'static [u8]>,
    /// The arguments of each command.
    pub commands: Vec<Vec<Vec<u8>>>,
    pub environment: Environment,
    /// The variables of the makefiles that may hold a credential, with their values.
    pub private_variables: Vec<(&'static [u8], Vec<u8>)>,
    pub layout: Layout,
    pub is_parallel: bool,
}

/// The parts of a key, kept in the local store so that a later miss can be explained. It has too
/// little of a variable's digest to give its value away.
#[derive(PartialEq, Serialize, Deserialize)]
pub struct KeyParts {
    pub commands: Digest,
    pub surroundings: Digest,
    variables: Vec<(BString, [u8; 2])>,
}

impl CacheJob {
    pub fn target(&self) -> &'static [u8] {
        self.names.first().copied().unwrap_or_default()
    }

    pub fn command_text(&self) -> Vec<u8> {
        bstr::join("\n", self.commands.iter().flatten())
    }

    pub fn credentials(&self) -> Credentials {
        let mut all = Credentials::default();
        let private = self.private_variables.iter().map(|(name, value)| (*name, &value[..]));
        self.environment.iter().chain(private).for_each(|(name, value)| all.add(name, value));
        // A makefile may have copied one from the environment, and then emptied the variable.
        for (name, value) in std::env::vars_os() {
            all.add(name.as_encoded_bytes(), value.as_encoded_bytes());
        }
        all.add_text(&self.command_text());
        all
    }

    pub fn key(&self, setting: &Setting, format: Format) -> Digest {
        let variables = self.variables(setting).flat_map(|(name, value)| [name, value]);
        let (commands, surroundings) = (self.commands_digest(), self.surroundings(setting));
        Digest::of_parts([
            self.place_in(setting, format),
            commands,
            surroundings,
            Digest::of_parts(variables),
        ])
    }

    /// Stands for the target in its directory.
    pub fn place(&self, setting: &Setting) -> Digest {
        self.place_in(setting, Format::Two)
    }

    fn place_in(&self, setting: &Setting, format: Format) -> Digest {
        let name = if format == Format::One { b"rmake cache 1" } else { b"rmake cache 2" };
        Digest::of_parts([name, &setting.directory[..], self.target()])
    }

    fn commands_digest(&self) -> Digest {
        Digest::of_parts(self.commands.iter().map(Digest::of_parts))
    }

    fn surroundings(&self, setting: &Setting) -> Digest {
        let Layout { are_joined, out_is_terminal, err_is_terminal } = self.layout;
        let numbers = [setting.umask, setting.user, setting.group].map(u32::to_le_bytes);
        Digest::of_parts([
            &setting.project[..],
            numbers.as_flattened(),
            &setting.architecture,
            &[are_joined, out_is_terminal, err_is_terminal].map(u8::from),
            &setting.volatile.added,
        ])
    }

    fn variables<'a>(&'a self, setting: &'a Setting) -> impl Iterator<Item = (&'a [u8], &'a [u8])> {
        self.environment.iter().filter(|&(name, value)| match name {
            // Programs choose their colours by these.
            b"TERM" | b"COLORTERM" => self.layout.out_is_terminal || self.layout.err_is_terminal,
            // They believe this one, if it leads to their directory through a link.
            b"PWD" => {
                value != setting.directory
                    && files::identity(value).is_some_and(|it| Some(it) == files::identity(b"."))
            }
            _ => !setting.volatile.includes(name),
        })
    }

    pub fn key_parts(&self, setting: &Setting) -> KeyParts {
        let shorten = |(name, value): (&[u8], &[u8])| {
            let [first, second, ..] = Digest::of_parts([name, value]).0;
            (name.into(), [first, second])
        };
        KeyParts {
            commands: self.commands_digest(),
            surroundings: self.surroundings(setting),
            variables: self.variables(setting).map(shorten).collect(),
        }
    }
}

impl KeyParts {
    /// The names of the variables that are not the same in both.
    pub fn variables_unlike(&self, other: &Self) -> Vec<BString> {
        let only_in = |one: &Self, other: &Self| -> Vec<_> {
            let lone = one.variables.iter().filter(|it| !other.variables.contains(it));
            lone.map(|it| it.0.clone()).collect()
        };
        let mut names = [only_in(self, other), only_in(other, self)].concat();
        names.sort_unstable();
        names.dedup();
        names
    }
}
