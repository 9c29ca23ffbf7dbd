//! Target- and pattern-specific variables: assigning them, and seeing through a target's eyes.

use super::Evaluator;
use super::assign::Site;
use crate::db::{
    Export, Flavor, Found, Inheritance, Layer, Origin, PatternVariable, ScopeId, TargetFlags,
    TargetId, Variable, VariableFlags, View,
};
use crate::error::Result;
use crate::events::{Details, VariableStep};
use crate::syntax::assignment::{Assignment, Modifiers, Operator};
use crate::text::{Location, Pattern, VarName, keep};

/// The values of the automatic variables, in the order of `VarName::AUTOMATIC`.
#[derive(Default)]
pub struct Automatics([Vec<u8>; VarName::AUTOMATIC.len()]);

impl Automatics {
    fn position(name: VarName) -> usize {
        VarName::AUTOMATIC.iter().position(|&it| it == name).expect("an automatic variable")
    }

    pub fn get(&self, name: VarName) -> &[u8] {
        &self.0[Self::position(name)]
    }

    pub fn get_mut(&mut self, name: VarName) -> &mut Vec<u8> {
        &mut self.0[Self::position(name)]
    }

    pub fn add_word(&mut self, name: VarName, word: &[u8]) {
        let list = self.get_mut(name);
        list.extend((!list.is_empty()).then_some(b' '));
        list.extend_from_slice(word);
    }

    pub fn iter(&self) -> impl Iterator<Item = (VarName, &[u8])> {
        VarName::AUTOMATIC.into_iter().zip(self.0.iter().map(Vec::as_slice))
    }
}

/// Assigning.
impl Evaluator {
    /// `target: NAME = value`, where the target may be a pattern.
    pub(super) fn assign_for(
        &mut self,
        target: &[u8],
        modifiers: Modifiers,
        assignment: Assignment,
        location: Option<Location>,
    ) -> Result {
        let origin = if modifiers.overrides { Origin::Override } else { Origin::Makefile };
        let pattern = Pattern::parse(target);
        if pattern.has_stem() {
            return self.assign_for_pattern(
                &pattern,
                modifiers,
                assignment,
                Site::global(origin, location),
            );
        }
        let target = self.db.targets.enter(pattern.text());
        let scope = self.own_scope(target);
        if self.db.variables.in_scope(scope).len() == 0 {
            self.db.targets.note_new_variables();
        }
        let site = Site { scope: Some(scope), origin, location };
        let view = self.view_of(target, PatternScopes::AsTheyAre)?;
        let Some(id) = self.with_view(view, |this| this.assign(assignment, site))? else {
            return Ok(());
        };
        let variables = &mut self.db.variables;
        variables[id].flags.set(VariableFlags::PRIVATE, modifiers.private);
        if let Some(exporting) = modifiers.exporting {
            variables.set_export(id, exporting.into());
        }
        if variables[id].origin != Origin::Override
            && let Some(imposed) = self.imposed_by_user(self.db.variables[id].name)
        {
            let (value, flavor, origin) =
                (imposed.value().to_vec(), imposed.flavor, imposed.origin);
            let variable = &mut self.db.variables[id];
            variable.set_value(&value);
            (variable.flavor, variable.origin) = (flavor, origin);
            variable.flags -= VariableFlags::APPENDS;
        }
        Ok(())
    }

    /// The value from the command line or `-e`, which beats a target's own.
    pub(super) fn imposed_by_user(&self, name: VarName) -> Option<&Variable> {
        let is_imposed = |variable: &&Variable| {
            matches!(variable.origin, Origin::CommandLine | Origin::EnvironmentOverride)
        };
        self.db.variables.global(name).filter(is_imposed)
    }

    fn assign_for_pattern(
        &mut self,
        pattern: &Pattern,
        modifiers: Modifiers,
        assignment: Assignment,
        site @ Site { mut origin, location, .. }: Site,
    ) -> Result {
        let name = self.assigned_name(assignment.name, location)?;
        let written = self.written(assignment.operator, assignment.value, site);
        self.announce_variable(name, VariableStep::KeptForPattern(pattern.text(), written));
        let mut value = match assignment.operator {
            Operator::Simple => keep(&self.expand(assignment.value)?),
            _ => keep(assignment.value),
        };
        if let Some(imposed) = self.imposed_by_user(name).filter(|_| origin != Origin::Override) {
            (value, origin) = (keep(imposed.value()), imposed.origin);
        }
        self.db.pattern_variables.add(PatternVariable {
            pattern: pattern.keep(),
            name,
            operator: assignment.operator,
            value,
            origin,
            location,
            export: modifiers.exporting.map_or(Export::Unstated, Export::from),
            private: modifiers.private,
        });
        Ok(())
    }

