//! The variable store, and which definition of a name is visible.
//!
//! A name is looked for among the locals of `$(foreach)`, `$(let)`, `$(call)` and the running
//! recipe, then in the scopes of the current target and its ancestors, and then among the globals.
//! Each name has a slot that leads straight to its local and its global, so only names that some
//! target defines are ever searched for.

use std::ops::{Index, IndexMut};

use smallvec::SmallVec;

use super::id::id;
use super::{Export, Flavor, Origin, VarId, Variable, VariableFlags};
use crate::text::{Location, VarName};

id! {
    /// The variables of one target, or those that patterns gave it.
    ScopeId
}

id! {
    /// One binding of a local variable.
    LocalId
}

#[derive(Clone, Copy, Default)]
struct Slot {
    global: Option<VarId>,
    local: Option<LocalId>,
    is_scoped: bool,
}

struct Local {
    name: VarName,
    shadowed: Option<LocalId>,
    /// Where the value starts in `local_text`. It ends where the next one starts.
    start: usize,
}

/// How many locals were bound at some moment.
#[derive(Clone, Copy, Default)]
pub struct LocalsMark(usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Found {
    Local(LocalId),
    Stored(VarId),
}

#[derive(Clone, Copy)]
pub enum Layer {
    Own(ScopeId),
    /// Its private variables are hidden.
    Inherited(ScopeId),
}

impl Layer {
    pub fn scope(self) -> ScopeId {
        let (Self::Own(scope) | Self::Inherited(scope)) = self;
        scope
    }
}

/// The scopes that are visible, nearest first. Outside any target there are none.
#[derive(Clone, Default)]
pub struct View {
    pub layers: SmallVec<[Layer; 4]>,
    /// The locals from before this mark rank below the scopes.
    pub entered: LocalsMark,
    /// Private globals are hidden, as they are from every target.
    pub is_a_target: bool,
}

/// What an assignment stores.
#[derive(Clone, Copy)]
pub struct Content<'a> {
    pub value: &'a [u8],
    pub flavor: Flavor,
    pub origin: Origin,
    pub location: Option<Location>,
}

#[derive(Default)]
pub struct Variables {
    stored: Vec<Variable>,
    slots: Vec<Slot>,
    /// Each is sorted by name.
    scopes: Vec<Vec<(VarName, VarId)>>,
    locals: Vec<Local>,
    local_text: Vec<u8>,
    /// The globals that may be exported without a bare `export`.
    export_candidates: Vec<VarId>,
    pub view: View,
    /// `-e` is in force.
    pub environment_overrides: bool,
}

impl Index<VarId> for Variables {
    type Output = Variable;

    #[inline]
    fn index(&self, id: VarId) -> &Variable {
        &self.stored[id.index()]
    }
}

impl IndexMut<VarId> for Variables {
    #[inline]
    fn index_mut(&mut self, id: VarId) -> &mut Variable {
        &mut self.stored[id.index()]
    }
}

/// Looking up.
impl Variables {
    #[inline]
    fn slot(&self, name: VarName) -> Slot {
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

    fn strength(&self, origin: Origin) -> Origin {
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

    fn is_global(&self, id: VarId) -> bool {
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

/// Defining.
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
        let added = self.scopes[source.index()].clone();
        let entries = &mut self.scopes[scope.index()];
        entries.extend(added);
        entries.sort_by_key(|entry| entry.0);
        entries.dedup_by_key(|entry| entry.0);
    }

    fn create(&mut self, scope: Option<ScopeId>, name: VarName) -> VarId {
        const USUAL_COUNT: usize = 192;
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

    /// Stores `content`, unless the variable has a stronger origin.
    pub fn define(&mut self, scope: Option<ScopeId>, name: VarName, content: Content) -> VarId {
        let id = self.defined_in(scope, name).unwrap_or_else(|| self.create(scope, name));
        if self.claim(id, content.origin, content.location) {
            self[id].flavor = content.flavor;
            self[id].set_value(content.value);
        }
        id
    }

    /// Takes a variable over for `origin`, if that is strong enough to change it.
    pub fn claim(&mut self, id: VarId, origin: Origin, location: Option<Location>) -> bool {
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
            && self.claim(id, origin, None)
        {
            self.remove(None, name);
            *self[id].value_mut() = Vec::new();
        }
    }

    /// Takes a name out of one scope, or out of the globals, whatever its origin.
    pub fn remove(&mut self, scope: Option<ScopeId>, name: VarName) {
        match scope {
            None => self.slot_mut(name).global = None,
            Some(scope) => self.scopes[scope.index()].retain(|entry| entry.0 != name),
        }
    }

    pub fn set_export(&mut self, id: VarId, export: Export) {
        self[id].export = export;
        self.list_for_export(id);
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

    /// Ends the bindings made since `mark`.
    #[inline]
    pub fn unbind(&mut self, mark: LocalsMark) {
        for local in self.locals.drain(mark.0..).rev() {
            self.slots[local.name.index()].local = local.shadowed;
            self.local_text.truncate(local.start);
        }
    }
}
