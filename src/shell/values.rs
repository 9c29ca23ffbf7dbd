//! What can be known of a shell without running it: its words, its commands and their statuses.

use bstr::ByteSlice;

#[derive(Clone, PartialEq, Eq)]
pub struct Word {
    /// Where a part cannot be known without running the shell, this holds that part as it was
    /// written.
    pub text: Vec<u8>,
    pub is_known: bool,
}

impl Word {
    pub fn known(text: &[u8]) -> Self {
        Self { text: text.to_vec(), is_known: true }
    }

    pub fn value(&self) -> Option<&[u8]> {
        self.is_known.then_some(&self.text)
    }

    /// The word without its first `length` bytes.
    pub fn after(&self, length: usize) -> Self {
        Self { text: self.text[length..].to_vec(), is_known: self.is_known }
    }

    pub fn as_assignment(&self) -> Option<(Vec<u8>, Self)> {
        let name = assigned_name(&self.text).filter(|name| self.text[name.len()] == b'=');
        name.map(|name| (name.to_vec(), self.after(name.len() + 1)))
    }
}

impl AsRef<[u8]> for Word {
    fn as_ref(&self) -> &[u8] {
        &self.text
    }
}

/// The `NAME` of `NAME=value` or `NAME+=value`.
pub fn assigned_name(text: &[u8]) -> Option<&[u8]> {
    let name = text.split_once_str("=")?.0;
    let name = name.strip_suffix(b"+").unwrap_or(name);
    (!name.is_empty() && name_length(name) == name.len()).then_some(name)
}

/// How much of the start of `text` the shell would take for the name of a variable.
pub fn name_length(text: &[u8]) -> usize {
    text.iter().take_while(|&&byte| byte.is_ascii_alphanumeric() || byte == b'_').count()
}

pub struct Invocation {
    /// `None` after a `cd` to a place that only the shell knows.
    pub directory: Option<Vec<u8>>,
    pub words: Vec<Word>,
}

/// What a script can find out about files.
pub trait Files {
    /// The files that match an absolute pattern.
    fn glob(&self, pattern: &[u8]) -> Vec<Vec<u8>>;

    /// What `test` says of an absolute path, with an operator such as `-f`.
    fn test(&self, operator: &[u8], path: &[u8]) -> Truth;
}

/// Whether a command succeeds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Truth {
    Yes,
    No,
    Unknown,
}

impl From<bool> for Truth {
    fn from(value: bool) -> Self {
        if value { Self::Yes } else { Self::No }
    }
}

impl std::ops::Not for Truth {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::Yes => Self::No,
            Self::No => Self::Yes,
            Self::Unknown => Self::Unknown,
        }
    }
}

/// Whether `text` matches a pattern of `case` or `${name%pattern}`.
pub(super) fn matches(pattern: &[u8], text: &[u8]) -> Option<bool> {
    Some(glob::Pattern::new(pattern.to_str().ok()?).ok()?.matches(text.to_str().ok()?))
}
