//! `.SECONDEXPANSION`: prerequisites that are expanded again when their target is considered.

use super::Graph;
use crate::db::{Deferred, Prerequisite, TargetId};
use crate::error::Result;
use crate::eval::{Automatics, PrerequisiteNames};
use crate::text::is_space;

/// Puts `reference` in the place of the first `%` of each word. The stem itself might hold a `$`.
pub(super) fn refer_to_stem(text: &[u8], reference: &[u8]) -> Vec<u8> {
    let mut rewritten = Vec::with_capacity(text.len() + reference.len());
    for word in text.split_inclusive(|&byte| is_space(byte)) {
        crate::text::Pattern::verbatim(word).fill(reference, &mut rewritten);
    }
    rewritten
}

impl Graph {
    #[inline]
    pub fn expand_prerequisites(&mut self, id: TargetId) -> Result {
        if self.target(id).deferred().is_empty() { Ok(()) } else { self.expand_deferred(id) }
    }

    fn expand_deferred(&mut self, id: TargetId) -> Result {
        let mut added = 0;
        for Deferred { position, text, stem } in
            std::mem::take(&mut self.target_mut(id).extras_mut().deferred)
        {
            let text = if stem.is_some() { refer_to_stem(text, b"$*") } else { text.to_vec() };
            let automatics = self.automatics(id, stem);
            let names = self.expand_again(id, &automatics, &text)?;
            let enter = |(name, edge)| match stem {
                Some(_) => Prerequisite { target: self.eval.db.targets.enter(name), edge },
                None => self.eval.explicit_prerequisite(name, edge),
            };
            let entered: Vec<_> = names.iter().map(enter).collect();
            let prerequisites = &mut self.target_mut(id).prerequisites;
            let at = (position + added).min(prerequisites.len());
            added += entered.len();
            prerequisites.splice(at..at, entered);
        }
        self.reshuffle(id);
        Ok(())
    }

    pub(super) fn expand_again(
        &mut self,
        id: TargetId,
        automatics: &Automatics,
        text: &[u8],
    ) -> Result<PrerequisiteNames> {
        let location = self.target(id).recipe.as_ref().and_then(|recipe| recipe.location);
        let expanded =
            self.eval.for_target(id, automatics, |eval| eval.expand_at(location, text))?;
        self.eval.prerequisite_names(&expanded)
    }
}
