//! `-p --format=json`.

use serde::Serialize;

use crate::db::{self, Database, Edge, Export, TargetFlags, VariableFlags};
use crate::report::{Place, unicode};
use crate::syntax::recipe;

#[derive(Serialize)]
pub struct Snapshot {
    makefiles: Vec<String>,
    variables: Vec<Variable>,
    pattern_variables: Vec<PatternVariable>,
    pattern_rules: Vec<PatternRule>,
    targets: Vec<Target>,
    search_paths: Vec<SearchPath>,
}

#[derive(Serialize)]
struct Variable {
    name: String,
    raw: String,
    flavor: &'static str,
    origin: &'static str,
    location: Option<Place>,
    export: Option<bool>,
    private: bool,
    appends: bool,
}

#[derive(Serialize)]
struct PatternVariable {
    pattern: String,
    name: String,
    operator: &'static str,
    raw: String,
    origin: &'static str,
    location: Option<Place>,
    export: Option<bool>,
    private: bool,
}

/// The fields that targets and pattern rules share.
#[derive(Serialize)]
struct Rule {
    prerequisites: Vec<String>,
    order_only: Vec<String>,
    /// Text that awaits its second expansion.
    unexpanded: Vec<String>,
    double_colon: bool,
    recipe: Option<Recipe>,
    location: Option<Place>,
}

#[derive(Serialize)]
struct Recipe {
    lines: Vec<String>,
    location: Option<Place>,
}

#[derive(Serialize)]
struct PatternRule {
    targets: Vec<String>,
    #[serde(flatten)]
    rule: Rule,
}

#[derive(Serialize)]
struct Target {
    name: String,
    has_rule: bool,
    #[serde(flatten)]
    rule: Rule,
    stem: Option<String>,
    also_makes: Vec<String>,
    flags: Vec<&'static str>,
    variables: Vec<Variable>,
}

#[derive(Serialize)]
struct SearchPath {
    /// `None` for `VPATH`.
    pattern: Option<String>,
    directories: Vec<String>,
}

const FLAGS: [(TargetFlags, &str); 9] = [
    (TargetFlags::PHONY, "phony"),
    (TargetFlags::PRECIOUS, "precious"),
    (TargetFlags::INTERMEDIATE, "intermediate"),
    (TargetFlags::SECONDARY, "secondary"),
    (TargetFlags::NOT_INTERMEDIATE, "not_intermediate"),
    (TargetFlags::SILENT, "silent"),
    (TargetFlags::IGNORE_ERRORS, "ignore_errors"),
    (TargetFlags::GOAL, "goal"),
    (TargetFlags::BUILT_IN, "built_in"),
];

impl Snapshot {
    pub fn of(db: &Database) -> Self {
        let opened = db.makefiles.iter().filter(|it| it.error.is_none());
        let read = opened.filter(|it| it.role != db::MakefileRole::Absent);
        let mut named = db.targets.in_listing_order();
        named.sort_unstable_by_key(|&id| db.targets[id].name);
        let rules = named.into_iter().flat_map(|id| db.targets.rules_of(id));
        let assignments = db.pattern_variables.sorted();
        Self {
            makefiles: read.map(|it| unicode(db.targets[it.target].name)).collect(),
            variables: variables(db, db.variables.globals()),
            pattern_variables: assignments.into_iter().map(|it| pattern_variable(db, it)).collect(),
            pattern_rules: db.rules.iter().map(|(_, rule)| pattern_rule(rule)).collect(),
            targets: rules.map(|id| target(db, &db.targets[id])).collect(),
            search_paths: search_paths(&db.search_paths),
        }
    }
}

fn stated(export: Export) -> Option<bool> {
    match export {
        Export::Always => Some(true),
        Export::Never => Some(false),
        Export::Unstated | Export::IfSet => None,
    }
}

