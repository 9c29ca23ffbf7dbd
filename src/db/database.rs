//! All the tables together, and the modes that hold for the whole makefile.

use std::rc::Rc;

use bitflags::bitflags;

use super::dependency_rules::DependencyRules;
use super::makefile::Makefile;
use super::private_names::PrivateNames;
use super::recipe::Recipe;
use super::rules::Rules;
use super::search_paths::SearchPaths;
use super::target::TargetId;
use super::targets::Targets;
use super::variable::{Flavor, Origin, VarId};
use super::variables::{ScopeId, Site};
use super::{PatternVariables, Variables};
use crate::syntax::Vocabulary;
use crate::text::VarName;

bitflags! {
    /// What special targets and directives have switched on for the whole makefile.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Modes: u16 {
        const POSIX = 1 << 0;
        const SECOND_EXPANSION = 1 << 1;
        const ONE_SHELL = 1 << 2;
        const EXPORT_ALL = 1 << 3;
        const SILENT = 1 << 4;
        const IGNORE_ERRORS = 1 << 5;
        const NOT_PARALLEL = 1 << 6;
        const DELETE_ON_ERROR = 1 << 7;
        const ALL_SECONDARY = 1 << 8;
        const NO_INTERMEDIATES = 1 << 9;
        /// Reading is over, so no rule may be added.
        const SEALED = 1 << 10;
    }
}

#[derive(Default)]
pub struct Database {
    /// `.RECIPEPREFIX`, if it has been set.
    pub custom_recipe_prefix: Option<u8>,
    pub vocabulary: Vocabulary,
    pub private_names: PrivateNames,
    pub variables: Variables,
    pub pattern_variables: PatternVariables,
    pub targets: Targets,
    pub rules: Rules,
    pub search_paths: SearchPaths,
    pub dependency_rules: DependencyRules,
    /// Every makefile that was asked for, in order, whether or not it could be read.
    pub makefiles: Vec<Makefile>,
    pub modes: Modes,
    /// `.DEFAULT`, once the makefiles have been read.
    pub default_target: Option<TargetId>,
}

impl Database {
    /// The names and values of the global variables that may hold a credential. The values are not
    /// expanded, since that could run a command.
    pub fn private_globals(&mut self) -> Vec<(&[u8], &[u8])> {
        let names = self.private_names.all(&self.vocabulary).into_iter();
        names
            .filter_map(|it| Some((self.spelling(it), self.variables.global(it)?.value())))
            .collect()
    }

    #[inline]
    pub fn is(&self, mode: Modes) -> bool {
        self.modes.contains(mode)
    }

    /// What begins the lines of a recipe.
    #[inline]
    pub fn recipe_prefix(&self) -> u8 {
        self.custom_recipe_prefix.unwrap_or(b'\t')
    }

    /// The recipe for a target that has no rule at all.
    #[inline]
    pub fn default_recipe(&self) -> Option<&Rc<Recipe>> {
        self.targets[self.default_target?].recipe.as_ref()
    }

    pub fn own_scope(&mut self, target: TargetId) -> ScopeId {
        *self.targets[target].scope.get_or_insert_with(|| self.variables.new_scope())
    }

    /// A target's variable scopes. A later `::` rule also has the scopes of the first rule of its name.
    pub fn scopes_of(&self, id: TargetId) -> impl Iterator<Item = ScopeId> {
        let (target, first) = (&self.targets[id], self.targets.first_rule(id));
        let later_rule = target.scope.filter(|_| first != id);
        let first = &self.targets[first];
        [later_rule, first.scope, first.pattern_scope].into_iter().flatten()
    }

    pub fn name(&mut self, text: &[u8]) -> VarName {
        self.vocabulary.variables.intern(text)
    }

    pub fn spelling(&self, name: VarName) -> &'static [u8] {
        self.vocabulary.variables.text(name)
    }

    /// Defines a global variable on make's own behalf.
    pub fn provide(&mut self, name: &str, value: &[u8], flavor: Flavor, origin: Origin) -> VarId {
        let name = self.name(name.as_bytes());
        self.variables.define(name, value, flavor, Site::global(origin, None))
    }
}
