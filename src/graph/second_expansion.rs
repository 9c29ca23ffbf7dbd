//! `.SECONDEXPANSION`: prerequisites that are expanded again when their target is considered.

use super::automatics::{self, Newer};
use crate::db::{Deferred, Prerequisite, TargetId, Targets};
use crate::error::Result;
use crate::eval::{Automatics, Evaluator, PrerequisiteNames};
use crate::text::{HashMap, Pattern, is_space};

/// Replaces the deferred prerequisites of a target with the names that they expand to.
pub fn expand_deferred(id: TargetId, newer: Newer<'static>, eval: &mut Evaluator) -> Result {
    let mut added = 0;
    let deferred = std::mem::take(&mut eval.db.targets[id].extras_mut().deferred);
    let last = deferred.len().saturating_sub(1);
    let mut mixture = Mixture::default();
    if last > 0 {
        mixture.add(&eval.db.targets[id].prerequisites, &eval.db.targets);
    }
    for (index, Deferred { position, text, stem }) in deferred.into_iter().enumerate() {
        let text = if stem.is_some() { refer_to_stem(text, b"$*") } else { text.to_vec() };
        // `-p` shows the automatic variables of the last expansion, so those are computed in full.
        let automatics = match mixture.take_turn() || index == last {
            true => automatics::settle(id, stem, newer, eval),
            false => automatics::settle_lazily(id, stem, newer, eval),
        };
        let names = expand(&text, id, &automatics, eval)?;
        let enter = |(name, edge)| match stem {
            Some(_) => Prerequisite { target: eval.db.targets.enter(name), edge },
            None => eval.db.targets.explicit_prerequisite(name, edge),
        };
        let entered: Vec<_> = names.iter().map(enter).collect();
        if index < last {
            mixture.add(&entered, &eval.db.targets);
        }
        let prerequisites = &mut eval.db.targets[id].prerequisites;
        let at = (position + added).min(prerequisites.len());
        added += entered.len();
        prerequisites.splice(at..at, entered);
    }
    Ok(())
}

/// Watches for a name that is both an ordinary and an order-only prerequisite. One call of
/// `automatics::settle` makes only some of its entries ordinary, so two calls are then due.
#[derive(Default)]
struct Mixture {
    is_order_only: HashMap<&'static [u8], bool>,
    settlements_due: u8,
}

impl Mixture {
    fn add(&mut self, prerequisites: &[Prerequisite], targets: &Targets) {
        for it in prerequisites {
            let known =
                self.is_order_only.entry(targets[it.target].name).or_insert(it.is_order_only());
            if *known != it.is_order_only() {
                (*known, self.settlements_due) = (false, 2);
            }
        }
    }

    /// Whether the next expansion has to settle the automatic variables in full.
    fn take_turn(&mut self) -> bool {
        let due = self.settlements_due;
        self.settlements_due = due.saturating_sub(1);
        due > 0
    }
}

/// The names that `text` stands for, with the variables of a target.
pub(super) fn expand(
    text: &[u8],
    id: TargetId,
    automatics: &Automatics,
    eval: &mut Evaluator,
) -> Result<PrerequisiteNames> {
    let location = eval.db.targets[id].recipe.as_ref().and_then(|recipe| recipe.location);
    let expanded = eval.for_target(id, automatics, |eval| eval.expand_at(location, text))?;
    eval.prerequisite_names(&expanded)
}

/// Replaces the first `%` of each word with `reference`. The stem itself is not inserted, since it
/// might hold a `$`.
pub(super) fn refer_to_stem(text: &[u8], reference: &[u8]) -> Vec<u8> {
    let mut rewritten = Vec::with_capacity(text.len() + reference.len());
    for word in text.split_inclusive(|&byte| is_space(byte)) {
        Pattern::verbatim(word).fill(reference, &mut rewritten);
    }
    rewritten
}
