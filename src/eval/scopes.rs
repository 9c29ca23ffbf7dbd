//! Which variables a target sees: its own, those of its patterns, and those that it inherits.

use super::automatics::Automatics;
use super::evaluator::Evaluator;
use crate::db::{Layer, TargetId, View};
use crate::error::Result;

impl Evaluator {
    /// Runs `work` with the variables that the recipe of `target` sees.
    pub fn for_target<T>(
        &mut self,
        target: TargetId,
        automatics: &Automatics,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        // An `$(eval)` in the recipe may give the target variables, so its scope must exist
        // already.
        self.db.own_scope(target);
        self.apply_pattern_variables(self.db.targets.first_rule(target))?;
        let view = self.view_of(target)?;
        self.with_view(view, |this| {
            let mark = this.db.variables.locals_mark();
            automatics.iter().for_each(|(name, value)| this.db.variables.bind(name, value));
            this.postponed = automatics.postponed.clone().map(|lists| (mark, lists));
            let result = work(this);
            this.postponed = None;
            this.db.variables.unbind(mark);
            result
        })
    }

    #[cold]
    pub(super) fn bind_postponed(&mut self) {
        let Some((mark, lists)) = self.postponed.take() else { return };
        for (name, value) in lists(&self.db).iter().filter(|it| it.0.lists_prerequisites()) {
            self.db.variables.rebind(mark, name, value);
        }
    }

    pub(super) fn with_view<T>(&mut self, mut view: View, work: impl FnOnce(&mut Self) -> T) -> T {
        view.entered = self.db.variables.locals_mark();
        let outer = std::mem::replace(&mut self.db.variables.view, view);
        let result = work(self);
        self.db.variables.view = outer;
        result
    }

    pub(super) fn view_of(&mut self, target: TargetId) -> Result<View> {
        let mut view = View { is_a_target: true, ..View::default() };
        view.layers.extend(self.db.scopes_of(target).map(Layer::Own));
        let mut heir = target;
        // A target's parent is the last target that needed it. After a circular dependency the
        // parents can form a ring, so the loop is bounded.
        for _ in 0..self.db.targets.len() {
            match self.ancestor_with_variables(heir)? {
                Some(ancestor) if ancestor != target => heir = ancestor,
                _ => break,
            }
            view.layers.extend(self.db.scopes_of(heir).map(Layer::Inherited));
        }
        Ok(view)
    }

    /// The nearest ancestor that has variables. The answer is cached for every target on the way,
    /// so a long chain is walked only once.
    fn ancestor_with_variables(&mut self, target: TargetId) -> Result<Option<TargetId>> {
        let mut between = smallvec::SmallVec::<[TargetId; 8]>::new();
        let mut heir = self.db.targets.first_rule(target);
        let ancestor = loop {
            if let Some(known) = self.lineage.known_donor(heir) {
                break known;
            }
            // This ends the loop if the parents form a ring.
            self.lineage.note_donor(heir, None);
            between.push(heir);
            let Some(parent) = self.lineage.parent(heir) else { break None };
            heir = self.db.targets.first_rule(parent);
            self.apply_pattern_variables(heir)?;
            if self.db.scopes_of(parent).any(|scope| self.db.variables.in_scope(scope).len() > 0) {
                break Some(parent);
            }
        };
        between.into_iter().for_each(|heir| self.lineage.note_donor(heir, ancestor));
        Ok(ancestor)
    }
}
