//! A rule whose recipe makes all its targets at once, but runs once for each.

use std::rc::Rc;

use crate::advice::{Edit, Effect};
use crate::db::{Database, Modes, Target, TargetFlags, TargetId};
use crate::lint::commands::{Script, is_idle, is_unknown};
use crate::lint::finding::{Finding, Kind};
use crate::lint::makefiles::Makefiles;
use crate::report::{some_of, unicode};
use crate::shell::Call;
use crate::text::{HashSet, grouped};
use crate::written::references::{Form, references};
use crate::written::values::spell_out;

pub fn check(makefiles: &Makefiles) -> Vec<Finding> {
    let db = makefiles.db;
    // Without parallel jobs, the first run makes all the targets and the others are then up to date.
    if db.is(Modes::NOT_PARALLEL) {
        return Vec::new();
    }
    let with_recipe = |id| Some((Rc::as_ptr(db.targets[id].recipe.as_ref()?), id));
    let by_recipe = grouped(db.targets.ids().filter_map(with_recipe));
    let finding = |ids: &Vec<TargetId>| {
        let rule = makefiles.rule_at(db.targets[ids[0]].location)?;
        let names: Vec<_> = ids.iter().map(|&id| db.targets[id].name).collect();
        let listed = some_of(names.iter().map(|name| unicode(name)));
        let message =
            format!("the recipe runs for each of {listed}, and under -j at the same time");
        let fix = "write '&:' for ':', so that one run makes them all".into();
        let rule = &makefiles.outline.rules[rule];
        let finding = rule.header.finding(Kind::UngroupedTargets, &names.join(&b' '), message, fix);
        let effects = names.iter().map(|name| Effect::Grouped(unicode(name)));
        Some(match Edit::group(rule) {
            Some(edit) => finding.mended_by(edit, effects),
            None => finding,
        })
    };
    let sharers = by_recipe.iter().map(|it| &it.1);
    sharers.filter(|ids| ids.len() > 1 && is_group(ids, db)).filter_map(finding).collect()
}

fn is_group(ids: &[TargetId], db: &Database) -> bool {
    let targets = || ids.iter().map(|&id| &db.targets[id]);
    let members: HashSet<_> = ids.iter().copied().collect();
    let is_ordinary = |it: &Target| {
        !it.is(TargetFlags::PHONY | TargetFlags::SUFFIX_RULE)
            && it.peers().is_empty()
            && it.stem.is_none()
            && it.first_rule.is_none()
            // Its own variables may tell the recipe which target it is making.
            && it.scope.is_none()
            // `b: a` is the old way to keep two runs apart.
            && !it.edges().any(|edge| members.contains(&edge.target))
    };
    let first = &db.targets[ids[0]];
    let recipe = first.recipe.as_ref().filter(|_| targets().all(is_ordinary));
    let Some(text) = recipe.and_then(|recipe| spell_out(recipe.text, db)) else { return false };

    let needs = |it: &'_ Target| it.edges().map(|edge| edge.target).collect::<Vec<_>>();
    let need_the_same = targets().all(|it| needs(it) == needs(first) && it.deferred().is_empty());
    let tells_them_apart = references(&text).iter().any(|it| match it.name {
        _ if it.form == Form::Computed => true,
        [b'@' | b'*' | b'%', ..] => true,
        [b'<' | b'^' | b'+' | b'?', ..] => !need_the_same,
        _ => false,
    });
    let is_file = |it: &Target| {
        it.name.contains(&b'/') || it.name.contains(&b'.') && !it.name.starts_with(b".")
    };
    let is_written =
        |it: &Target| text.split(|byte| b" \t\n;>".contains(byte)).any(|word| word == it.name);
    let writes =
        |it: &Call| it.words.is_empty() || !is_idle(it) && !it.runs("mkdir rm") && !is_unknown(it);
    // Each system makes only one of `libx.so` and `libx.dylib`.
    let is_of_one_system = |it: &Target| it.name.ends_with(b".dylib");
    !tells_them_apart
        && !targets().any(is_of_one_system)
        && (targets().all(is_file)
            || ids.len() <= 16 && targets().all(|it| is_file(it) || is_written(it)))
        && Script::new(&text, db).commands().is_some_and(|commands| commands.iter().any(writes))
}
