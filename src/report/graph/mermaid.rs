//! The graph as a Mermaid flowchart.

use std::fmt::{self, Write};

use super::diagram::{Arrow, Diagram, State};

const PREAMBLE: &str = "flowchart LR
  classDef default fill:#ffffff,color:#000000
  classDef out_of_date fill:#ffc680
  classDef phony fill:#cfe2ff
  classDef no_rule fill:#ff8080";

pub(super) fn write(out: &mut String, diagram: &Diagram) -> fmt::Result {
    writeln!(out, "{PREAMBLE}")?;
    for (position, node) in diagram.nodes.iter().enumerate() {
        let (open, close) = match node.state {
            State::UpToDate => ("[", "]"),
            State::OutOfDate => ("[", "]:::out_of_date"),
            State::Phony => ("([", "]):::phony"),
            State::NoRule => ("{{", "}}:::no_rule"),
        };
        writeln!(out, "  n{position}{open}\"{}\"{close}", escape(&node.label))?;
    }
    diagram.arrows.iter().try_for_each(|Arrow { from, to, is_order_only }| {
        writeln!(out, "  n{from} {} n{to}", if *is_order_only { "-.->" } else { "-->" })
    })
}

/// A label may hold HTML, Markdown and icons, so all but the harmless characters become entities.
fn escape(label: &str) -> String {
    let characters: Vec<_> = label.chars().collect();
    let is_word = |at: usize| characters.get(at).is_some_and(|it| it.is_alphanumeric());
    let escaped = |(at, &character): (usize, &char)| match character {
        '.' | '/' => character.to_string(),
        '_' | '-' if at > 0 && is_word(at - 1) && is_word(at + 1) => character.to_string(),
        _ if is_word(at) => character.to_string(),
        _ => format!("#{};", u32::from(character)),
    };
    characters.iter().enumerate().map(escaped).collect()
}
