//! Creating, changing and removing definitions.

use super::store::{Local, LocalId, LocalsMark, ScopeId, Site, Slot, Variables};
use crate::db::variable::{Export, Flavor, Origin, VarId, Variable, VariableFlags};
use crate::text::VarName;

impl Variables {
    #[inline]
    fn slot_mut(&mut self, name: VarName) -> &mut Slot {
        if name.index() >= self.slots.len() {
            const SPARE: usize = 256;
            self.slots.resize(name.index() + SPARE, Slot::default());
        }
        &mut self.slots[name.index()]
    }

    /// Parsing depends on which functions there are, and `load` can change that.
    pub fn forget_parsed_values(&mut self) {
        self.stored.iter_mut().for_each(|variable| variable.parsed = None);
    }

    pub fn new_scope(&mut self) -> ScopeId {
        self.scopes.push(Vec::new());
        ScopeId::from_index(self.scopes.len() - 1)
    }

    /// Gives `scope` those variables of `source` that it lacks.
    pub fn add_missing(&mut self, scope: ScopeId, source: ScopeId) {
        for (name, old) in self.scopes[source.index()].clone() {
            if self.defined_in(Some(scope), name).is_none() {
                let new = self.create(Some(scope), name);
                self[new] = self[old].clone();
            }
        }
    }

    fn create(&mut self, scope: Option<ScopeId>, name: VarName) -> VarId {
        const USUAL_COUNT: usize = 192;
        if self.originals.is_some() && scope.is_none() {
            self.keep_original(name);
        }
        let id = VarId::from_index(self.stored.len());
        self.stored.reserve(USUAL_COUNT.saturating_sub(self.stored.len()));
        self.stored.push(Variable::empty(name));
        match scope {
            None => self.slot_mut(name).global = Some(id),
            Some(scope) => {
                self.slot_mut(name).is_scoped = true;
                let entries = &mut self.scopes[scope.index()];
                entries.insert(entries.partition_point(|entry| entry.0 < name), (name, id));
            }
        }
        id
    }

    /// Stores a value, unless the variable has a stronger origin.
    pub fn define(&mut self, name: VarName, value: &[u8], flavor: Flavor, site: Site) -> VarId {
        let id = self.defined_in(site.scope, name).unwrap_or_else(|| self.create(site.scope, name));
        if self.claim(id, site) {
            self[id].flavor = flavor;
            self[id].set_value(value);
        }
        id
    }

    /// Gives a variable the origin and location of an assignment, unless its own origin is
    /// stronger. Returns whether the assignment may change the value.
    pub fn claim(&mut self, id: VarId, Site { origin, location, .. }: Site) -> bool {
        if self.originals.is_some() && self.is_global(id) {
            self.keep_original(self[id].name);
        }
        let (held, origin) = (self.strength(self[id].origin), self.strength(origin));
        self[id].origin = held.max(origin);
        if origin < held {
            return false;
        }
        self[id].location = location;
        if origin == Origin::CommandLine || origin.is_environment() {
            self.list_for_export(id);
        }
        true
    }

    pub fn undefine(&mut self, name: VarName, origin: Origin) {
        if let Some(id) = self.slot(name).global
            && self.claim(id, Site::global(origin, None))
        {
            self.remove(None, name);
            *self[id].value_mut() = Vec::new();
        }
    }

    /// Takes a name out of one scope, or out of the globals, whatever its origin.
    pub fn remove(&mut self, scope: Option<ScopeId>, name: VarName) {
        match scope {
            None => {
                let removed = self.slot_mut(name).global.take();
                self.removals.extend(removed.map(|id| (id, self.stored.len())));
            }
            Some(scope) => self.scopes[scope.index()].retain(|entry| entry.0 != name),
        }
    }

    pub fn set_export(&mut self, id: VarId, export: Export) {
        self[id].export = export;
        self.list_for_export(id);
    }

    pub fn export_global(&mut self, name: VarName, export: Export) {
        if let Some(id) = self.defined_in(None, name) {
            self.set_export(id, export);
        }
    }

    fn list_for_export(&mut self, id: VarId) {
        if !self[id].is(VariableFlags::LISTED) && self.is_global(id) {
            self[id].flags |= VariableFlags::LISTED;
            self.export_candidates.push(id);
        }
    }

    pub fn locals_mark(&self) -> LocalsMark {
        LocalsMark(self.locals.len())
    }

    /// Hides any other variable of this name until `unbind`.
    #[inline]
    pub fn bind(&mut self, name: VarName, value: &[u8]) {
        let id = LocalId::from_index(self.locals.len());
        let shadowed = self.slot_mut(name).local.replace(id);
        self.locals.push(Local { name, shadowed, start: self.local_text.len() });
        self.local_text.extend_from_slice(value);
    }

    /// Sets the value of the first binding of `name` since `mark`. That binding must still be empty.
    pub fn rebind(&mut self, mark: LocalsMark, name: VarName, value: &[u8]) {
        let mut locals = self.locals[mark.0..].iter_mut().skip_while(|local| local.name != name);
        if let Some(&mut Local { start, .. }) = locals.next() {
            self.local_text.splice(start..start, value.iter().copied());
            locals.for_each(|later| later.start += value.len());
        }
    }

    /// Ends the bindings made since `mark`.
    #[inline]
    pub fn unbind(&mut self, mark: LocalsMark) {
        for local in self.locals.drain(mark.0..).rev() {
            self.slots[local.name.index()].local = local.shadowed;
            self.local_text.truncate(local.start);
        }
    }
}
