//! Putting the catalogue into the database, and taking it out again for a late `-r` or `-R`.

use std::rc::Rc;

use super::catalogue;
use super::database::Database;
use super::recipe::Recipe;
use super::rules::{Conflict, PatternRule};
use super::target::{Edge, Prerequisite, TargetFlags, TargetId};
use super::variable::{Flavor, Origin};
use crate::text::{VarName, words};

impl Database {
    pub fn add_built_in_variables(&mut self) {
        for (name, value) in catalogue::VARIABLES {
            self.provide(name, value.as_bytes(), Flavor::Recursive, Origin::Default);
        }
    }

    pub fn remove_built_in_variables(&mut self) {
        for (name, _) in catalogue::VARIABLES {
            let name = self.name(name.as_bytes());
            self.variables.undefine(name, Origin::Default);
        }
    }

    pub fn add_posix_variables(&mut self) {
        for (name, value) in catalogue::POSIX_VARIABLES.iter().chain(&[(".SHELLFLAGS", "-ec")]) {
            self.provide(name, value.as_bytes(), Flavor::Simple, Origin::Default);
        }
    }

    /// The target whose prerequisites are the known suffixes.
    pub fn suffix_list(&mut self) -> TargetId {
        self.targets.enter(b".SUFFIXES")
    }

    /// Starts the list of suffixes with `suffixes`, unless a makefile has changed it.
    pub fn set_built_in_suffixes(&mut self, suffixes: &str) {
        self.provide("SUFFIXES", suffixes.as_bytes(), Flavor::Simple, Origin::Default);
        self.targets.reserve(2 * catalogue::SUFFIX_RULES.len());
        let list = self.suffix_list();
        if self.targets[list].is(TargetFlags::HAS_RULE) {
            return;
        }
        self.targets[list].flags |= TargetFlags::BUILT_IN;
        let enter = |suffix| {
            let target = self.targets.enter(suffix);
            self.targets[target].flags |= TargetFlags::BUILT_IN | TargetFlags::EXPLICIT;
            Prerequisite { target, edge: Edge::empty() }
        };
        self.targets[list].prerequisites = words(suffixes.as_bytes()).map(enter).collect();
    }

    /// Adds the suffix rules that no makefile has written for itself.
    pub fn add_built_in_suffix_rules(&mut self) {
        self.rules.reserve(2 * catalogue::SUFFIX_RULES.len());
        for (name, recipe) in catalogue::SUFFIX_RULES {
            let id = self.targets.enter(name.as_bytes());
            let target = &mut self.targets[id];
            if target.recipe.is_none() {
                target.recipe = Some(Rc::new(Recipe::built_in(recipe)));
                target.flags |= TargetFlags::BUILT_IN;
            }
        }
    }

    /// Adds the pattern rules that no makefile has replaced or cancelled.
    pub fn add_built_in_pattern_rules(&mut self) {
        let ordinary = catalogue::PATTERN_RULES.iter().map(|rule| (rule, false));
        let terminal = catalogue::TERMINAL_RULES.iter().map(|rule| (rule, true));
        for (&(target, prerequisites, recipe), is_terminal) in ordinary.chain(terminal) {
            let recipe = Some(Rc::new(Recipe::built_in(recipe)));
            let rule =
                PatternRule::implied(target.as_bytes(), words(prerequisites.as_bytes()), recipe);
            self.rules.add(PatternRule { is_terminal, ..rule }, Conflict::OldWins);
        }
    }

    /// Defines `$(@D)`, `$(<F)` and their kin in terms of the automatic variables.
    pub fn add_file_name_parts(&mut self) {
        for name in
            VarName::AUTOMATIC.into_iter().filter(|&n| n != VarName::ORDER_ONLY_PREREQUISITES)
        {
            let letter = char::from(self.spelling(name)[0]);
            let directory = format!("$(patsubst %/,%,$(dir ${letter}))");
            for (part, value) in [('D', directory), ('F', format!("$(notdir ${letter})"))] {
                let name = format!("{letter}{part}");
                self.provide(&name, value.as_bytes(), Flavor::Recursive, Origin::Automatic);
            }
        }
    }
}
