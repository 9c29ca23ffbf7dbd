//! "No rule to make target": who asked for it, what nearly made it, and what was meant.

use super::hint::{Excerpt, Hint};
use super::source::Passage;
use crate::db::{Database, MakefileRole, PatternRule, TargetFlags, TargetId};
use crate::events::{NearMiss, Scene};
use crate::fs::Listing;
use crate::os::system;
use crate::report::database::describe_rule;
use crate::report::{did_you_mean, near_matches, place, printable, quoted};
use crate::text::path::{split_directory, split_suffix};
use crate::text::{Location, restore_bytes};
use crate::tools::generators::is_dependency_file;

const MOST_RULES: usize = 3;

pub fn explain(id: TargetId, near_misses: &[NearMiss], Scene { db, lineage, .. }: &Scene) -> Hint {
    let target = &db.targets[id];
    let misses = worth_showing(target.name, near_misses, db);
    let request = request(id, lineage.parent(id), db);
    let asker = request.as_ref().and_then(|it| it.location);
    let for_prerequisite =
        |name: &Vec<u8>| Some(format!("for {}, {}", quoted(name), suggestion(name, db)?));
    let is_unknown_goal = misses.is_empty() && target.is(TargetFlags::GOAL);
    let advice = if asker.is_some_and(|at| is_dependency_file(at.file.name())) {
        Some("if the file was renamed or removed, delete this stale list of dependencies".into())
    } else {
        suggestion(target.name, db)
            .or_else(|| misses.iter().flat_map(|miss| &miss.lacking).find_map(for_prerequisite))
            .or_else(|| where_to_look(db).filter(|_| is_unknown_goal))
    };
    let notes = misses.iter().map(|miss| describe(miss, db)).collect();
    Hint { excerpts: request.into_iter().collect(), notes, advice }
}

fn where_to_look(db: &Database) -> Option<String> {
    if db.makefiles.iter().all(|makefile| makefile.role == MakefileRole::Absent) {
        return Some("there is no makefile in this directory".into());
    }
    // The user's `--list` would not show the targets of a sub-make.
    system::environment_variable("MAKELEVEL").is_none().then(|| "--list shows the targets".into())
}

/// The `include` line or the rule that asks for the target.
fn request(id: TargetId, parent: Option<TargetId>, db: &Database) -> Option<Excerpt> {
    let name = db.targets[id].name;
    let Some(parent) = parent else {
        let location = db.makefiles.iter().find(|it| it.target == id)?.requested_at?;
        let passage = Passage::at(location, db)?;
        return Some(passage.excerpt(passage.word(name).unwrap_or(passage.whole()), "needed here"));
    };
    let parent = &db.targets[parent];
    let own_rule = parent.location.and_then(|location| Passage::at(location, db));
    let naming = |passage: &Passage| Some(passage.excerpt(passage.word(name)?, "needed here"));
    let named = own_rule
        .as_ref()
        .and_then(naming)
        .or_else(|| rules_for(parent.name, name, db).find_map(|passage| naming(&passage)));
    named.or_else(|| {
        let label = format!("the rule for '{}'", printable(parent.name));
        own_rule.map(|passage| passage.excerpt(passage.whole(), label))
    })
}

/// The rule lines that name `parent` as a target and `name` as a prerequisite. The makefiles are
/// searched, since the database does not say which rule added a prerequisite.
fn rules_for(parent: &[u8], name: &[u8], db: &Database) -> impl Iterator<Item = Passage> {
    let files = db.makefiles.iter().map(|makefile| db.targets[makefile.target].name);
    files.filter_map(move |file| {
        Passage::search(file, db, |statement| {
            let colon = statement.text.iter().position(|&byte| byte == b':');
            let is_recipe = statement.text.first() == Some(&db.recipe_prefix());
            let spans = statement.word(parent).zip(statement.word(name)).zip(colon);
            !is_recipe
                && spans.is_some_and(|((left, right), at)| left.end <= at && at < right.start)
        })
    })
}

/// Some built-in rule matches every name, so only the rules that may help the user are shown.
fn worth_showing<'a>(name: &[u8], misses: &'a [NearMiss], db: &Database) -> Vec<&'a NearMiss> {
    let is_written = |miss: &&NearMiss| location_of(&db.rules[miss.rule]).is_some();
    let is_specific = |miss: &&NearMiss| !db.rules[miss.rule].matches_anything();
    let mut shown: Vec<_> = misses.iter().filter(is_written).filter(is_specific).collect();
    if shown.is_empty() {
        shown.extend(misses.iter().filter(is_written).filter(|miss| miss.found > 0));
    }
    if shown.is_empty() && name.ends_with(b".o") {
        shown.extend(misses.iter().find(is_specific));
    }
    shown.sort_by_key(|miss| miss.lacking.len());
    shown.truncate(MOST_RULES);
    shown
}

fn location_of(rule: &PatternRule) -> Option<Location> {
    rule.location.or(rule.recipe.as_ref().and_then(|recipe| recipe.location))
}

fn describe(miss: &NearMiss, db: &Database) -> String {
    let rule = &db.rules[miss.rule];
    let text = printable(restore_bytes(&describe_rule(db, rule)));
    let origin = location_of(rule).map_or_else(|| "built in".to_owned(), place);
    let lacking: Vec<_> = miss.lacking.iter().map(quoted).collect();
    format!("'{text}' ({origin}) would make it, but there is no {}", lacking.join(" and no "))
}

/// Suggests a similar name from the targets that have rules and the files in the same directory.
pub fn suggestion(name: &[u8], db: &Database) -> Option<String> {
    let targets = db.targets.ids().map(|id| &db.targets[id]).filter(|target| {
        target.is(TargetFlags::HAS_RULE | TargetFlags::PHONY)
            && !target.is(TargetFlags::BUILT_IN | TargetFlags::SUFFIX_RULE)
    });
    let directory = split_directory(name).0;
    let listing = Listing::read(directory).unwrap_or_default();
    let files: Vec<_> = listing.names().map(|file| [directory, file].concat()).collect();
    let names = targets.map(|target| target.name).chain(files.iter().map(Vec::as_slice));
    // `a.c` is one letter from `a.o`, but is never what was meant.
    let (stem, suffix) = split_suffix(name);
    let is_relative = |other: &[u8]| {
        let (other_stem, other_suffix) = split_suffix(other);
        !other_suffix.eq_ignore_ascii_case(suffix) && (other_stem == stem || !suffix.is_empty())
    };
    did_you_mean(&near_matches(name, names.filter(|other| !is_relative(other))))
}
