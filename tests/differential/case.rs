//! One run of make, and its spelling in the `.case` format.

use std::collections::BTreeMap;
use std::fmt;

#[derive(Clone, PartialEq)]
pub struct Case {
    pub files: BTreeMap<String, File>,
    /// Each is `NAME=value`.
    pub environment: Vec<String>,
    pub arguments: Vec<String>,
}

#[derive(Clone, PartialEq)]
pub struct File {
    pub text: String,
    /// In seconds, as the sandbox counts it.
    pub age: i64,
}

impl File {
    /// Ends the text as a `.case` file would: in one newline, unless it is empty.
    pub fn new(text: &str, age: i64) -> Self {
        let text = match text.trim_end_matches('\n') {
            "" => String::new(),
            lines => format!("{lines}\n"),
        };
        Self { text, age }
    }
}

impl Case {
    pub fn variables(&self) -> impl Iterator<Item = (&str, &str)> {
        let entries = self.environment.iter();
        entries.filter_map(|entry| entry.split_once('='))
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (name, File { text, age }) in &self.files {
            match age {
                0 => write!(f, "--- {name}\n{text}")?,
                _ => write!(f, "--- {name} (age {age})\n{text}")?,
            }
        }
        write!(f, "\n$ ")?;
        for (name, value) in self.variables() {
            write!(f, "{name}={} ", quoted(value))?;
        }
        write!(f, "make")?;
        for argument in &self.arguments {
            write!(f, " {}", quoted(argument))?;
        }
        writeln!(f)
    }
}

fn quoted(word: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_./=+:,".contains(&byte);
    if !word.is_empty() && word.bytes().all(is_plain) {
        word.into()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}
