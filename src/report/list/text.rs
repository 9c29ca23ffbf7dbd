//! `--list` for people.

use std::fmt::{self, Display, Formatter};

use super::listing::{Listed, Listing};
use crate::report::layout::{WIDTH, count, width, write_rows};
use crate::report::safe::printable;

/// More generated targets than this are a family that nobody reads through.
const MOST_GENERATED: usize = 40;

impl Display for Listing {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let (described, mut others): (Vec<_>, Vec<_>) =
            self.targets.iter().partition(|it| it.description.is_some());
        let is_optional = |target: &Listed| target.generated && !target.default;
        let generated = others.iter().filter(|it| is_optional(it)).count();
        others.retain(|it| generated <= MOST_GENERATED || !is_optional(it));
        others.sort_by_key(|it| (!it.default, &it.name));

        let mut sections = vec![&None];
        for target in &described {
            if !sections.contains(&&target.section) {
                sections.push(&target.section);
            }
        }
        let mut gap = "";
        for section in sections {
            let members = described.iter().filter(|it| it.section == *section);
            let rows: Vec<_> = members.map(|it| (it.label(), it.summary())).collect();
            if !rows.is_empty() {
                let title = printable(section.as_deref().unwrap_or("Targets"));
                writeln!(f, "{}{title}:", std::mem::replace(&mut gap, "\n"))?;
                write_rows(f, &rows)?;
            }
        }
        if !others.is_empty() {
            writeln!(
                f,
                "{gap}{}:",
                if described.is_empty() { "Targets" } else { "Other targets" }
            )?;
            write_flowing(f, others.iter().map(|it| it.label()))?;
        }
        if generated > MOST_GENERATED {
            let generated = count(generated, "generated target");
            writeln!(f, "  and {generated}, which --format=json lists")?;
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
        let end = text.find(". ").filter(|_| width(text) > WIDTH);
        printable(end.map_or(text, |end| &text[..=end]))
    }

    fn label(&self) -> String {
        printable(&self.name) + if self.default { " (default)" } else { "" }
    }
}

fn write_flowing(f: &mut Formatter, words: impl Iterator<Item = String>) -> fmt::Result {
    let mut line = String::new();
    for word in words {
        if !line.is_empty() && width(&line) + 2 + width(&word) > WIDTH {
            writeln!(f, "{}", std::mem::take(&mut line))?;
        }
        line += &format!("  {word}");
    }
    writeln!(f, "{line}")
}
