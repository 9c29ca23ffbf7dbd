//! Keeping answers short and aligned.

use std::fmt;

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// The width that lists are fitted to.
pub const WIDTH: usize = 80;

pub type Row = (String, String);

/// "1 target", "2 targets".
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// What the JSON document calls a variant of an enum.
pub fn json_name(variant: impl serde::Serialize) -> String {
    serde_json::to_value(variant).unwrap_or_default().as_str().unwrap_or_default().to_owned()
}

/// The first few names, and how many are left out: "a, b and 7 more".
pub fn some_of(mut names: impl ExactSizeIterator<Item = String>) -> String {
    const ROOM: usize = 50;
    let mut text = names.next().unwrap_or_default();
    while let Some(name) = names.next() {
        match names.len() {
            0 if text.width() <= ROOM => return format!("{text} and {name}"),
            left if text.width() + name.width() > ROOM => {
                return format!("{text} and {} more", left + 1);
            }
            _ => text += &format!(", {name}"),
        }
    }
    text
}

/// `text`, cut to at most `room` columns of a terminal.
pub fn shortened(text: String, room: usize) -> String {
    if text.width() <= room {
        return text;
    }
    let mut used = 0;
    let fits = |character: &char| {
        used += character.width().unwrap_or(0);
        used + "...".len() <= room
    };
    text.chars().take_while(fits).chain("...".chars().take(room)).collect()
}

/// Writes a title and indented rows, or nothing if there are no rows. Their second cells line up,
/// but a very long first cell does not move the others.
pub fn write_section(f: &mut fmt::Formatter, title: &str, rows: Vec<Row>) -> fmt::Result {
    const WIDEST: usize = 52;
    let widths = rows.iter().map(|row| row.0.width());
    let column = widths.filter(|&width| width <= WIDEST).max().unwrap_or(0);
    if !rows.is_empty() {
        writeln!(f, "{title}")?;
    }
    rows.iter().try_for_each(|(first, second)| {
        writeln!(f, "{}", format!("  {first:column$}  {second}").trim_end())
    })
}
