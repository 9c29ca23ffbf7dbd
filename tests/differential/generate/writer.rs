//! Spells symbols at random: from the grammar, or from what the case holds.

use std::collections::HashMap;

use fastrand::Rng;

use super::features::{Features, Forced};
use super::grammar::{self, Alternative, Piece, Usage};
use super::large;

/// A value refers only to earlier variables, so `$(call)` always ends.
const VARIABLES: [&str; 5] = ["A", "B", "C", "D", "E"];

/// Below this depth a symbol takes its first alternative, which must be finite.
const MAX_DEPTH: usize = 12;

pub struct Writer {
    pub rng: Rng,
    pub features: Features,
    /// Each gets a rule, whose prerequisites come mostly from the later ones.
    pub targets: Vec<String>,
    /// The files that exist when make starts.
    pub existing: Vec<String>,
    current_target: usize,
    /// How many of [`VARIABLES`] the text being written may refer to.
    visible: usize,
    depth: usize,
}

impl Writer {
    pub fn new(seed: u64, forced: Forced) -> Self {
        let mut rng = Rng::with_seed(seed);
        Self {
            features: Features::draw(&mut rng, forced),
            rng,
            targets: Vec::new(),
            existing: Vec::new(),
            current_target: 0,
            visible: VARIABLES.len(),
            depth: 0,
        }
    }

    pub fn spell(&mut self, symbol: &str) -> String {
        match symbol {
            "empty" => String::new(),
            "nl" => "\n".into(),
            "sp" => " ".into(),
            "ht" => "\t".into(),
            "tab" if self.features.contains(Features::PREFIX) => ">".into(),
            "tab" => "\t".into(),
            "first-variable" => VARIABLES[0].into(),
            "variable" | "computed-name" if self.visible == 0 => "U".into(),
            "computed-name" => "$(name)".into(),
            "variable" => VARIABLES[self.rng.usize(..self.visible)].into(),
            "exported" => VARIABLES[self.exportable()].into(),
            "assigned" => {
                let rank = self.rng.usize(..VARIABLES.len());
                self.start_value_of(rank)
            }
            "assigned-export" => {
                let rank = self.exportable();
                self.start_value_of(rank)
            }
            "target" => self.targets[self.current_target].clone(),
            "any-target" => pick(&mut self.rng, &self.targets),
            "later-target" => match &self.targets[self.current_target + 1..] {
                [] => self.spell("existing"),
                later => pick(&mut self.rng, later),
            },
            "later-node" => match &self.targets[self.current_target + 1..] {
                [] => "a.h".into(),
                later => pick(&mut self.rng, later),
            },
            "last-node" => self.targets[self.targets.len() - 1].clone(),
            "large-stem" => large::any_stem(&mut self.rng),
            "existing" => pick(&mut self.rng, &self.existing),
            "searched" => self.spell("existing").rsplit('/').take(1).collect(),
            "goals" => self.goals(),
            "rules" => self.rules(),
            "nodes" => self.nodes(),
            _ => self.spell_from_grammar(symbol),
        }
    }

    fn exportable(&mut self) -> usize {
        if self.features.contains(Features::NOISY) {
            VARIABLES.len() / 2
        } else {
            self.rng.usize(..VARIABLES.len())
        }
    }

    /// Makes the rest of the current alternative the value of a variable.
    fn start_value_of(&mut self, rank: usize) -> String {
        self.visible = rank;
        if !self.features.contains(Features::NOISY) {
            self.features.remove(Features::EFFECTS);
        }
        VARIABLES[rank].into()
    }

    fn goals(&mut self) -> String {
        let mut goals = self.targets.clone();
        self.rng.shuffle(&mut goals);
        goals.truncate(self.rng.usize(goals.len().div_ceil(2)..=goals.len()));
        goals.join(" ")
    }

    fn rules(&mut self) -> String {
        let mut text = String::new();
        for index in 0..self.targets.len() {
            self.current_target = index;
            text += &(self.spell("rule") + "\n");
            if self.rng.bool() {
                text += &(self.spell("statement") + "\n");
            }
        }
        self.current_target = 0;
        text
    }

    fn nodes(&mut self) -> String {
        let mut text = String::new();
        for index in 0..self.targets.len() {
            self.current_target = index;
            let symbol = match self.targets[index].split_once('.') {
                None => "node",
                Some((_, "v")) => "source-node",
                Some(_) => "derived-node",
            };
            text += &format!("{}\n{}\n", self.spell(symbol), self.spell("node-mark"));
        }
        self.current_target = 0;
        text
    }

    fn spell_from_grammar(&mut self, symbol: &str) -> String {
        let alternative = self.choose(symbol);
        let outer = (self.features, self.visible, self.depth);
        self.depth += 1;
        let mut labelled = HashMap::new();
        let mut text = String::new();
        for piece in &alternative.pieces {
            match *piece {
                Piece::Literal(literal) => text += literal,
                Piece::Symbol(name, Usage::Once) => text += &self.spell(name),
                Piece::Symbol(name, Usage::Optional) => text += &self.repeat(name, 1),
                Piece::Symbol(name, Usage::Repeated) => text += &self.repeat(name, 3),
                Piece::Symbol(name, Usage::Escaped) => text += &self.spell(name).replace('$', "$$"),
                Piece::Symbol(name, Usage::Labelled(label)) => {
                    let entry = labelled.entry((name, label));
                    text += entry.or_insert_with(|| self.spell(name));
                }
            }
        }
        (self.features, self.visible, self.depth) = outer;
        text
    }

    fn repeat(&mut self, symbol: &str, at_most: usize) -> String {
        let count = self.rng.usize(..=at_most);
        (0..count).map(|_| self.spell(symbol)).collect()
    }

    fn choose(&mut self, symbol: &str) -> &'static Alternative {
        let all = grammar::alternatives(symbol).iter();
        let mut allowed = all.filter(|alternative| alternative.is_allowed(self.features));
        let total: u32 = allowed.clone().map(|alternative| alternative.weight).sum();
        let ticket = if self.depth < MAX_DEPTH { self.rng.u32(..total) } else { 0 };
        let mut passed = 0;
        let chosen = allowed.find(|alternative| {
            passed += alternative.weight;
            ticket < passed
        });
        chosen.unwrap_or_else(|| panic!("no alternative of <{symbol}> is allowed"))
    }
}

fn pick(rng: &mut Rng, names: &[String]) -> String {
    names[rng.usize(..names.len())].clone()
}
