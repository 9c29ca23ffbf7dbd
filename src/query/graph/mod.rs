//! `--graph`: the goals and all that they need, for a program that draws.

mod diagram;
mod dot;
mod mermaid;

pub use diagram::{Diagram, Verdicts};

use crate::options::GraphLanguage;
use crate::report::{quoted, some_of};

impl Diagram {
    pub fn render(&self, language: GraphLanguage) -> String {
        let write = match language {
            GraphLanguage::Dot => dot::write,
            GraphLanguage::Mermaid => mermaid::write,
        };
        std::fmt::from_fn(|f| write(f, self)).to_string()
    }

    /// What the user should know before drawing it.
    pub fn remarks(&self, language: GraphLanguage) -> impl Iterator<Item = String> {
        let starters: Vec<_> = self.nodes.iter().filter(|it| it.runs_make).collect();
        let sub_makes = (!starters.is_empty()).then(|| {
            let names = some_of(starters.iter().map(|it| quoted(&it.label)));
            format!("the sub-makes of {names} are not drawn; for one, give its -C, -f or goal")
        });
        let size = match language {
            GraphLanguage::Dot => None,
            GraphLanguage::Mermaid => mermaid::size_warning(self),
        };
        sub_makes.into_iter().chain(size.map(|it| format!("warning: {it}")))
    }
}
