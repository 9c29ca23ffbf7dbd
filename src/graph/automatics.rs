//! The values of `$@`, `$<` and the other automatic variables.

use std::rc::Rc;

use crate::db::{
    Database, Edge, Flavor, Origin, Prerequisite, Site, TargetFlags, TargetId, Targets,
};
use crate::eval::{Automatics, Evaluator};
use crate::options::Switches;
use crate::text::path::archive_member;
use crate::text::{HashMap, VarName};

/// Which prerequisites `$?` holds.
#[derive(Clone, Copy)]
pub enum Newer<'a> {
    None,
    All,
    /// What the verdict says of each of `Target::edges`.
    Judged(&'a [bool]),
}

impl Newer<'_> {
    /// Before there is a verdict, as in a second expansion.
    pub fn unjudged(always_make: bool) -> Self {
        if always_make { Self::All } else { Self::None }
    }

    fn holds(self, position: usize) -> bool {
        match self {
            Self::None => false,
            Self::All => true,
            Self::Judged(verdicts) => verdicts.get(position) == Some(&true),
        }
    }
}

/// Computes the automatic variables for an expansion. This also updates the target: it gets its
/// stem, and a prerequisite that is listed as both ordinary and order-only becomes ordinary. `stem`
/// stands in for the target's own while rules are tried.
pub fn settle(id: TargetId, stem: Option<&[u8]>, newer: Newer, eval: &mut Evaluator) -> Automatics {
    let db = &mut eval.db;
    let stem = stem.unwrap_or_else(|| settle_stem(id, db));
    let (values, promoted) = values(id, stem, newer, db);
    if !promoted.is_empty() {
        promote(id, &promoted, &mut db.targets);
    }
    if eval.options.has(Switches::PRINT_DATABASE) {
        keep_for_database(id, &values, db);
    }
    values
}

/// Makes ordinary prerequisites of those at these positions among `Target::edges`.
#[cold]
fn promote(id: TargetId, positions: &[usize], targets: &mut Targets) {
    let mut edges: Vec<_> =
        targets[id].prerequisites.iter_mut().filter(|it| !it.is_dropped()).collect();
    positions.iter().for_each(|&at| edges[at].edge -= Edge::ORDER_ONLY);
}

/// Replaces `$*` in the result of `settle` with the stem of the next rule to be tried.
pub fn change_stem(id: TargetId, values: &mut Automatics, stem: &[u8], eval: &mut Evaluator) {
    *values.get_mut(VarName::STEM) = stem.to_vec();
    if eval.options.has(Switches::PRINT_DATABASE) {
        keep_for_database(id, values, &mut eval.db);
    }
}

/// The automatic variables as `--track` sees them: `$?` holds every prerequisite, and the target is
/// not updated.
pub fn for_comparison(id: TargetId, db: &Database) -> Automatics {
    let stem = db.targets[id].stem.unwrap_or_else(|| stem_by_suffix(id, db));
    lazily(id, stem, Newer::All, db)
}

/// Like `settle`, for one of many expansions for the same target. Few expansions refer to the lists
/// of prerequisites, so the lists are computed only on demand. The prerequisites are not updated.
pub fn settle_lazily(
    id: TargetId,
    stem: Option<&[u8]>,
    newer: Newer<'static>,
    eval: &mut Evaluator,
) -> Automatics {
    let stem = stem.unwrap_or_else(|| settle_stem(id, &mut eval.db));
    lazily(id, stem, newer, &eval.db)
}

fn lazily(id: TargetId, stem: &[u8], newer: Newer<'static>, db: &Database) -> Automatics {
    let mut automatics = single_names(id, stem, db);
    automatics.postponed = Some(Rc::new(move |db| values(id, &[], newer, db).0));
    automatics
}

/// `$@`, `$%`, `$*` and `$<`.
fn single_names(id: TargetId, stem: &[u8], db: &Database) -> Automatics {
    let (target, mut values) = (&db.targets[id], Automatics::default());
    let (file, member) = archive_member(target.name).unwrap_or((target.name, &[]));
    values.add_word(VarName::TARGET, file);
    values.add_word(VarName::MEMBER, member);
    values.add_word(VarName::STEM, stem);
    let first = || target.edges().find(|it| !it.edge.intersects(Edge::EXTRA | Edge::ORDER_ONLY));
    if has_default_recipe(id, db) {
        values.add_word(VarName::FIRST_PREREQUISITE, file);
    } else if let Some(first) = first() {
        values.add_word(VarName::FIRST_PREREQUISITE, db.targets[first.target].name);
    }
    values
}

