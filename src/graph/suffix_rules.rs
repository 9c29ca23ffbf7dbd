//! Suffix rules such as `.c.o:`, which become pattern rules.

use std::rc::Rc;

use crate::console::Console;
use crate::db::{
    Conflict, Database, Edge, Modes, PatternPrerequisites, PatternRule, Prerequisite, Recipe,
    TargetFlags, TargetId, Targets,
};
use crate::text::{Pattern, keep};

/// A target whose name is two suffixes.
#[derive(Clone, Copy)]
struct Pair {
    source: TargetId,
    product: TargetId,
    rule: TargetId,
}

pub(super) fn convert(db: &mut Database, console: &mut Console) {
    let list = db.suffix_list();
    let with_pattern =
        |it: &Prerequisite| (it.target, keep(&[b"%", db.targets[it.target].name].concat()));
    let suffixes: Vec<_> = db.targets[list].prerequisites.iter().map(with_pattern).collect();
    let pairs = possible_pairs(list, &db.targets);
    for &(suffix, source) in &suffixes {
        // This rule makes nothing, but keeps match-anything rules away from such files.
        add_converted(db, source, None);
        if let Some(recipe) = db.targets[suffix].recipe.clone() {
            db.targets[suffix].flags |= TargetFlags::SUFFIX_RULE;
            add_converted(db, b"%", Some((source, recipe)));
        }
        let own = &pairs[pairs.partition_point(|it| it.source < suffix)..];
        let own = &own[..own.partition_point(|it| it.source == suffix)];
        for &(other, product) in suffixes.iter().filter(|_| !own.is_empty()) {
            let found = own.binary_search_by_key(&other, |it| it.product);
            let pair = found.ok().filter(|_| other != suffix).map(|at| own[at]);
            let Some(recipe) = pair.and_then(|it| suffix_recipe(it.rule, db, console)) else {
                continue;
            };
            if product == b"%.a" {
                add_converted(db, b"(%.o)", Some((source, recipe.clone())));
            }
            add_converted(db, product, Some((source, recipe)));
        }
    }
}

/// The targets with a recipe that can be cut into the names of two targets, sorted by those.
fn possible_pairs(list: TargetId, targets: &Targets) -> Vec<Pair> {
    let mut is_initial = [false; 256];
    for suffix in &targets[list].prerequisites {
        targets[suffix.target].name.first().inspect(|&&it| is_initial[usize::from(it)] = true);
    }
    let begins_suffix = |name: &[u8]| name.first().is_some_and(|&it| is_initial[usize::from(it)]);
    let named = |name| targets.find(name).filter(|&id| targets[id].name.len() == name.len());
    let mut pairs = Vec::new();
    for &name in targets.names().iter().filter(|name| begins_suffix(name)) {
        let Some(rule) = named(name).filter(|&id| targets[id].recipe.is_some()) else {
            continue;
        };
        let cuts = (1..name.len()).map(|at| name.split_at(at)).filter(|it| begins_suffix(it.1));
        pairs.extend(cuts.filter_map(|(source, product)| {
            Some(Pair { source: named(source)?, product: named(product)?, rule })
        }));
    }
    pairs.sort_unstable_by_key(|pair| (pair.source, pair.product));
    pairs
}

fn suffix_recipe(id: TargetId, db: &mut Database, console: &mut Console) -> Option<Rc<Recipe>> {
    let recipe = db.targets[id].recipe.clone()?;
    if db.targets[id].has_prerequisites() {
        // For POSIX it is then an ordinary rule.
        if db.is(Modes::POSIX) {
            return None;
        }
        let message = "warning: ignoring prerequisites on suffix rule definition";
        console.warn_at(recipe.location, message);
    }
    db.targets[id].flags |= TargetFlags::SUFFIX_RULE;
    Some(recipe)
}

fn add_converted(
    db: &mut Database,
    target: &'static [u8],
    from: Option<(&'static [u8], Rc<Recipe>)>,
) {
    let (source, recipe) = from.unzip();
    let source = source.map(|source| (Pattern::verbatim(source), Edge::empty()));
    let rule = PatternRule {
        targets: [Pattern::verbatim(target)].into(),
        prerequisites: PatternPrerequisites::Listed(source.into_iter().collect()),
        location: recipe.as_ref().and_then(|recipe| recipe.location),
        recipe,
        is_terminal: false,
    };
    db.rules.add(rule, Conflict::OldWins);
}
