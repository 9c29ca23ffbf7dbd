//! What the text of a command or a file gives away about inputs that cannot be watched.

use std::collections::BTreeSet;

use bstr::{BString, ByteSlice};

use crate::cache::format::{Environment, Volatile};
use crate::tools::compilers::date_macro;
use crate::tools::shells;

/// What a file is to the recipe, which decides what is looked for in it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Reading {
    /// It is only compiled, and a compiler does not look up the names in it.
    Source,
    /// It may be a script, a template or a program.
    Anything,
}

#[derive(Default)]
pub struct Mentions {
    /// The volatile variables that it names.
    pub variables: BTreeSet<BString>,
    /// A macro for the time of compilation.
    pub date_macro: Option<&'static str>,
    /// A word of the shell that depends on what no entry can describe.
    pub unseen: Option<&'static str>,
}

impl Mentions {
    pub fn in_file(
        text: &[u8],
        reading: Reading,
        volatile: &Volatile,
        present: &Environment,
    ) -> Self {
        let mut mentions = Self { date_macro: date_macro(text), ..Self::default() };
        if reading == Reading::Anything {
            mentions.variables = variables(text, volatile, present);
            if text.starts_with(b"#!") {
                mentions.unseen = shells::comparison_of_times(text);
            }
        }
        mentions
    }

    pub fn in_command(text: &[u8], volatile: &Volatile, present: &Environment) -> Self {
        Self {
            variables: variables(text, volatile, present),
            date_macro: date_macro(text),
            unseen: shells::unseen_word(text),
        }
    }
}

/// Also those that are not set now, since they may be when the entry is used.
fn variables(text: &[u8], volatile: &Volatile, present: &Environment) -> BTreeSet<BString> {
    let is_capital = |byte: &u8| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b'_');
    let set: Vec<_> = present.iter().map(|it| it.0).filter(|it| volatile.includes(it)).collect();
    // In a program, one string may follow another with nothing between.
    let is_program = text.starts_with(b"\x7fELF");
    let mut names = BTreeSet::new();
    for word in text.split(|byte| !is_capital(byte)).filter(|word| word.len() > 2) {
        if volatile.includes(word) {
            names.insert(word.into());
            // `CI_` begins a name that is put together, or a search for such names.
            let completes = |name: &&&[u8]| word.ends_with(b"_") && name.starts_with(word);
            names.extend(set.iter().filter(completes).map(|&name| BString::from(name)));
        }
        if is_program && word.len() > 6 && word.contains(&b'_') {
            let is_within = |name: &&&[u8]| name.len() > 6 && word.contains_str(name);
            names.extend(set.iter().filter(is_within).map(|&name| BString::from(name)));
        }
    }
    let unusual = set.iter().filter(|name| !name.iter().all(is_capital) && text.contains_str(name));
    names.extend(unusual.map(|&name| BString::from(name)));
    names
}
