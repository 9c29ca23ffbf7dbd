//! `--list` for people.

use std::fmt::{self, Display, Formatter};

use unicode_width::UnicodeWidthStr;

use super::listing::{Listed, Prominence, TargetList};
use crate::options::Selection;
use crate::report::{WIDTH, count, printable, write_section};
use crate::text::grouped;

/// More generated targets than this are a family that nobody reads through.
const MOST_GENERATED: usize = 40;

impl Display for TargetList {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let (described, mut others): (Vec<_>, Vec<_>) =
            self.targets.iter().partition(|it| it.description.is_some());
        let candidates = others.len();
        if self.selection == Selection::Main {
            others.retain(|it| it.default || it.prominence != Prominence::Helper);
            for kind in [Prominence::Ordinary, Prominence::Product] {
                let is_optional =
                    |it: &Listed| it.generated && !it.default && it.prominence == kind;
                if others.iter().filter(|it| is_optional(it)).count() > MOST_GENERATED {
                    others.retain(|it| !is_optional(it));
                }
            }
        }
        others.sort_by_key(|it| (!it.default, &it.name));

        let mut sections =
            grouped(described.iter().map(|it| (&it.section, (it.label(), it.summary()))));
        sections.sort_by_key(|section| section.0.is_some());
        let mut gap = "";
        for (section, rows) in sections {
            let title = printable(section.as_deref().unwrap_or("Targets").replace('\t', " "));
            write_section(f, &format!("{gap}{title}:"), rows)?;
            gap = "\n";
        }
        if !others.is_empty() {
            writeln!(f, "{}", if described.is_empty() { "Targets:" } else { "\nOther targets:" })?;
            let mut labels = others.iter().map(|it| it.label());
            match self.selection {
                Selection::Main => write_flowing(f, labels)?,
                Selection::All => labels.try_for_each(|label| writeln!(f, "  {label}"))?,
            }
        }
        if let left_out @ 1.. = candidates - others.len() {
            writeln!(f, "  and {}, which --list=all shows", count(left_out, "more target"))?;
        }
        if let Some(place) = &self.catch_all {
            writeln!(f, "Any other goal goes to a sub-make, at {place}.")?;
        }
        match &self.default_goal {
            Some(goal) if !self.targets.iter().any(|it| it.default) => {
                writeln!(f, "The default goal is {}.", printable(goal))
            }
            _ if self.targets.is_empty() => writeln!(f, "No targets."),
            _ => Ok(()),
        }
    }
}

impl Listed {
    /// The description, or the first sentence of a long one.
    fn summary(&self) -> String {
        let text = self.description.as_deref().unwrap_or_default();
        let end = text.find(". ").filter(|_| text.width() > WIDTH);
        printable(end.map_or(text, |end| &text[..=end]).replace('\t', " "))
    }

    fn label(&self) -> String {
        printable(&self.name) + if self.default { " (default)" } else { "" }
    }
}

fn write_flowing(f: &mut Formatter, words: impl Iterator<Item = String>) -> fmt::Result {
    let mut line = String::new();
    for word in words {
        if !line.is_empty() && line.width() + 2 + word.width() > WIDTH {
            writeln!(f, "{}", std::mem::take(&mut line))?;
        }
        line += &format!("  {word}");
    }
    writeln!(f, "{line}")
}
