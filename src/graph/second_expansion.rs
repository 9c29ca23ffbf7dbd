//! `.SECONDEXPANSION`: prerequisites that are expanded again when their target is considered.

use super::automatics::{self, Newer};
use crate::db::{Deferred, Prerequisite, TargetId};
use crate::error::Result;
use crate::eval::{Evaluator, PrerequisiteNames};
use crate::text::{Pattern, is_space};

/// Replaces the deferred prerequisites of a target with the names that they expand to.
pub fn expand_deferred(id: TargetId, newer: Newer, eval: &mut Evaluator) -> Result {
    let mut added = 0;
    let deferred = std::mem::take(&mut eval.db.targets[id].extras_mut().deferred);
    for Deferred { position, text, stem } in deferred {
        let text = if stem.is_some() { refer_to_stem(text, b"$*") } else { text.to_vec() };
        let names = expand(&text, id, stem, newer, eval)?;
        let enter = |(name, edge)| match stem {
            Some(_) => Prerequisite { target: eval.db.targets.enter(name), edge },
            None => eval.explicit_prerequisite(name, edge),
        };
        let entered: Vec<_> = names.iter().map(enter).collect();
        let prerequisites = &mut eval.db.targets[id].prerequisites;
        let at = (position + added).min(prerequisites.len());
        added += entered.len();
        prerequisites.splice(at..at, entered);
    }
    Ok(())
}

/// The names that `text` stands for, with the variables of a target.
pub(super) fn expand(
    text: &[u8],
    id: TargetId,
    stem: Option<&[u8]>,
    newer: Newer,
    eval: &mut Evaluator,
) -> Result<PrerequisiteNames> {
    let automatics = automatics::settle(id, stem, newer, eval);
    let location = eval.db.targets[id].recipe.as_ref().and_then(|recipe| recipe.location);
    let expanded = eval.for_target(id, &automatics, |eval| eval.expand_at(location, text))?;
    eval.prerequisite_names(&expanded)
}

/// Puts `reference` in the place of the first `%` of each word. The stem itself might hold a `$`.
pub(super) fn refer_to_stem(text: &[u8], reference: &[u8]) -> Vec<u8> {
    let mut rewritten = Vec::with_capacity(text.len() + reference.len());
    for word in text.split_inclusive(|&byte| is_space(byte)) {
        Pattern::verbatim(word).fill(reference, &mut rewritten);
    }
    rewritten
}