    /// Gives a target the variables of the patterns that it matches, once.
    fn apply_pattern_variables(&mut self, id: TargetId) -> Result {
        let target = &mut self.db.targets[id];
        if target.is(TargetFlags::PATTERN_VARIABLES_APPLIED) || self.db.pattern_variables.is_empty()
        {
            return Ok(());
        }
        target.flags |= TargetFlags::PATTERN_VARIABLES_APPLIED;
        let matching = self.db.pattern_variables.matching(target.name);
        if matching.is_empty() {
            return Ok(());
        }
        let scope = self.db.variables.new_scope();
        target.pattern_scope = Some(scope);
        let layers = [Layer::Own(scope)].into_iter().collect();
        self.with_view(View { layers, ..View::default() }, |this| {
            matching.iter().try_for_each(|variable| this.apply_pattern_variable(variable, scope))
        })
    }

    fn apply_pattern_variable(&mut self, variable: &PatternVariable, scope: ScopeId) -> Result {
        let &PatternVariable { name, operator, value, origin, location, .. } = variable;
        let site = Site { scope: Some(scope), origin, location };
        let assigned = match operator {
            Operator::Simple => {
                if self.wants(Details::VARIABLES) {
                    self.announce_assignment(name, self.written(operator, value, site));
                }
                let found = self.store(name, value, Flavor::Simple, site);
                self.announce_variable(name, VariableStep::Assigned);
                Some(found)
            }
            _ => self.assign_to(name, operator, value, site)?.map(Found::Stored),
        };
        if let Some(Found::Stored(id)) = assigned {
            self.db.variables.set_export(id, variable.export);
            self.db.variables[id].flags.set(VariableFlags::PRIVATE, variable.private);
        }
        Ok(())
    }
}

/// Whether patterns are applied to targets that have not had them yet.
#[derive(Clone, Copy, PartialEq, Eq)]
enum PatternScopes {
    /// While makefiles are read, more patterns may follow.
    AsTheyAre,
    Applied,
}

/// Seeing.
impl Evaluator {
    /// Runs `work` with the variables that the recipe of `target` sees.
    pub fn for_target<T>(
        &mut self,
        target: TargetId,
        automatics: &Automatics,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        // An `$(eval)` in the recipe may yet give it variables.
        self.own_scope(target);
        let view = self.view_of(target, PatternScopes::Applied)?;
        self.with_view(view, |this| {
            let mark = this.db.variables.locals_mark();
            automatics.iter().for_each(|(name, value)| this.db.variables.bind(name, value));
            let result = work(this);
            this.db.variables.unbind(mark);
            result
        })
    }

    fn with_view<T>(&mut self, mut view: View, work: impl FnOnce(&mut Self) -> T) -> T {
        view.entered = self.db.variables.locals_mark();
        let outer = std::mem::replace(&mut self.db.variables.view, view);
        let result = work(self);
        self.db.variables.view = outer;
        result
    }

    fn own_scope(&mut self, target: TargetId) -> ScopeId {
        let db = &mut self.db;
        *db.targets[target].scope.get_or_insert_with(|| db.variables.new_scope())
    }

    /// A target's scopes, and for a later `::` rule those of the first.
    fn scopes_of(&self, id: TargetId) -> impl Iterator<Item = ScopeId> {
        let (target, first) = (&self.db.targets[id], self.db.targets.first_rule(id));
        let later_rule = target.scope.filter(|_| first != id);
        let first = &self.db.targets[first];
        [later_rule, first.scope, first.pattern_scope].into_iter().flatten()
    }

    fn view_of(&mut self, target: TargetId, patterns: PatternScopes) -> Result<View> {
        let mut view = View { is_a_target: true, ..View::default() };
        if patterns == PatternScopes::Applied {
            self.apply_pattern_variables(self.db.targets.first_rule(target))?;
        }
        view.layers.extend(self.scopes_of(target).map(Layer::Own));
        let mut heir = target;
        // Parents change as the walk goes on, and a dropped loop can leave them in a ring.
        for _ in 0..self.db.targets.len() {
            match self.ancestor_with_variables(heir)? {
                Some(ancestor) if ancestor != target => heir = ancestor,
                _ => break,
            }
            view.layers.extend(self.scopes_of(heir).map(Layer::Inherited));
        }
        Ok(view)
    }

    /// The nearest ancestor that has variables. The answer is noted on all that lie between, so a
    /// long chain is walked only once.
    fn ancestor_with_variables(&mut self, target: TargetId) -> Result<Option<TargetId>> {
        let generation = self.db.targets.variables_generation();
        let mut between = smallvec::SmallVec::<[TargetId; 8]>::new();
        let mut heir = self.db.targets.first_rule(target);
        let ancestor = loop {
            let known = self.db.targets[heir].inheritance;
            if known.generation == generation {
                break known.ancestor;
            }
            self.db.targets[heir].inheritance = Inheritance { ancestor: None, generation };
            between.push(heir);
            let Some(parent) = self.db.targets[heir].parent else { break None };
            heir = self.db.targets.first_rule(parent);
            self.apply_pattern_variables(heir)?;
            if self.scopes_of(parent).any(|scope| self.db.variables.in_scope(scope).len() > 0) {
                break Some(parent);
            }
        };
        between.into_iter().for_each(|heir| self.db.targets[heir].inheritance.ancestor = ancestor);
        Ok(ancestor)
    }
}
