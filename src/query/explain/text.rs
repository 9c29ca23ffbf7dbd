//! `--explain` for people.

use std::fmt::{self, Display, Formatter};

use super::explanation::{Explanation, Reference, Value};
use super::history::Action;
use super::layers::{Assignment, Status};
use crate::db::Origin;
use crate::report::{WIDTH, count, place_or, printable, shortened, some_of, write_section};

const MOST_OTHERS: usize = 8;
/// Deeper levels of references are shown only while they fit in this many lines.
const MOST_REFERENCES: usize = 16;

impl Display for Explanation {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        if self.sub_make {
            writeln!(f, "From a sub-make in {}:", printable(&self.directory))?;
        }
        let undefined = || vec![("undefined".to_owned(), String::new())];
        write_section(f, &self.heading(), self.value.as_ref().map_or_else(undefined, Value::rows))?;
        if let (Some(alone), Some(target)) = (&self.value_alone, &self.target) {
            let (target, alone) = (printable(target), or_empty(alone));
            writeln!(f, "  Made on its own, {target} inherits nothing and sees: {alone}")?;
        }
        let row =
            |it: &Assignment| (it.source(), it.statement(it.holder(), &self.name) + &it.remarks());
        write_section(f, "\nAssignments:", self.assignments.iter().map(row).collect())?;
        self.write_others(f)?;
        self.write_references(f)
    }
}

impl Explanation {
    fn heading(&self) -> String {
        let recipe = self.target.as_ref().map(|target| format!(" in the recipe of {target}"));
        let way = match &self.reached_through[..] {
            [] => String::new(),
            [first, _, _, _, .., last] => format!(", reached through {first} -> ... -> {last}"),
            all => format!(", reached through {}", all.join(" -> ")),
        };
        printable(format!("{}{}{way}", self.name, recipe.unwrap_or_default()))
    }

    fn write_others(&self, f: &mut Formatter) -> fmt::Result {
        let is_one_line = |a: &Assignment, b: &Assignment| {
            (a.entry.location, &a.raw) == (b.entry.location, &b.raw)
        };
        let row = |line: &[Assignment]| {
            let holders = some_of(line.iter().map(|it| it.holder().cloned().unwrap_or_default()));
            (line[0].source(), shortened(line[0].statement(Some(&holders), &self.name), WIDTH))
        };
        let mut lines = self.other_assignments.chunk_by(is_one_line);
        let mut rows: Vec<_> = lines.by_ref().take(MOST_OTHERS).map(row).collect();
        if let left @ 1.. = lines.count() {
            rows.push((format!("and {left} more"), String::new()));
        }
        let which = if self.target.is_some() { "other" } else { "some" };
        write_section(f, &format!("\nOnly for {which} targets:"), rows)
    }

    fn write_references(&self, f: &mut Formatter) -> fmt::Result {
        let mut level = vec![&self.name];
        let mut shown = 0;
        // The references are sorted by depth, so each level is one stretch of the list.
        while !level.is_empty() {
            let next =
                self.references[shown..].iter().take_while(|it| level.contains(&&it.referrer));
            level = next.map(|it| &it.name).collect();
            if shown > 0 && shown + level.len() > MOST_REFERENCES {
                break;
            }
            shown += level.len();
        }
        let mut rows = Vec::new();
        add_references(&self.references[..shown], &self.name, 0, &mut rows);
        write_section(f, "\nRefers to:", rows)?;
        match self.references.len() - shown {
            0 => Ok(()),
            left => writeln!(f, "  and through these, to {}", count(left, "more variable")),
        }
    }
}

fn add_references(all: &[Reference], of: &str, depth: usize, rows: &mut Vec<(String, String)>) {
    for reference in all.iter().filter(|it| it.referrer == of) {
        let operator = if reference.flavor == "simple" { ":=" } else { "=" };
        let text = match &reference.raw {
            Some(raw) if raw.ends_with(' ') => format!("{} {operator} '{raw}'", reference.name),
            Some(raw) => format!("{} {operator} {raw}", reference.name),
            None => reference.name.clone(),
        };
        let source = place_or(&reference.location, reference.origin);
        rows.push((source, shortened("  ".repeat(depth) + &printable(text), WIDTH)));
        add_references(all, &reference.name, depth + 1, rows);
    }
}

