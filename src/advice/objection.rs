//! Why no edit is offered.

use crate::report::{printable, quoted};

/// Makefiles are given by their absolute paths.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Objection {
    /// The makefile, and what it is generated from.
    Generated(String, String),
    Changed(String),
    Encoding(String),
    Foreign(String),
    /// So many edits have failed their trials that no more are tried.
    TooMany,
    /// The makefiles could not be read again as they are.
    NoTrial,
    /// The makefiles cannot be read with the edit, or the edit does not have the intended effect.
    Ineffective,
    DefaultGoal,
    Commands(String),
    /// The goals would run the recipe of this target, which they do not now.
    NewRecipe(String),
    /// This target would lose a prerequisite, or gain one that is not meant, or become another kind.
    Graph(String),
    Loop(String),
    /// A new prerequisite would neither exist nor have a rule.
    NoRule(String),
    Unspellable(String),
    /// Only a person can choose, for this reason.
    Choice(&'static str),
}

impl Objection {
    /// `shorten` gives the name by which the user knows a makefile.
    pub fn describe(&self, shorten: impl Fn(&str) -> String) -> String {
        let file = |path: &str| printable(shorten(path));
        match self {
            Self::Generated(path, template) => {
                format!("{} is generated, so the change belongs in {template}", file(path))
            }
            Self::Changed(path) => format!("{} has been written since make started", file(path)),
            Self::Encoding(path) => format!("{} is not saved as plain lines of text", file(path)),
            Self::Foreign(path) => format!("{} is not part of the project", file(path)),
            Self::TooMany => "too many have failed to try any more in one run".into(),
            Self::NoTrial => "the makefiles could not be read again to try one".into(),
            Self::Ineffective => "make would not take the usual one as it is meant".into(),
            Self::DefaultGoal => "the usual one would change the default goal".into(),
            Self::Commands(target) => {
                format!("the usual one would change the commands of {}", quoted(target))
            }
            Self::NewRecipe(target) => {
                format!("the usual one would also run the recipe of {}", quoted(target))
            }
            Self::Graph(target) => {
                format!("the usual one would change how make treats {}", quoted(target))
            }
            Self::Loop(target) => format!("{} would come to depend on itself", quoted(target)),
            Self::NoRule(name) => format!("a clean build would have no rule for {}", quoted(name)),
            Self::Unspellable(name) => format!("a rule cannot safely name {}", quoted(name)),
            Self::Choice(reason) => (*reason).into(),
        }
    }
}
