//! The variable store.
//!
//! A name is looked for among the locals of `$(foreach)`, `$(let)`, `$(call)` and the running
//! recipe, then in the scopes of the current target and its ancestors, and then among the globals.
//! Each name has a slot that leads straight to its local and its global, so only names that some
//! target defines are ever searched for.

mod define;
mod lookup;

use std::ops::{Index, IndexMut};

use smallvec::SmallVec;

use super::id::id;
use super::{Flavor, Origin, VarId, Variable};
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
