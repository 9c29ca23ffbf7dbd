//! What can be known of a shell without running it: its words, its commands and its state.

use bstr::ByteSlice;

use crate::text::HashMap;
use crate::text::path::push_absolute;

#[derive(Clone)]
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

    pub fn unknown(written: &[u8]) -> Self {
        Self { text: written.to_vec(), is_known: false }
    }

    pub fn as_assignment(&self) -> Option<(Vec<u8>, Self)> {
        let (name, value) = self.text.split_once_str("=")?;
        let value = Self { text: value.to_vec(), is_known: self.is_known };
        (!name.is_empty() && name_length(name) == name.len()).then(|| (name.to_vec(), value))
    }
}

pub(super) fn name_length(text: &[u8]) -> usize {
    text.iter().take_while(|&&byte| byte.is_ascii_alphanumeric() || byte == b'_').count()
}

pub struct Invocation {
    /// `None` after a `cd` to a place that only the shell knows.
    pub directory: Option<Vec<u8>>,
    pub words: Vec<Word>,
}

/// What a subshell gets a copy of.
#[derive(Clone)]
pub struct ShellState {
    pub directory: Option<Vec<u8>>,
    pub variables: HashMap<Vec<u8>, Word>,
    /// How many scripts this one is inside.
    pub depth: usize,
}

pub(super) fn is_among(list: &str, word: &[u8]) -> bool {
    list.split(' ').any(|known| known.as_bytes() == word)
}

pub(super) fn absolute(name: &[u8], directory: &[u8]) -> Vec<u8> {
    let mut path = Vec::new();
    push_absolute(name, directory, &mut path);
    path
}
