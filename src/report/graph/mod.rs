//! `--graph`: the goals and all that they need, for a program that draws.

mod diagram;
mod dot;
mod mermaid;

pub use diagram::{Diagram, Verdicts};

use crate::options::GraphLanguage;

impl Diagram {
    pub fn render(&self, language: GraphLanguage) -> String {
        let mut text = String::new();
        // Writing to a string cannot fail.
        let _ = match language {
            GraphLanguage::Dot => dot::write(&mut text, self),
            GraphLanguage::Mermaid => mermaid::write(&mut text, self),
        };
        text
    }

    /// What to tell the user if the graph is too large to be drawn.
    pub fn size_warning(&self, language: GraphLanguage) -> Option<String> {
        match language {
            GraphLanguage::Dot => None,
            GraphLanguage::Mermaid => mermaid::size_warning(self),
        }
    }
}