fn variables(db: &Database, ids: impl Iterator<Item = db::VarId>) -> Vec<Variable> {
    let describe = |variable: &db::Variable| Variable {
        name: unicode(db.spelling(variable.name)),
        raw: unicode(variable.value()),
        flavor: variable.flavor.name(),
        origin: variable.origin.name(),
        location: variable.location.map(Place::from),
        export: stated(variable.export()),
        private: variable.is(VariableFlags::PRIVATE),
        appends: variable.is(VariableFlags::APPENDS),
    };
    let mut all: Vec<_> = ids.map(|id| describe(&db.variables[id])).collect();
    all.sort_unstable_by(|a, b| a.name.cmp(&b.name));
    all
}

fn pattern_variable(db: &Database, variable: &db::PatternVariable) -> PatternVariable {
    PatternVariable {
        pattern: unicode(variable.pattern.text()),
        name: unicode(db.spelling(variable.name)),
        operator: variable.operator.spelling(),
        raw: unicode(variable.value),
        origin: variable.origin.name(),
        location: variable.location.map(Place::from),
        export: stated(variable.export),
        private: variable.private,
    }
}

/// The ordinary prerequisites, and the order-only ones.
fn divide<'a>(all: impl Iterator<Item = (&'a [u8], Edge)>) -> [Vec<String>; 2] {
    let mut parts = [Vec::new(), Vec::new()];
    all.for_each(|(name, it)| {
        parts[usize::from(it.contains(Edge::ORDER_ONLY))].push(unicode(name))
    });
    parts
}

fn describe_recipe(recipe: &db::Recipe) -> Recipe {
    let lines = recipe::lines(recipe.text, false).into_iter().map(unicode).collect();
    Recipe { lines, location: recipe.location.map(Place::from) }
}

fn pattern_rule(rule: &db::PatternRule) -> PatternRule {
    let [prerequisites, order_only] = divide(rule.listed().iter().map(|it| (it.0.text(), it.1)));
    PatternRule {
        targets: rule.targets.iter().map(|pattern| unicode(pattern.text())).collect(),
        rule: Rule {
            prerequisites,
            order_only,
            unexpanded: Vec::from_iter(rule.deferred().map(unicode)),
            double_colon: rule.is_terminal,
            recipe: rule.recipe.as_deref().map(describe_recipe),
            location: rule.location.map(Place::from),
        },
    }
}

fn target(db: &Database, target: &db::Target) -> Target {
    let name_of = |id: db::TargetId| db.targets[id].name;
    let [prerequisites, order_only] =
        divide(target.edges().map(|it| (name_of(it.target), it.edge)));
    let peers = target.peers().iter().map(|&id| name_of(id)).filter(|&it| it != target.name);
    Target {
        name: unicode(target.name),
        has_rule: target.is(TargetFlags::HAS_RULE),
        rule: Rule {
            prerequisites,
            order_only,
            unexpanded: target.deferred().iter().map(|it| unicode(it.text)).collect(),
            double_colon: target.first_rule.is_some(),
            recipe: target.recipe.as_deref().map(describe_recipe),
            location: target.location.map(Place::from),
        },
        stem: target.stem.filter(|stem| !stem.is_empty()).map(unicode),
        also_makes: peers.map(unicode).collect(),
        flags: FLAGS.iter().filter(|flag| target.is(flag.0)).map(|flag| flag.1).collect(),
        variables: variables(db, target.scope.into_iter().flat_map(|it| db.variables.in_scope(it))),
    }
}

fn search_paths(paths: &db::SearchPaths) -> Vec<SearchPath> {
    let selective =
        paths.selective().iter().map(|it| (Some(it.pattern.text()), &it.directories[..]));
    let general = (!paths.general().is_empty()).then_some((None, paths.general()));
    let describe = |(pattern, directories): (Option<&[u8]>, &[Vec<u8>])| SearchPath {
        pattern: pattern.map(unicode),
        directories: directories.iter().map(|name| unicode(name)).collect(),
    };
    selective.chain(general).map(describe).collect()
}
