//! A shrunk difference: how it is printed, and when two are of one kind.

use std::collections::BTreeSet;
use std::fmt;

use crate::bench::Difference;
use crate::case::Case;

const CHANGES_SHOWN: usize = 12;

/// Lets a recorded case show a difference that is only in the files.
const LIST_FILES: &str =
    "$ find . -type f | sort; echo newer:; find . -type f -newer Makefile | sort";

pub struct Finding {
    seed: u64,
    case: Case,
    changes: Vec<String>,
}

impl Finding {
    pub fn new(seed: u64, case: Case, difference: &Difference) -> Self {
        let changes = difference.expected.changes(&difference.actual);
        Self { seed, case, changes }
    }

    /// What is left without the names and values that vary by seed: the wording of
    /// the first message that differs or, for want of one, the keywords in the case.
    pub fn kind(&self) -> String {
        let first = |side| self.changes.iter().find(|line| line.starts_with(side));
        let lines = ['-', '+'].into_iter().filter_map(first);
        let (marks, texts): (String, String) = lines.map(|line| line.split_at(3)).unzip();
        let mut words = keywords(&texts);
        if words.is_empty() {
            words = keywords(&self.case.to_string());
        }
        marks + &Vec::from_iter(words).join(" ")
    }
}

/// The long words and the rarer operators. Generated names are short.
fn keywords(text: &str) -> BTreeSet<String> {
    let words = text.split(|character: char| !character.is_ascii_alphabetic());
    let operators = ["::", "&:", "+=", "?=", "!=", ":=", "%", "$$", "\\\n"];
    let operators = operators.into_iter().filter(|operator| text.contains(operator));
    let words = words.filter(|word| word.len() > 3 && !["prog", "Makefile"].contains(word));
    words.chain(operators).map(String::from).collect()
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "# Seed {}: - is the reference, + the make under test.", self.seed)?;
        for change in self.changes.iter().take(CHANGES_SHOWN) {
            writeln!(f, "# {change}")?;
        }
        if !self.case.is_plain() {
            writeln!(f, "# It needs the harness. Save it, and run it with `--replay FILE`.")?;
        }
        write!(f, "\n{}", self.case)?;
        if self.changes.iter().all(|change| change[1..].starts_with(" file ")) {
            writeln!(f, "{LIST_FILES}")?;
        }
        Ok(())
    }
}
