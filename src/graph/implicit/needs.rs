//! The prerequisites that a pattern rule has for one stem.
//!
//! They are worked out one at a time, because a second expansion can print and run commands, and
//! must not happen for a rule that has failed already.

use std::collections::VecDeque;

use super::candidates::Candidate;
use super::findings::Need;
use super::surroundings::{Subject, Surroundings};
use crate::db::{Edge, PatternRule};
use crate::error::Result;
use crate::events::Spelling;
use crate::graph::second_expansion::refer_to_stem;
use crate::syntax::rule::next_deferred_word;
use crate::text::path::strip_dot_slash;
use crate::text::{Pattern, scan};

/// Whether a name may stand for others: a wildcard, a home directory, or archive members.
pub(super) fn needs_parsing(name: &[u8]) -> bool {
    name.starts_with(b"~") || scan::has(name, *b"*?[(")
}

pub(super) struct Needs<'a> {
    candidate: &'a Candidate<'a>,
    listed: &'a [(Pattern<'static>, Edge)],
    /// Text that awaits its second expansion, and whether a `|` came before it.
    deferred: (&'static [u8], Edge),
    /// How many of `.EXTRA_PREREQS` have been taken.
    extras: usize,
    /// The rest of the names that the last word stood for.
    ready: VecDeque<Need>,
}

impl<'a> Needs<'a> {
    pub fn new(rule: &'a PatternRule, candidate: &'a Candidate) -> Self {
        let deferred = (rule.deferred().unwrap_or_default(), Edge::empty());
        Self { candidate, listed: rule.listed(), deferred, extras: 0, ready: VecDeque::new() }
    }

    pub fn next(
        &mut self,
        subject: &mut Subject,
        around: &mut Surroundings,
    ) -> Result<Option<Need>> {
        while self.ready.is_empty() {
            let need = if let Some((pattern, edge)) = self.listed.split_off_first() {
                self.fill(pattern, *edge)
            } else if let Some((word, rest)) = next_deferred_word(self.deferred.0) {
                self.deferred.0 = rest;
                self.expand(word, subject, around)?;
                continue;
            } else if let Some(&(name, edge)) =
                around.db().rules.extra_prerequisites.get(self.extras)
            {
                self.extras += 1;
                self.fill(&Pattern::verbatim(name), edge)
            } else {
                break;
            };
            if needs_parsing(&need.name) {
                let one = |name: &[u8]| Need::new(name.to_vec(), need.edge, need.spelling);
                self.ready.extend(around.names_for(&need.name)?.iter().map(one));
            } else if !need.name.is_empty() {
                return Ok(Some(need));
            }
        }
        Ok(self.ready.pop_front())
    }

    fn fill(&self, pattern: &Pattern, edge: Edge) -> Need {
        let Candidate { directory, stem, .. } = *self.candidate;
        let mut name = Vec::with_capacity(directory.len() + stem.len() + pattern.text().len());
        if pattern.has_stem() {
            name.extend_from_slice(directory);
        }
        pattern.fill(stem, &mut name);
        name.drain(..name.len() - strip_dot_slash(&name).len());
        let spelling = if pattern.has_stem() { Spelling::FromStem } else { Spelling::Literal };
        Need::new(name, edge, spelling)
    }

    fn expand(&mut self, word: &[u8], subject: &mut Subject, around: &mut Surroundings) -> Result {
        let has_stem = word.contains(&b'%');
        let directory = if has_stem { self.candidate.directory } else { &[] };
        let text = refer_to_stem(word, if directory.is_empty() { b"$*" } else { b"$(*F)" });
        let names = around.expand(&text, subject, &self.candidate.full_stem())?;
        // `-d` reports every name from a second expansion as coming from the stem, even a literal one.
        let need = |(name, edge): (&[u8], Edge)| Need {
            is_explicit: !has_stem,
            ..Need::new([directory, name].concat(), edge | self.deferred.1, Spelling::FromStem)
        };
        self.ready.extend(names.iter().map(need));
        if names.has_order_only_part() {
            self.deferred.1 = Edge::ORDER_ONLY;
        }
        Ok(())
    }
}
