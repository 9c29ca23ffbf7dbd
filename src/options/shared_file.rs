//! A temporary file or folder that all makes of one build use, as it travels in `RMAKEFLAGS`.

use super::quoting::push_option;

/// What the makes of a build tell one another about. Each has a journal of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Topic {
    /// For `--profile` and `--progress`.
    Timeline,
    Audit,
    /// For `--summary`.
    Failures,
    /// For `--min-memory`.
    Starts,
    /// For `--watch`.
    Inputs,
    /// For the queries. It travels in the arguments, and not in `RMAKEFLAGS`.
    Query,
}

impl Topic {
    /// Whether a word of `RMAKEFLAGS` names the journal of one.
    pub fn is_in_option(word: &[u8]) -> bool {
        let name = word.strip_prefix(b"--").and_then(|it| it.split(|&byte| byte == b'=').next());
        Self::ALL.iter().any(|it| name == Some(it.option().as_bytes()))
    }

    pub const ALL: [Self; 6] =
        [Self::Timeline, Self::Audit, Self::Failures, Self::Starts, Self::Inputs, Self::Query];

    /// The option that names its journal.
    pub const fn option(self) -> &'static str {
        match self {
            Self::Timeline => "timeline",
            Self::Audit => "audit-journal",
            Self::Failures => "summary-journal",
            Self::Starts => "memory-journal",
            Self::Inputs => "watch-journal",
            Self::Query => "journal",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct SharedFile {
    /// The process that created the file. A restart does not change it.
    owner: u32,
    pub file: Vec<u8>,
}

impl SharedFile {
    pub fn own(file: &[u8]) -> Self {
        Self { owner: std::process::id(), file: file.to_vec() }
    }

    pub fn is_own(&self) -> bool {
        self.owner == std::process::id()
    }

    pub(super) fn parse(text: &[u8]) -> Option<Self> {
        let (owner, file) = bstr::ByteSlice::split_once_str(text, ":")?;
        Some(Self { owner: str::from_utf8(owner).ok()?.parse().ok()?, file: file.to_vec() })
    }

    /// As an option's value, unquoted.
    pub(super) fn text(&self) -> Vec<u8> {
        [format!("{}:", self.owner).as_bytes(), &self.file].concat()
    }

    /// Adds it as the value of `option`, with a space before that.
    pub fn render(&self, option: &str, flags: &mut Vec<u8>) {
        push_option(option, &self.text(), flags);
    }
}
