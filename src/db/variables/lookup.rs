//! Which definition of a name is visible, and what it says.

use super::store::{Found, Layer, ScopeId, Slot, Variables};
use crate::db::variable::{Flavor, Origin, VarId, Variable, VariableFlags};
use crate::text::VarName;

impl Variables {
    #[inline]
    pub(super) fn slot(&self, name: VarName) -> Slot {
        self.slots.get(name.index()).copied().unwrap_or_default()
    }

    #[inline]
    pub fn lookup(&self, name: VarName) -> Option<Found> {
        if self.view.layers.is_empty() {
            let slot = self.slot(name);
            return slot.local.map(Found::Local).or(slot.global.map(Found::Stored));
        }
        self.visible(name).next()
    }

    /// Every visible definition of `name`, nearest first.
    pub fn visible(&self, name: VarName) -> impl Iterator<Item = Found> {
        let slot = self.slot(name);
        let is_inner = slot.local.is_some_and(|local| local.index() >= self.view.entered.0);
        let local = slot.local.map(Found::Local);
        let is_public = |&id: &VarId| !self[id].is(VariableFlags::PRIVATE);
        let layers = if slot.is_scoped { &self.view.layers[..] } else { &[] };
        let scoped = layers.iter().filter_map(move |layer| match *layer {
            Layer::Own(scope) => self.defined_in(Some(scope), name),
            Layer::Inherited(scope) => self.defined_in(Some(scope), name).filter(is_public),
        });
        let global = slot.global.filter(|id| !self.view.is_a_target || is_public(id));
        (local.filter(|_| is_inner).into_iter())
            .chain(scoped.map(Found::Stored))
            .chain(local.filter(|_| !is_inner))
            .chain(global.map(Found::Stored))
    }

    /// The definition that commands get. A private one counts only in the target's own scope.
    pub fn for_environment(&self, name: VarName) -> Option<Found> {
        self.visible(name).find(|&found| match (found, self.view.layers.first()) {
            (Found::Stored(id), Some(&Layer::Own(scope)))
                if self[id].is(VariableFlags::PRIVATE) =>
            {
                self.defined_in(Some(scope), name) == Some(id)
            }
            _ => true,
        })
    }

    /// The definition in one scope, or the global one.
    #[inline]
    pub fn defined_in(&self, scope: Option<ScopeId>, name: VarName) -> Option<VarId> {
        let Some(scope) = scope else { return self.slot(name).global };
        let entries = &self.scopes[scope.index()];
        entries.binary_search_by_key(&name, |entry| entry.0).ok().map(|at| entries[at].1)
    }

    /// Whether `name` is a global or belongs to some target.
    pub fn is_defined_anywhere(&self, name: VarName) -> bool {
        self.slot(name).global.is_some() || self.slot(name).is_scoped
    }

    /// Every name that is defined anywhere.
    pub fn names(&self) -> impl Iterator<Item = VarName> {
        (0..self.slots.len()).map(VarName::from_index).filter(|&it| self.is_defined_anywhere(it))
    }

    /// The origin `held`, if that is too strong for `origin` to change the variable.
    pub fn rival(&self, held: Option<Origin>, origin: Origin) -> Option<Origin> {
        held.map(|held| self.strength(held)).filter(|&held| held > self.strength(origin))
    }

    pub(super) fn strength(&self, origin: Origin) -> Origin {
        match origin {
            Origin::Environment if self.environment_overrides => Origin::EnvironmentOverride,
            _ => origin,
        }
    }

    pub fn global(&self, name: VarName) -> Option<&Variable> {
        self.slot(name).global.map(|id| &self[id])
    }

    /// The value, not expanded.
    #[inline]
    pub fn text(&self, found: Found) -> &[u8] {
        match found {
            Found::Stored(id) => self[id].value(),
            Found::Local(id) => {
                let next = self.locals.get(id.index() + 1);
                let end = next.map_or(self.local_text.len(), |next| next.start);
                &self.local_text[self.locals[id.index()].start..end]
            }
        }
    }

    /// Whether a variable's text is its own expansion.
    #[inline]
    pub fn is_literal(&self, found: Found) -> bool {
        match found {
            Found::Stored(id) => self[id].is_literal(),
            Found::Local(_) => true,
        }
    }

    /// The global variable, if it comes from the command line or from the environment under `-e`.
    /// Such a value wins over a target's own.
    pub fn imposed_by_user(&self, name: VarName) -> Option<&Variable> {
        self.global(name).filter(|variable| variable.origin.is_imposed())
    }

    pub fn origin(&self, found: Found) -> Origin {
        match found {
            Found::Stored(id) => self[id].origin,
            Found::Local(_) => Origin::Automatic,
        }
    }

    pub fn flavor(&self, found: Found) -> Flavor {
        match found {
            Found::Stored(id) => self[id].flavor,
            Found::Local(_) => Flavor::Simple,
        }
    }

    pub(super) fn is_global(&self, id: VarId) -> bool {
        self.slot(self[id].name).global == Some(id)
    }

    /// The globals, oldest first.
    pub fn globals(&self) -> impl Iterator<Item = VarId> {
        (0..self.stored.len()).map(VarId::from_index).filter(|&id| self.is_global(id))
    }

    pub fn export_candidates(&self) -> impl Iterator<Item = VarId> {
        self.export_candidates.iter().copied().filter(|&id| self.is_global(id))
    }

    pub fn in_scope(&self, scope: ScopeId) -> impl ExactSizeIterator<Item = VarId> {
        self.scopes[scope.index()].iter().map(|entry| entry.1)
    }
}
