//! The graph in the language of Graphviz.

use std::fmt::{self, Formatter};

use super::diagram::{Arrow, Diagram, Freshness};
use crate::text::HashSet;

const PREAMBLE: &str = r#"digraph make {
  rankdir=LR
  fontname=Helvetica
  fontsize=10
  label="orange: out of date    blue oval: phony    red: no rule    dashed arrow: order-only"
  node [shape=box fontname=Helvetica style=filled fillcolor=white]"#;

pub(super) fn write(out: &mut Formatter, diagram: &Diagram) -> fmt::Result {
    writeln!(out, "{PREAMBLE}")?;
    let (mut names, mut taken) = (Vec::new(), HashSet::default());
    for node in &diagram.nodes {
        // Graphviz reads entities even in plain labels.
        let mut name = node.label.replace('\\', r"\\").replace('"', "\\\"").replace('&', "&amp;");
        // Labels must be distinct, but a newline and the two characters `\n` are shown alike.
        while !taken.insert(name.clone()) {
            name.push(' ');
        }
        let style = match node.state {
            Freshness::UpToDate => "",
            Freshness::OutOfDate => r##" [class="out_of_date" fillcolor="#ffc680"]"##,
            Freshness::Phony => r##" [class="phony" shape=oval fillcolor="#cfe2ff"]"##,
            Freshness::NoRule => r##" [class="no_rule" shape=octagon fillcolor="#ff8080"]"##,
        };
        // Graphviz would take a name that begins with `%` for an internal one, and show a number.
        let remark = node.remark().or_else(|| name.starts_with('%').then(String::new));
        let label = remark.map(|it| format!(" [label=\"{name}{it}\"]")).unwrap_or_default();
        writeln!(out, "  \"{name}\"{style}{label}")?;
        names.push(name);
    }
    for &Arrow { from, to, is_order_only } in &diagram.arrows {
        let style = if is_order_only { " [style=dashed]" } else { "" };
        writeln!(out, "  \"{}\" -> \"{}\"{style}", names[from], names[to])?;
    }
    writeln!(out, "}}")
}
