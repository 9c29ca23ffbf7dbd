//! What one entry of the record is about: a rule, and the files that its recipe makes.

use smallvec::SmallVec;

use super::places::{Filing, Tree};
use super::scene::{Knowledge, Scene, is_made_by_recipe};
use crate::db::{Modes, TargetFlags, TargetId};
use crate::fs::Mtime;
use crate::os::status::{Kind, Status};
use crate::record::{Digester, Entry, JobToken, Key, Role, Seal, State};
use crate::text::path::archive_member;

/// Where the files of a target are taken to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    /// Wherever `vpath` found them.
    Found,
    /// Under the names that the recipe is given.
    Own,
}

/// A file that a recipe makes.
#[derive(Clone, Copy)]
pub(super) struct Product {
    pub id: TargetId,
    pub path: &'static [u8],
}

/// One value for each product of a subject.
pub(super) type ByProduct<T> = SmallVec<[T; 1]>;

#[derive(Clone)]
pub(super) struct Subject {
    pub id: TargetId,
    pub key: Key,
    pub tree: Tree,
    pub role: Role,
    /// Its place among the `::` rules of its name.
    position: usize,
    /// The target and its peers, by name, so that all of them lead to the same entry.
    pub members: SmallVec<[TargetId; 1]>,
    /// The members that are not phony.
    pub products: ByProduct<Product>,
    /// `.NOTRACK` names one of the members, so only times decide, and all that is recorded is who wrote the files.
    pub is_left_to_time: bool,
}

impl Subject {
    /// `None` for a target that is phony or that no recipe makes.
    pub fn of(id: TargetId, place: Place, scene: &mut Scene) -> Option<Self> {
        let db = &scene.eval.db;
        let (targets, target) = (&db.targets, &db.targets[id]);
        if target.is(TargetFlags::PHONY) || !is_made_by_recipe(id, db) {
            return None;
        }
        let mut members = SmallVec::from_buf([id]);
        members.extend(target.peers().iter().map(|&peer| targets.current(peer)));
        members.sort_unstable_by_key(|&member| targets[member].name);
        members.dedup();
        let is_left_to_time = members.iter().any(|&it| targets[it].is(TargetFlags::NO_TRACKING));
        let product = |&id: &TargetId| match place {
            Place::Found => Product { id, path: targets[id].key() },
            Place::Own => Product { id, path: targets[id].name },
        };
        let real = members.iter().filter(|&&member| !targets[member].is(TargetFlags::PHONY));
        let products: ByProduct<_> = real.map(product).collect();

        // A rule that hands its target on to a sub-make must not be confused with the sub-make's rule for that target.
        let runs_make = target.recipe.as_ref()?.has_recursive_line(db.is(Modes::ONE_SHELL));
        let role = if runs_make { Role::Caller } else { Role::Maker };
        let position = targets.rules_of(targets.first_rule(id)).position(|rule| rule == id)?;
        let Knowledge { places, records, .. } = &mut *scene.known;
        let filing = places.locate(products.first()?.path, records);
        let tree = places.tree(filing.0.record, records);
        let key = key_for(filing, tree, position, role);
        Some(Self { id, key, tree, role, position, members, products, is_left_to_time })
    }

    /// The key of the subject's note, for when its files are adopted.
    pub fn note_key(&self, scene: &mut Scene) -> Option<Key> {
        let Knowledge { places, records, .. } = &mut *scene.known;
        let filing = places.locate_note(self.products[0].path, records)?;
        Some(key_for(filing, places.tree(filing.0.record, records), self.position, self.role))
    }

    pub fn entry<'a>(
        &self,
        job: Option<JobToken>,
        seal: Option<Seal>,
        state: State<'a>,
    ) -> Entry<'a> {
        Entry { job, seal, state, role: self.role }
    }

    /// The status of the first product.
    pub fn status(&self, scene: &mut Scene) -> Option<Status> {
        self.products[0].status(scene)
    }

    /// Whether it is a directory without normal prerequisites. Nothing can outdate that, and a second `mkdir` would
    /// fail.
    pub fn is_mere_directory(&self, scene: &mut Scene) -> bool {
        scene.target(self.id).edges().all(|it| it.is_order_only())
            && self.status(scene).is_some_and(|status| status.kind == Kind::Folder)
    }

    /// Whether the file belongs to another user. Root would leave a file that its owner cannot change, and a user may
    /// be unable to replace root's. A file with the record's owner counts as the user's, since some file systems give
    /// all files one owner.
    pub fn is_of_another_user(&self, scene: &mut Scene) -> bool {
        let user = rustix::process::geteuid();
        self.status(scene).is_some_and(|Status { owner, .. }| {
            owner != user.as_raw()
                && (user.is_root() || Some(owner) != scene.known.records.owner(self.key))
        })
    }

    /// Whether the products' times mean anything. An archive may give all its members the time 0.
    pub fn has_telling_times(&self, scene: &mut Scene) -> bool {
        self.products.iter().all(|product| product.time(scene) != Some(0))
    }
}

fn key_for((shelf, file): Filing, tree: Tree, position: usize, role: Role) -> Key {
    let mut rule = Digester::default();
    rule.digest(tree.make).number(position as i64).number((role == Role::Caller).into());
    Key { shelf, file, rule: rule.finish() }
}

impl Product {
    /// For a member of an archive, the status of the archive.
    pub fn status(self, scene: &mut Scene) -> Option<Status> {
        let file = archive_member(self.path).map_or(self.path, |(archive, _)| archive);
        scene.probe_at(self.id, file).status
    }

    /// `None` if it is missing.
    pub fn time(self, scene: &mut Scene) -> Option<i64> {
        let Some((archive, member)) = archive_member(self.path) else {
            return Some(self.status(scene)?.mtime);
        };
        match scene.eval.disk.member_time(archive, member) {
            Ok(Mtime::At(time)) => Some(time),
            _ => None,
        }
    }
}
