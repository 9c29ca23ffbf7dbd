//! What reading produced: variables with their scopes, targets, rules and search paths.

mod built_in;
pub mod catalogue;
mod database;
mod default_goal;
mod dependency_rules;
mod exports;
mod id;
mod makefile;
mod pattern_variables;
mod private_names;
mod recipe;
mod rules;
mod search_paths;
mod target;
mod targets;
mod variable;
mod variables;

pub use database::{Database, Modes};
pub use makefile::{Makefile, MakefileRole};
pub use pattern_variables::{PatternVariable, PatternVariables};
pub use recipe::{Recipe, RecipeLine};
pub use rules::{Conflict, PatternPrerequisites, PatternRule, RuleId, Rules};
pub use search_paths::{SearchPath, SearchPaths};
pub use target::{Colons, Deferred, Edge, Prerequisite, Target, TargetFlags, TargetId};
pub use targets::Targets;
pub use variable::{Export, Flavor, Origin, VarId, Variable, VariableFlags};
pub use variables::{
    Found, Layer, LocalsMark, ScopeId, Selection, Site, VariableListing, Variables, View,
};
