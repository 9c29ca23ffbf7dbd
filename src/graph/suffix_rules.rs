//! Suffix rules such as `.c.o:`, which become pattern rules.

use std::rc::Rc;

use crate::console::Console;
use crate::db::{
    Conflict, Database, Modes, PatternRule, Prerequisite, Recipe, TargetFlags, TargetId, Targets,
};
use crate::text::keep;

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
        db.rules.add(PatternRule::implied(source, [], None), Conflict::OldWins);
        let add = |db: &mut Database, product, recipe| {
            db.rules.add(PatternRule::implied(product, [source], Some(recipe)), Conflict::OldWins);
        };
        if let Some(recipe) = db.targets[suffix].recipe.clone() {
            db.targets[suffix].flags |= TargetFlags::SUFFIX_RULE;
            add(db, &b"%"[..], recipe);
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
                add(db, b"(%.o)", recipe.clone());
            }
            add(db, product, recipe);
        }
    }
}

/// The targets with a recipe whose name is the names of two other targets joined, sorted by those two.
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
        // Under `.POSIX`, a suffix rule with prerequisites is an ordinary rule.
        if db.is(Modes::POSIX) {
            return None;
        }
        let message = "warning: ignoring prerequisites on suffix rule definition";
        console.warn_at(recipe.location, message);
    }
    db.targets[id].flags |= TargetFlags::SUFFIX_RULE;
    Some(recipe)
}
