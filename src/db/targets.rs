//! All targets, by number and by name.

use std::ops::{Index, IndexMut};

use hashbrown::HashTable;

use super::{Edge, Prerequisite, Target, TargetFlags, TargetId};
use crate::text::path::strip_dot_slash;
use crate::text::table_order::{self, Table};
use crate::text::{ShortHash, keep, scan};

#[derive(Default)]
pub struct Targets {
    all: Vec<Target>,
    table: HashTable<Listed>,
    /// Every name that has entered the table, in order.
    names: Vec<&'static [u8]>,
    /// The names that have left the table, each with the length of `names` at that time.
    removals: Vec<(&'static [u8], usize)>,
}

/// The name is repeated here so that a look-up touches no target.
#[derive(Clone, Copy)]
struct Listed {
    name: &'static [u8],
    hash: ShortHash,
    id: TargetId,
}

impl Index<TargetId> for Targets {
    type Output = Target;

    #[inline]
    fn index(&self, id: TargetId) -> &Target {
        &self.all[id.index()]
    }
}

impl IndexMut<TargetId> for Targets {
    #[inline]
    fn index_mut(&mut self, id: TargetId) -> &mut Target {
        &mut self.all[id.index()]
    }
}

impl Targets {
    pub fn len(&self) -> usize {
        self.all.len()
    }

    pub fn ids(&self) -> impl Iterator<Item = TargetId> + use<> {
        (0..self.all.len()).map(TargetId::from_index)
    }

    pub fn names(&self) -> &[&'static [u8]] {
        &self.names
    }

    #[inline]
    pub fn find(&self, name: &[u8]) -> Option<TargetId> {
        let name = strip_dot_slash(name);
        self.find_hashed(name, ShortHash::of(name))
    }

    #[inline]
    pub fn flags_of(&self, name: &[u8]) -> Option<TargetFlags> {
        self.find(name).map(|id| self[id].flags)
    }

    #[inline(always)]
    fn find_hashed(&self, name: &[u8], hash: ShortHash) -> Option<TargetId> {
        self.table.find(hash.widened(), |it| scan::same(it.name, name)).map(|it| it.id)
    }

    fn list(&mut self, entry: Listed) {
        self.table.insert_unique(entry.hash.widened(), entry, |it| it.hash.widened());
        self.names.push(entry.name);
    }

    /// The target of this name, which is created if need be.
    #[inline]
    pub fn enter(&mut self, name: &[u8]) -> TargetId {
        let name = strip_dot_slash(name);
        self.enter_hashed(name, ShortHash::of(name))
    }

    /// Like `enter`, for a name that has already lost its `./` and been hashed.
    #[inline(always)]
    pub fn enter_hashed(&mut self, name: &[u8], hash: ShortHash) -> TargetId {
        self.find_hashed(name, hash).unwrap_or_else(|| self.create(keep(name), hash))
    }

    #[inline(never)]
    fn create(&mut self, name: &'static [u8], hash: ShortHash) -> TargetId {
        let id = self.detached(name);
        self.list(Listed { name, hash, id });
        id
    }

    /// A prerequisite whose name a makefile spells out.
    #[inline]
    pub fn explicit_prerequisite(&mut self, name: &[u8], edge: Edge) -> Prerequisite {
        let target = self.enter(name);
        self[target].flags |= TargetFlags::EXPLICIT;
        Prerequisite { target, edge }
    }

    /// Makes room for `count` more targets.
    pub fn reserve(&mut self, count: usize) {
        self.all.reserve(count);
        self.names.reserve(count);
        self.table.reserve(count, |it| it.hash.widened());
    }

    /// A target that cannot be found by name.
    pub fn detached(&mut self, name: &'static [u8]) -> TargetId {
        self.all.push(Target { name, ..Target::default() });
        TargetId::from_index(self.all.len() - 1)
    }

    /// The target for one more `::` rule of the name that `first` has.
    pub fn add_double_colon_rule(&mut self, first: TargetId) -> TargetId {
        if self[first].first_rule.replace(first).is_none() {
            return first;
        }
        let id = self.detached(self[first].name);
        let last = self[first].extras_mut().last_rule.replace(id).unwrap_or(first);
        self[id].first_rule = Some(first);
        self[last].next_rule = Some(id);
        id
    }

    /// Like `enter`, but for a `::` target this adds an empty rule and returns that rule. GNU Make
    /// does so for a peer, for a prerequisite of a file in a chain of pattern rules, and for `-o`
    /// and `-W`.
    pub fn enter_with_new_rule(&mut self, name: &[u8]) -> TargetId {
        let id = self.enter(name);
        self[id].first_rule.map_or(id, |first| self.add_double_colon_rule(first))
    }

    /// The target that stands for all `::` rules of a name.
    #[inline]
    pub fn first_rule(&self, id: TargetId) -> TargetId {
        self[id].first_rule.unwrap_or(id)
    }

    /// A target, and the `::` rules that follow it.
    pub fn rules_of(&self, id: TargetId) -> impl Iterator<Item = TargetId> {
        std::iter::successors(Some(id), |&id| self[id].next_rule)
    }

    pub fn for_each_rule(&mut self, id: TargetId, mut change: impl FnMut(TargetId, &mut Target)) {
        let mut next = Some(id);
        while let Some(id) = next {
            change(id, &mut self[id]);
            next = self[id].next_rule;
        }
    }

    /// The target that `id` has been merged into, or itself.
    #[inline]
    pub fn current(&self, mut id: TargetId) -> TargetId {
        while let Some(next) = self[id].extras.as_ref().and_then(|extras| extras.merged_into) {
            id = next;
        }
        id
    }

    /// Lists a target under another name. If another target has that name already, returns that target.
    pub fn refile(&mut self, id: TargetId, name: &[u8]) -> Option<TargetId> {
        let old = self[id].key();
        if let Ok(entry) = self.table.find_entry(ShortHash::of(old).widened(), |it| it.id == id) {
            entry.remove();
            self.removals.push((old, self.names.len()));
        }
        let name = keep(name);
        self[id].extras_mut().asked_as.get_or_insert(old);
        self.for_each_rule(id, |_, rule| rule.extras_mut().found_as = Some(name));
        let hash = ShortHash::of(name);
        let holder = self.find_hashed(name, hash);
        if holder.is_none() {
            self.list(Listed { name, hash, id });
        }
        holder
    }

    /// From now on, recipes see the name by which a target was found.
    #[inline]
    pub fn keep_found_name(&mut self, id: TargetId) {
        if self[id].name != self[id].key() {
            self.for_each_rule(id, |_, rule| rule.name = rule.key());
        }
    }

    /// The targets that have a name, in the order in which GNU Make lists them.
    pub fn in_listing_order(&self) -> Vec<TargetId> {
        let (mut table, mut removals) = (Table::default(), self.removals.iter().peekable());
        for (index, &name) in self.names.iter().enumerate() {
            table.add(table_order::of_file(name), name);
            while let Some(&(gone, _)) = removals.next_if(|removal| removal.1 == index + 1) {
                table.remove(table_order::of_file(gone), gone);
            }
        }
        table.items().filter_map(|name| self.find_hashed(name, ShortHash::of(name))).collect()
    }
}
