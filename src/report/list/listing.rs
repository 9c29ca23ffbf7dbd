//! Choosing the targets to list.

use serde::Serialize;

use super::index::{Entry, Index};

use crate::db::{Database, PatternPrerequisites, TargetFlags, TargetId};
use crate::report::place::Place;
use crate::report::safe::unicode;
use crate::text::HashSet;

#[derive(Serialize)]
pub struct Listing {
    pub(super) default_goal: Option<String>,
    pub(super) targets: Vec<Listed>,
}

#[derive(Serialize)]
pub(super) struct Listed {
    pub name: String,
    pub description: Option<String>,
    pub section: Option<String>,
    pub default: bool,
    pub phony: bool,
    pub generated: bool,
    pub location: Option<Place>,
}

impl Listing {
    pub fn new(db: &Database, index: &Index, default_goal: Option<TargetId>) -> Self {
        let ingredients = ingredients(db);
        let list = |entry: &Entry| {
            let id = db.targets.find(&entry.name);
            let default = id.is_some() && id == default_goal;
            let is_typed = id.is_some_and(|id| would_be_typed(db, id, &ingredients));
            let is_described = entry.description.is_some() && !is_special(&entry.name);
            (default || is_typed || is_described).then(|| Listed {
                name: unicode(&entry.name),
                description: entry.description.as_deref().map(unicode),
                section: entry.section.as_deref().map(unicode),
                default,
                phony: id.is_some_and(|id| db.targets[id].is(TargetFlags::PHONY)),
                generated: entry.is_generated,
                location: entry.location.map(Place::from),
            })
        };
        Self {
            default_goal: default_goal.map(|id| unicode(db.targets[id].name)),
            targets: index.entries.iter().flatten().filter_map(list).collect(),
        }
    }
}

/// `.SUFFIXES` and its like, and the pattern that matches anything.
fn is_special(name: &[u8]) -> bool {
    let is_capital = |byte: &u8| byte.is_ascii_uppercase() || *byte == b'_';
    name == b"%" || name.strip_prefix(b".").is_some_and(|rest| rest.iter().all(is_capital))
}

/// The makefiles, and the files that other files are made from.
fn ingredients(db: &Database) -> HashSet<TargetId> {
    let is_made_file = |&id: &TargetId| {
        let target = &db.targets[id];
        !target.is(TargetFlags::PHONY) && target.recipe.is_some()
    };
    let sources = db.targets.ids().filter(is_made_file).flat_map(|id| db.targets[id].edges());
    let for_patterns = db.rules.iter().flat_map(|(_, rule)| match &rule.prerequisites {
        PatternPrerequisites::Listed(listed) => &listed[..],
        PatternPrerequisites::Deferred(_) => &[],
    });
    let for_patterns = for_patterns.filter_map(|(name, _)| db.targets.find(name.text()));
    let makefiles = db.makefiles.iter().map(|it| it.target);
    sources.map(|it| it.target).chain(for_patterns).chain(makefiles).collect()
}

/// Judges a target that has no description by its name and its rules.
fn would_be_typed(db: &Database, id: TargetId, ingredients: &HashSet<TargetId>) -> bool {
    let target = &db.targets[id];
    let rules = || db.targets.rules_of(id).map(|rule| &db.targets[rule]);
    let has_recipe = rules().any(|rule| rule.recipe.is_some());
    let is_idle = !has_recipe && !rules().any(|rule| rule.has_prerequisites());
    if is_idle || matches!(target.name, [b'.' | b'_', ..]) {
        return false;
    }
    let is_plain = !target.name.contains(&b'.');
    target.is(TargetFlags::PHONY)
        || !target.name.contains(&b'/') && !ingredients.contains(&id) && (is_plain || has_recipe)
}
