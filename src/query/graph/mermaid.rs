//! The graph as a Mermaid flowchart.

use std::fmt::{self, Formatter};

use super::diagram::{Arrow, Diagram, Freshness};

const PREAMBLE: &str = "flowchart LR
  classDef default fill:#ffffff,color:#000000
  classDef out_of_date fill:#ffc680
  classDef phony fill:#cfe2ff
  classDef no_rule fill:#ff8080";

/// Mermaid's `maxEdges` and `maxTextSize`. Only the site that draws a chart can raise them.
const MOST_EDGES: usize = 500;
const MOST_CHARACTERS: usize = 50_000;

/// The limit of Mermaid that the diagram exceeds, if any, in words.
fn excess(diagram: &Diagram) -> Option<String> {
    let edges = diagram.arrows.len();
    if edges > MOST_EDGES {
        return Some(format!("{MOST_EDGES} edges, and this graph has {edges}"));
    }
    let size = fmt::from_fn(|f| write(f, diagram)).to_string().encode_utf16().count();
    (size > MOST_CHARACTERS)
        .then(|| format!("{MOST_CHARACTERS} characters, and this graph has {size}"))
}

pub(super) fn size_warning(diagram: &Diagram) -> Option<String> {
    let too_much = excess(diagram)?;
    // A diagram that fits has no more levels than edges.
    let depths: Vec<_> = (1..diagram.nodes.last()?.depth.min(MOST_EDGES + 1)).collect();
    let deepest = depths.partition_point(|&depth| {
        let mut smaller = diagram.clone();
        smaller.cut_below(depth);
        excess(&smaller).is_none()
    });
    let remedy = match deepest {
        0 => "try a smaller goal".to_owned(),
        _ => format!("try --graph-depth={deepest}, a smaller goal"),
    };
    Some(format!("Mermaid draws at most {too_much}; {remedy} or --graph=dot"))
}

pub(super) fn write(out: &mut Formatter, diagram: &Diagram) -> fmt::Result {
    writeln!(out, "{PREAMBLE}")?;
    for (position, node) in diagram.nodes.iter().enumerate() {
        let (open, close) = match node.state {
            Freshness::UpToDate => ("[", "]"),
            Freshness::OutOfDate => ("[", "]:::out_of_date"),
            Freshness::Phony => ("([", "]):::phony"),
            Freshness::NoRule => ("{{", "}}:::no_rule"),
        };
        let label = escape(&node.label) + &node.remark().unwrap_or_default();
        writeln!(out, "  n{position}{open}\"{label}\"{close}")?;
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
