//! The rule that has been begun, and that further recipe lines would belong to.

use std::borrow::Cow;

use crate::db::{Colons, Prerequisite};
use crate::text::{Location, NameList, Pattern};

/// A rule's line, apart from its targets.
pub(super) struct Header<'t> {
    pub location: Option<Location>,
    pub colons: Colons,
    pub is_group: bool,
    pub target_pattern: Option<Pattern<'static>>,
    pub prerequisites: Cow<'t, [u8]>,
    /// Each word of the prerequisites is a name, or the backslash of a continuation.
    pub is_plain: bool,
}

#[derive(Default)]
pub(super) enum RuleState<'t> {
    #[default]
    Closed,
    /// A rule without targets is legal, and its recipe is dropped.
    WithoutTargets,
    Open(Header<'t>),
}

/// The rule that is being read. Its buffers are reused for each rule.
#[derive(Default)]
pub(super) struct OpenRule<'t> {
    pub state: RuleState<'t>,
    pub targets: NameList,
    pub recipe: Vec<u8>,
    pub recipe_location: Option<Location>,
    pub entered: Vec<Prerequisite>,
}

impl OpenRule<'_> {
    pub fn takes_recipe(&self) -> bool {
        !matches!(self.state, RuleState::Closed)
    }

    pub fn add_recipe_line(&mut self, line: &[u8], location: Option<Location>) {
        if self.recipe.is_empty() {
            self.recipe_location = location;
        }
        self.recipe.extend_from_slice(line);
        self.recipe.push(b'\n');
    }
}