/// All automatic variables, and the positions of prerequisites that are both ordinary and order-only.
fn values(id: TargetId, stem: &[u8], newer: Newer, db: &Database) -> (Automatics, Vec<usize>) {
    let (target, mut values) = (&db.targets[id], single_names(id, stem, db));
    // Each name once, where it first occurs, and whether it is order-only everywhere so far.
    let mut distinct = Vec::with_capacity(target.prerequisites.len());
    let (mut places, mut promoted) = (Places::for_list(&target.prerequisites, db), Vec::new());
    for (position, it) in target.edges().enumerate().filter(|it| !it.1.edge.contains(Edge::EXTRA)) {
        let name = db.targets[it.target].name;
        if !it.is_order_only() {
            values.add_word(VarName::REPEATED_PREREQUISITES, listed_name(name));
        }
        let place = *places.entry(it.target, name).get_or_insert_with(|| {
            distinct.push((position, name, it.is_order_only()));
            distinct.len() as u32 - 1
        }) as usize;
        let (first, _, is_order_only) = &mut distinct[place];
        if *is_order_only != it.is_order_only() {
            *is_order_only = false;
            promoted.extend([*first, position]);
        }
    }
    for (position, name, is_order_only) in distinct {
        if is_order_only {
            values.add_word(VarName::ORDER_ONLY_PREREQUISITES, listed_name(name));
            continue;
        }
        values.add_word(VarName::PREREQUISITES, listed_name(name));
        if newer.holds(position) {
            values.add_word(VarName::NEWER_PREREQUISITES, listed_name(name));
        }
    }
    (values, promoted)
}

/// Where each name first occurs in a list.
enum Places {
    ByName(HashMap<&'static [u8], Option<u32>>),
    /// For a long list in which no two targets share a name. It saves a processor cache miss for each name.
    ByTarget(Vec<Option<u32>>),
}

impl Places {
    fn for_list(list: &[Prerequisite], db: &Database) -> Self {
        const LONG: usize = 64;
        let has_own_name = |it: &Prerequisite| {
            db.targets[it.target].extras.is_none() && db.targets[it.target].first_rule.is_none()
        };
        match list.len() >= LONG.max(db.targets.len() / 16) && list.iter().all(has_own_name) {
            true => Self::ByTarget(vec![None; db.targets.len()]),
            false => {
                Self::ByName(HashMap::with_capacity_and_hasher(list.len(), Default::default()))
            }
        }
    }

    #[inline]
    fn entry(&mut self, id: TargetId, name: &'static [u8]) -> &mut Option<u32> {
        match self {
            Self::ByName(places) => places.entry(name).or_default(),
            Self::ByTarget(places) => &mut places[id.index()],
        }
    }
}

/// Lists name only the member of `archive(member)`.
fn listed_name(name: &[u8]) -> &[u8] {
    archive_member(name).map_or(name, |(_, member)| member)
}

fn has_default_recipe(id: TargetId, db: &Database) -> bool {
    db.default_recipe().zip(db.targets[id].recipe.as_ref()).is_some_and(|(a, b)| Rc::ptr_eq(a, b))
}

fn settle_stem(id: TargetId, db: &mut Database) -> &'static [u8] {
    if let Some(stem) = db.targets[id].stem {
        return stem;
    }
    let list = db.suffix_list();
    // Once `.SUFFIXES` has been used, `-p` no longer calls it built in.
    db.targets[list].flags -= TargetFlags::BUILT_IN;
    let stem = stem_by_suffix(id, db);
    db.targets[id].stem.insert(stem)
}

/// Without a pattern, the stem is the name less a known suffix.
fn stem_by_suffix(id: TargetId, db: &Database) -> &'static [u8] {
    let (targets, name) = (&db.targets, listed_name(db.targets[id].name));
    let list = targets.find(b".SUFFIXES").map_or(&[][..], |list| &targets[list].prerequisites);
    let suffixes = list.iter().map(|it| targets[it.target].name);
    let stem = suffixes.filter_map(|suffix| name.strip_suffix(suffix)).find(|it| !it.is_empty());
    stem.unwrap_or_default()
}

fn keep_for_database(id: TargetId, values: &Automatics, db: &mut Database) {
    let scope = &mut db.targets[id].extras_mut().automatic_scope;
    let scope = *scope.get_or_insert_with(|| db.variables.new_scope());
    let site = Site { scope: Some(scope), origin: Origin::Automatic, location: None };
    for (name, value) in values.iter() {
        db.variables.define(name, value, Flavor::Simple, site);
    }
}
