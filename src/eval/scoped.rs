//! Assignments for one target, or for all that match a pattern.

use super::evaluator::Evaluator;
use crate::db::{
    Export, Flavor, Found, Layer, Origin, PatternVariable, ScopeId, Site, TargetFlags, TargetId,
    VariableFlags, View,
};
use crate::error::Result;
use crate::events::{Details, VariableStep};
use crate::syntax::assignment::{Assignment, Modifiers, Operator};
use crate::text::{Location, Pattern, keep};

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
        let (pattern, site) = (Pattern::parse(target), Site::global(origin, location));
        if pattern.has_stem() {
            return self.assign_for_pattern(&pattern, modifiers, assignment, site);
        }
        let target = self.db.targets.enter(pattern.text());
        let scope = self.db.own_scope(target);
        if self.db.variables.in_scope(scope).len() == 0 {
            self.lineage.forget_donors();
        }
        let site = Site { scope: Some(scope), ..site };
        // Pattern-specific variables are not applied to the target yet, because the makefiles may
        // define more.
        let view = self.view_of(target)?;
        let Some(id) = self.with_view(view, |this| this.assign(assignment, site))? else {
            return Ok(());
        };
        let variables = &mut self.db.variables;
        variables[id].flags.set(VariableFlags::PRIVATE, modifiers.private);
        if let Some(exporting) = modifiers.exporting {
            variables.set_export(id, exporting.into());
        }
        if variables[id].origin != Origin::Override
            && let Some(imposed) = variables.imposed_by_user(variables[id].name).cloned()
        {
            let variable = &mut variables[id];
            variable.set_value(imposed.value());
            (variable.flavor, variable.origin) = (imposed.flavor, imposed.origin);
            variable.flags -= VariableFlags::APPENDS;
        }
        Ok(())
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
        if let Some(imposed) =
            self.db.variables.imposed_by_user(name).filter(|_| origin != Origin::Override)
        {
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
    pub(super) fn apply_pattern_variables(&mut self, id: TargetId) -> Result {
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
        let result = self.with_view(View { layers, ..View::default() }, |this| {
            matching.iter().try_for_each(|variable| this.apply_pattern_variable(variable, scope))
        });
        if let Some(inert) = &mut self.inert
            && (result.is_err() || !inert.skipped_calls.is_empty())
        {
            inert.half_assigned.push(id);
        }
        result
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
