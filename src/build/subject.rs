//! What the cache has to know of a job, and only the makefiles can tell.

use bstr::ByteSlice;

use crate::cache::is_credential_name;
use crate::db::{TargetFlags, TargetId, Targets};
use crate::eval::{Automatics, Evaluator};
use crate::exec::action::{Mobility, Subject, SubjectKind};
use crate::text::{Pattern, VarName};

pub(super) fn of(id: TargetId, automatics: &Automatics, eval: &mut Evaluator) -> Subject {
    let is_cached = eval.options.extensions.cache.is_on();
    let private_variables = match is_cached {
        true => private_variables(id, automatics, eval),
        false => Vec::new(),
    };
    let is_private = uses_unknown_value(&private_variables, id, automatics, eval);
    let targets = &eval.db.targets;
    let all = || [&id].into_iter().chain(targets[id].peers()).map(|&id| &targets[id]);
    let is_listed = |flag, list| {
        is_cached && all().any(|it| it.is(flag) || fits_pattern(it.name, list, targets))
    };
    let extensions = &eval.options.extensions;
    // The recipes inside a vouched job are hidden from a report that traces each recipe.
    let is_vouched = !extensions.traces_recipes()
        && (is_listed(TargetFlags::VOUCHED, b".CACHE")
            || all().any(|it| extensions.cache.trusts(it.name)));
    let kind = match () {
        _ if is_listed(TargetFlags::NO_CACHING, b".NOCACHE") => SubjectKind::Excluded,
        _ if is_private => SubjectKind::Private,
        _ if is_vouched => SubjectKind::Vouched,
        _ if all().any(|it| it.is(TargetFlags::PHONY)) => SubjectKind::Phony,
        _ => SubjectKind::File,
    };
    let mobility = match kind {
        // The audit must see each recipe run.
        _ if extensions.cache.remote.url.is_none() || extensions.audit.is_some() => Mobility::None,
        SubjectKind::Phony | SubjectKind::Excluded | SubjectKind::Private => Mobility::None,
        _ if is_listed(TargetFlags::LOCAL, b".LOCAL") => Mobility::Forbidden,
        SubjectKind::File | SubjectKind::Vouched => {
            let edges =
                all().flat_map(|it| it.edges()).map(|it| &targets[targets.current(it.target)]);
            let files = edges.filter(|it| !it.is(TargetFlags::PHONY));
            Mobility::Free { prerequisites: files.map(|it| it.name).collect() }
        }
    };
    Subject { names: all().map(|it| it.name).collect(), kind, private_variables, mobility }
}

fn private_variables(
    id: TargetId,
    automatics: &Automatics,
    eval: &mut Evaluator,
) -> Vec<(&'static [u8], Vec<u8>)> {
    let names = eval.db.private_names.all(&eval.db.vocabulary);
    if names.is_empty() {
        return Vec::new();
    }
    let values = |eval: &mut Evaluator| {
        let value = |&name: &VarName| Some((eval.db.spelling(name), eval.value_of(name).ok()?));
        Ok(names.iter().filter_map(value).collect())
    };
    eval.inertly(|eval| eval.for_target(id, automatics, values)).0.unwrap_or_default()
}

/// Whether the recipe uses a credential whose value is unknown because it comes from
/// `$(shell ...)`. An inert expansion leaves such a call as text, so the same text shows in the
/// variable and in the recipe.
fn uses_unknown_value(
    variables: &[(&[u8], Vec<u8>)],
    id: TargetId,
    automatics: &Automatics,
    eval: &mut Evaluator,
) -> bool {
    let unknown =
        || variables.iter().filter(|it| is_credential_name(it.0) && it.1.contains_str("$("));
    let Some(recipe) = unknown().next().and_then(|_| eval.db.targets[id].recipe.clone()) else {
        return false;
    };
    let mut text = Vec::new();
    let _ = eval
        .inertly(|it| it.for_target(id, automatics, |it| it.expand_into(recipe.text, &mut text)));
    unknown().any(|it| text.contains_str(&it.1))
}

/// Whether the special target `list` has a pattern for this name.
fn fits_pattern(name: &[u8], list: &[u8], targets: &Targets) -> bool {
    let rules = targets.find(list).into_iter().flat_map(|it| targets.rules_of(it));
    let listed = rules.flat_map(|it| &targets[it].prerequisites).map(|it| targets[it.target].name);
    listed.map(Pattern::parse).any(|pattern| pattern.has_stem() && pattern.matches(name))
}
