//! Choosing the targets to list.

use serde::Serialize;

use super::index::{Index, IndexedTarget};
use super::roles::Roles;
use crate::db::{Database, Modes, TargetFlags, TargetId};
use crate::graph::implicit::RuleProbe;
use crate::options::Selection;
use crate::report::{Place, unicode};
use crate::text::Location;

#[derive(Serialize)]
pub struct TargetList {
    pub(super) default_goal: Option<String>,
    pub(super) targets: Vec<Listed>,
    /// The recipe of `.DEFAULT` or of `%`, which takes any other name.
    #[serde(skip)]
    pub(super) catch_all: Option<Place>,
    #[serde(skip)]
    pub(super) selection: Selection,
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
    #[serde(skip)]
    pub prominence: Prominence,
}

/// Which targets the text for people leaves out first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Prominence {
    /// The target only does a part of another target's work, as `install-am` does for `install`.
    Helper,
    Ordinary,
    /// The target is a program, a library or a document that the default goal makes.
    Product,
}

impl TargetList {
    pub fn new(db: &Database, index: &Index, default_goal: Option<TargetId>) -> Self {
        let (roles, selection) = (Roles::new(db, default_goal), index.selection);
        let is_selected = |id| match selection {
            Selection::Main => roles.would_be_typed(id),
            Selection::All => !db.targets[id].is(TargetFlags::SUFFIX_RULE),
        };
        let list = |entry: &IndexedTarget| {
            let id = db.targets.find(&entry.name);
            let default = id.is_some() && id == default_goal;
            let is_wanted = entry.description.is_some() || id.is_some_and(is_selected);
            (default || is_wanted && !is_special(&entry.name)).then(|| Listed {
                name: unicode(&entry.name),
                description: entry.description.as_deref().map(unicode),
                section: entry.section.as_deref().map(unicode),
                default,
                phony: id.is_some_and(|id| db.targets[id].is(TargetFlags::PHONY)),
                generated: entry.is_generated,
                location: entry.location.map(Place::from),
                prominence: match id {
                    Some(id) if roles.is_helper(id) => Prominence::Helper,
                    Some(id) if roles.is_product(id) => Prominence::Product,
                    _ => Prominence::Ordinary,
                },
            })
        };
        // Targets that only a pattern rule makes are not in the index, since no line of a makefile is theirs.
        let mut probe = RuleProbe::new(db);
        let by_patterns = db.targets.ids().filter(|&id| {
            let target = &db.targets[id];
            (selection == Selection::All || roles.is_product(id))
                && target.is(TargetFlags::EXPLICIT)
                && !index.has(target.name)
                && probe.finds_rule_for(target.name)
        });
        let bare = |name: &[u8]| IndexedTarget {
            name: name.into(),
            is_generated: true,
            ..Default::default()
        };
        let by_patterns: Vec<_> = by_patterns.map(|id| bare(db.targets[id].name)).collect();
        Self {
            default_goal: default_goal.map(|id| unicode(db.targets[id].name)),
            targets: index.entries.iter().flatten().chain(&by_patterns).filter_map(list).collect(),
            catch_all: catch_all(db).map(Place::from),
            selection,
        }
    }
}

/// The location of a recipe for any name, but only if it runs make, since more targets are then behind it.
fn catch_all(db: &Database) -> Option<Location> {
    let rules = db.rules.iter().map(|(_, rule)| rule).filter(|rule| rule.matches_anything());
    let mut recipes = rules.filter_map(|rule| rule.recipe.as_ref()).chain(db.default_recipe());
    recipes.find(|recipe| recipe.has_recursive_line(db.is(Modes::ONE_SHELL)))?.location
}

/// `.SUFFIXES` and its like, and the pattern that matches anything.
fn is_special(name: &[u8]) -> bool {
    let is_capital = |byte: &u8| byte.is_ascii_uppercase() || *byte == b'_';
    name == b"%" || name.strip_prefix(b".").is_some_and(|rest| rest.iter().all(is_capital))
}
