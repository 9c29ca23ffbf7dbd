//! The key of a job: its place and its commands. All else that it depends on is in its entries.

use bstr::ByteSlice;

use super::credentials::Credentials;
use super::digest::Digest;
use super::variables::{Environment, Volatile};
use crate::os::files;
use crate::os::streams::Layout;
use crate::text::path::absolute;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    One = 1,
    Two = 2,
    Three = 3,
}

impl Format {
    /// The newest first.
    pub const OLDER: [Self; 2] = [Self::Two, Self::One];
}

/// What is the same for all jobs of one make.
pub struct Setting {
    /// The folder that holds all that a stored recipe writes.
    pub project: Vec<u8>,
    /// What formats 1 and 2 took as the project: the directory of the first make.
    pub older_project: Vec<u8>,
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
    pub kind: JobKind,
    pub directory: Vec<u8>,
    /// The target, and then its peers.
    pub names: Vec<Vec<u8>>,
    /// The arguments of each command.
    pub commands: Vec<Vec<Vec<u8>>>,
    pub environment: Environment,
    /// The variables of the makefiles that may hold a credential, with their values.
    pub private_variables: Vec<(Vec<u8>, Vec<u8>)>,
    pub layout: Layout,
    pub is_parallel: bool,
}

pub enum JobKind {
    Recipe,
    /// One run of a compiler within a recipe. These words, which describe the compiler, its options
    /// and the preprocessed source, stand in the key for its command.
    Compilation(Vec<Vec<u8>>),
    /// The stage of a compiler that prints what one source includes.
    Scan,
    /// A recipe, a command or a test for which the user vouches: the clock, chance, the host's name
    /// and its own servers do not matter.
    Vouched,
    /// `$(shell)`. Its entries stay in the local store.
    Shell,
}

impl CacheJob {
    pub fn target(&self) -> &[u8] {
        self.names.first().map_or(&[], Vec::as_slice)
    }

    pub fn is_compilation(&self) -> bool {
        matches!(self.kind, JobKind::Compilation(_))
    }

    pub fn is_shell(&self) -> bool {
        matches!(self.kind, JobKind::Shell)
    }

    pub fn is_vouched(&self) -> bool {
        matches!(self.kind, JobKind::Vouched)
    }

    pub fn command_text(&self) -> Vec<u8> {
        bstr::join("\n", self.commands.iter().flatten())
    }

    pub fn credentials(&self) -> Credentials {
        let private = self.private_variables.iter().map(|(name, value)| (&name[..], &value[..]));
        let mut all = Credentials::of(self.environment.iter().chain(private));
        // A makefile may have copied a credential from make's environment, and then emptied the variable.
        for (name, value) in std::env::vars_os() {
            all.add(name.as_encoded_bytes(), value.as_encoded_bytes());
        }
        all.add_text(&self.command_text());
        all
    }

    pub fn key(&self, setting: &Setting) -> Digest {
        let commands = match &self.kind {
            JobKind::Compilation(words) => std::slice::from_ref(words),
            _ => &self.commands[..],
        };
        let command = |words: &Vec<Vec<u8>>| {
            Digest::of_parts(words.iter().map(|word| without_path(word, setting)))
        };
        Digest::of_parts([self.place(setting)].into_iter().chain(commands.iter().map(command)))
    }

    /// Stands for the target in its directory, in any checkout.
    pub fn place(&self, setting: &Setting) -> Digest {
        let name = match self.kind {
            JobKind::Recipe => "rmake cache 3",
            JobKind::Compilation(_) => "rmake cache 3 compilation",
            JobKind::Scan => "rmake cache 3 scan",
            JobKind::Vouched => "rmake cache 3 vouched",
            JobKind::Shell => "rmake cache 3 shell",
        };
        let paths = [&self.directory, &absolute(self.target(), &self.directory)];
        let paths = paths.map(|path| without_path(path, setting));
        Digest::of_parts([name.as_bytes(), &paths[0].0, &paths[1].0])
    }

    /// `PWD`, if it leads to the directory through a link. Programs then use that name.
    pub fn other_name_of_directory(&self) -> Option<&[u8]> {
        let is_same = |it| files::identity(&self.directory) == Some(it);
        let value = self.environment.get(b"PWD").filter(|it| **it != self.directory)?;
        files::identity(value).is_some_and(is_same).then_some(value)
    }

    pub fn has_terminal(&self) -> bool {
        self.layout.out_is_terminal || self.layout.err_is_terminal
    }

    pub fn older_key(&self, setting: &Setting, format: Format) -> Digest {
        let counts = |&(name, _): &(&[u8], &[u8])| match name {
            b"TERM" | b"COLORTERM" => self.has_terminal(),
            b"PWD" => self.other_name_of_directory().is_some(),
            _ => !setting.volatile.left_out_of_older_keys(name),
        };
        let variables = self.environment.iter().filter(counts);
        let Layout { are_joined, out_is_terminal, err_is_terminal } = self.layout;
        let name = format!("rmake cache {}", format as u8);
        Digest::of_parts([
            Digest::of_parts([name.as_bytes(), &self.directory, self.target()]),
            Digest::of_parts(self.commands.iter().map(Digest::of_parts)),
            Digest::of_parts([
                &setting.older_project[..],
                [setting.umask, setting.user, setting.group].map(u32::to_le_bytes).as_flattened(),
                &setting.architecture,
                &[are_joined, out_is_terminal, err_is_terminal].map(u8::from),
                &setting.volatile.added,
            ]),
            Digest::of_parts(variables.flat_map(|(name, value)| [name, value])),
        ])
    }
}

/// A digest of a text that does not depend on the path of the checkout.
fn without_path(text: &[u8], setting: &Setting) -> Digest {
    Digest::of_parts(text.split_str(&setting.project))
}
