//! One run of make, and its spelling in the `.case` format.

use std::collections::BTreeMap;
use std::fmt;

// The format has no place for these settings, so they are comments.
pub const GATE_LABEL: &str = "# gate: ";
pub const TERMINAL_LABEL: &str = "# terminal: ";

#[derive(Clone, PartialEq)]
pub struct Case {
    pub files: BTreeMap<String, File>,
    /// Each is `NAME=value`.
    pub environment: Vec<String>,
    pub arguments: Vec<String>,
    /// The seed that decides in which order parallel jobs end.
    pub gate: Option<u64>,
    pub terminal: Option<OnTerminal>,
}

/// The streams that go to a terminal.
#[derive(Clone, Copy, PartialEq)]
pub enum OnTerminal {
    Errors,
    Both,
}

impl OnTerminal {
    pub fn named(name: &str) -> Option<Self> {
        [Self::Errors, Self::Both].into_iter().find(|streams| streams.name() == name)
    }

    fn name(self) -> &'static str {
        match self {
            Self::Errors => "errors",
            Self::Both => "both",
        }
    }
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
    /// Whether it runs as any `.case` file does.
    pub fn is_plain(&self) -> bool {
        self.gate.is_none() && self.terminal.is_none()
    }

    pub fn variables(&self) -> impl Iterator<Item = (&str, &str)> {
        let entries = self.environment.iter();
        entries.filter_map(|entry| entry.split_once('='))
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(seed) = self.gate {
            writeln!(f, "{GATE_LABEL}{seed}")?;
        }
        if let Some(streams) = self.terminal {
            writeln!(f, "{TERMINAL_LABEL}{}", streams.name())?;
        }
        // Equal files share a heading, which keeps a large tree short.
        let mut names = BTreeMap::<_, Vec<&str>>::new();
        for (name, File { text, age }) in &self.files {
            names.entry((text, age)).or_default().push(name);
        }
        let mut groups = Vec::from_iter(names);
        groups.sort_by_key(|(_, names)| names[0]);
        for ((text, age), names) in groups {
            match age {
                0 => write!(f, "--- {}\n{text}", names.join(" "))?,
                _ => write!(f, "--- {} (age {age})\n{text}", names.join(" "))?,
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