fn or_empty(text: &str) -> String {
    match text {
        "" => "(empty)".to_owned(),
        // Blanks at the end are a common fault, and cannot be seen.
        _ if text.ends_with(' ') => format!("'{}'", printable(text)),
        _ => printable(text),
    }
}

impl Value {
    fn rows(&self) -> Vec<(String, String)> {
        let mut rows = Vec::new();
        let mut add = |label: &str, text: &str| match text.contains('\n') {
            false => rows.push((label.to_owned(), or_empty(text))),
            true => rows.extend(text.split('\n').enumerate().map(|(index, line)| {
                (if index == 0 { label } else { "" }.into(), printable(line.replace('\t', "    ")))
            })),
        };
        self.expanded.iter().for_each(|text| add("value", text));
        self.error.iter().for_each(|text| add("error", text));
        if self.expanded.as_ref() != Some(&self.raw) {
            add("raw", &self.raw);
        }
        add("flavor", self.flavor);
        add("origin", self.origin);
        add("exported", if self.exported { "yes" } else { "no" });
        rows
    }
}

impl Assignment {
    fn source(&self) -> String {
        let unplaced = match (self.entry.origin, self.entry.action) {
            (Origin::Default, _) => "built in",
            (Origin::Environment | Origin::EnvironmentOverride, _) => "environment",
            (Origin::CommandLine, _) => "command line",
            (_, Action::Given(_)) => "make itself",
            _ if self.evaluated => "--eval",
            _ => "MAKEFLAGS",
        };
        place_or(&self.location, unplaced)
    }

    fn holder(&self) -> Option<&String> {
        self.pattern.as_ref().or(self.target.as_ref())
    }

    fn statement(&self, holder: Option<&String>, name: &str) -> String {
        let holder = holder.map(|holder| format!("{holder}: ")).unwrap_or_default();
        let overrides = if self.entry.origin == Origin::Override { "override " } else { "" };
        let Self { operator, raw: text, .. } = self;
        let statement = match (self.entry.action, text.split_once('\n')) {
            (Action::Undefine | Action::Export(_), _) => format!("{operator} {name}"),
            (_, Some((first, _))) => format!("{name} {operator} {} ...", first.trim()),
            (_, None) => format!("{name} {operator} {text}"),
        };
        printable(format!("{holder}{overrides}{}", statement.trim_end()))
    }

    fn remarks(&self) -> String {
        let status = match (self.status, self.outranked_by) {
            (Status::Applied, _) => None,
            (Status::Replaced, _) => Some("replaced below"),
            (Status::Hidden, _) => Some("hidden by a target's own value"),
            (Status::Private, _) => Some("private, so not inherited"),
            (Status::AlreadyDefined, _) => Some("lost: ?= found an earlier value"),
            (Status::Outranked, Some("command line")) => Some("lost to the command line"),
            (Status::Outranked, Some("override")) => Some("lost to an override"),
            (Status::Outranked, Some("environment override")) => {
                Some("lost to the environment, under -e")
            }
            (Status::Outranked, _) => Some("lost to make's own value"),
        };
        let heir = self.target.as_ref().filter(|_| self.inherited && self.counts());
        let result = self.result.as_ref().filter(|_| self.counts());
        let remarks = [
            (self.evaluated && self.location.is_some()).then(|| "by $(eval)".to_owned()),
            heir.map(|target| format!("inherited from {}", printable(target))),
            status.map(str::to_owned),
            result.map(|result| format!("gives {}", or_empty(result.trim()))),
        ];
        let remarks: Vec<_> = remarks.into_iter().flatten().collect();
        if remarks.is_empty() { String::new() } else { format!("  # {}", remarks.join("; ")) }
    }
}
