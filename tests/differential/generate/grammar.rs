//! Reads the files in `grammar/`, whose notation `docs/contributors/differential.md` gives.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::features::Features;

const SOURCES: [&str; 8] = [
    include_str!("../grammar/command.grammar"),
    include_str!("../grammar/graph.grammar"),
    include_str!("../grammar/large.grammar"),
    include_str!("../grammar/makefile.grammar"),
    include_str!("../grammar/recipes.grammar"),
    include_str!("../grammar/rules.grammar"),
    include_str!("../grammar/text.grammar"),
    include_str!("../grammar/variables.grammar"),
];

static GRAMMAR: LazyLock<HashMap<&str, Vec<Alternative>>> = LazyLock::new(parse);

/// One way to spell a symbol.
pub struct Alternative {
    pub weight: u32,
    needs: Features,
    excludes: Features,
    pub pieces: Vec<Piece>,
}

pub enum Piece {
    Literal(&'static str),
    Symbol(&'static str, Usage),
}

#[derive(Clone, Copy)]
pub enum Usage {
    /// `<name>`
    Once,
    /// `<name?>`
    Optional,
    /// `<name*>`
    Repeated,
    /// `<$name>`: with dollars doubled, to survive one expansion.
    Escaped,
    /// `<name:1>`: the same text wherever the alternative repeats the label.
    Labelled(char),
}

impl Alternative {
    pub fn is_allowed(&self, features: Features) -> bool {
        features.contains(self.needs) && !features.intersects(self.excludes)
    }
}

pub fn alternatives(symbol: &str) -> &'static [Alternative] {
    let found = GRAMMAR.get(symbol);
    found.unwrap_or_else(|| panic!("the grammar has no <{symbol}>"))
}

fn parse() -> HashMap<&'static str, Vec<Alternative>> {
    let mut grammar = HashMap::<_, Vec<Alternative>>::new();
    let mut symbol = "";
    let lines = SOURCES.iter().flat_map(|source| source.lines());
    for line in lines.filter(|line| !line.is_empty() && !line.starts_with('#')) {
        if line.starts_with('<') {
            symbol = line.trim_matches(['<', '>']);
            continue;
        }
        let alternatives = grammar.entry(symbol).or_default();
        match (line.strip_prefix("  | "), alternatives.last_mut()) {
            (Some(next_line), Some(open)) => {
                open.pieces.push(Piece::Literal("\n"));
                open.pieces.extend(parse_pieces(next_line));
            }
            _ => alternatives.push(
                parse_alternative(line).unwrap_or_else(|| panic!("bad line in <{symbol}>: {line}")),
            ),
        }
    }
    grammar
}

fn parse_alternative(line: &'static str) -> Option<Alternative> {
    let (weight, rest) = line.split_once(' ')?;
    let guarded = rest.strip_prefix('[').and_then(|rest| rest.split_once("] "));
    let (guard, body) = guarded.unwrap_or(("", rest));
    let (mut needs, mut excludes) = (Features::empty(), Features::empty());
    for name in guard.to_uppercase().split_whitespace() {
        match name.strip_prefix('!') {
            Some(name) => excludes |= Features::from_name(name)?,
            None => needs |= Features::from_name(name)?,
        }
    }
    Some(Alternative { weight: weight.parse().ok()?, needs, excludes, pieces: parse_pieces(body) })
}

fn parse_pieces(body: &'static str) -> Vec<Piece> {
    let mut pieces = Vec::new();
    let mut done = 0;
    for (start, _) in body.match_indices('<') {
        if let Some((inside, _)) = body[start + 1..].split_once('>')
            && let Some(symbol) = parse_symbol(inside)
        {
            pieces.extend([Piece::Literal(&body[done..start]), symbol]);
            done = start + inside.len() + "<>".len();
        }
    }
    pieces.push(Piece::Literal(&body[done..]));
    pieces
}

/// `None` for angle brackets that belong to make or the shell, as in `$< > $@`.
fn parse_symbol(inside: &'static str) -> Option<Piece> {
    let (name, usage) = if let Some(name) = inside.strip_suffix('?') {
        (name, Usage::Optional)
    } else if let Some(name) = inside.strip_suffix('*') {
        (name, Usage::Repeated)
    } else if let Some(name) = inside.strip_prefix('$') {
        (name, Usage::Escaped)
    } else if let Some((name, label)) = inside.split_once(':') {
        (name, Usage::Labelled(label.parse().ok()?))
    } else {
        (inside, Usage::Once)
    };
    let in_name = |byte| matches!(byte, b'a'..=b'z' | b'-' | b'_');
    (!name.is_empty() && name.bytes().all(in_name)).then_some(Piece::Symbol(name, usage))
}
