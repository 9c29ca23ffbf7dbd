//! The tables that hold the definitions.

use std::ops::{Index, IndexMut};

use smallvec::SmallVec;

use crate::db::id::id;
use crate::db::variable::{Origin, VarId, Variable};
use crate::text::{HashMap, Location, VarName};

id! {
    /// The variables of one target, or those that patterns gave it.
    ScopeId
}

id! {
    /// One binding of a local variable.
    LocalId
}

#[derive(Clone, Copy, Default)]
pub(super) struct Slot {
    pub global: Option<VarId>,
    pub local: Option<LocalId>,
    pub is_scoped: bool,
}

pub(super) struct Local {
    pub name: VarName,
    pub shadowed: Option<LocalId>,
    /// Where the value starts in `local_text`. It ends where the next one starts.
    pub start: usize,
}

/// How many locals were bound at some moment.
#[derive(Clone, Copy, Default)]
pub struct LocalsMark(pub(super) usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Found {
    Local(LocalId),
    Stored(VarId),
}

#[derive(Clone, Copy)]
pub enum Layer {
    Own(ScopeId),
    /// The scope of an ancestor, whose private variables are hidden.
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
    /// Locals that were bound before this mark are looked up after the scopes, and later locals before them.
    pub entered: LocalsMark,
    /// Private globals are hidden, as they are from every target.
    pub is_a_target: bool,
}

/// Where an assignment comes from, and the scope that it assigns in.
#[derive(Clone, Copy)]
pub struct Site {
    /// `None` for a global.
    pub scope: Option<ScopeId>,
    pub origin: Origin,
    pub location: Option<Location>,
}

impl Site {
    pub fn global(origin: Origin, location: Option<Location>) -> Self {
        Self { scope: None, origin, location }
    }
}

#[derive(Default)]
pub struct Variables {
    pub(super) stored: Vec<Variable>,
    pub(super) slots: Vec<Slot>,
    /// The variables of each scope, sorted by name.
    pub(super) scopes: Vec<Vec<(VarName, VarId)>>,
    pub(super) locals: Vec<Local>,
    pub(super) local_text: Vec<u8>,
    /// The globals that may be exported without a bare `export`.
    pub(super) export_candidates: Vec<VarId>,
    /// The globals that were removed, each with the length of `stored` at that time.
    pub(super) removals: Vec<(VarId, usize)>,
    /// For each global that has changed since `keep_originals`, a copy from before, if it existed.
    pub(super) originals: Option<HashMap<VarName, Option<VarId>>>,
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
