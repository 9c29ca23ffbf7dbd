//! The prerequisites that a pattern rule has for one stem.

use super::candidates::Candidate;
use super::plan::Need;
use super::{Attempt, Quest};
use crate::db::{Edge, PatternPrerequisites};
use crate::error::Result;
use crate::eval::NameRules;
use crate::events::Spelling;
use crate::graph::Graph;
use crate::graph::second_expansion::refer_to_stem;
use crate::syntax::rule::next_deferred_word;
use crate::text::path::strip_dot_slash;
use crate::text::{NameList, Pattern, keep, scan};

/// Whether a name may stand for others: a wildcard, a home directory, or archive members.
pub(super) fn needs_parsing(name: &[u8]) -> bool {
    name.starts_with(b"~") || scan::has(name, *b"*?[(")
}

impl Graph {
    /// Works out the prerequisites one at a time, for as long as `check` accepts them. Later ones
    /// must not be expanded for a rule that has already failed.
    pub(super) fn gather_needs(
        &mut self,
        quest: &mut Quest,
        candidate: &Candidate,
        mut check: impl FnMut(&mut Self, &mut Quest, &mut Need) -> Result<Attempt<()>>,
    ) -> Result<Attempt<()>> {
        let rule = self.eval.db.rules[candidate.rule].clone();
        let (listed, mut deferred) = match &rule.prerequisites {
            PatternPrerequisites::Listed(listed) => (&listed[..], DeferredWords::default()),
            PatternPrerequisites::Deferred(rest) => {
                (&[][..], DeferredWords { rest, ..Default::default() })
            }
        };
        let extras = self.eval.db.rules.extra_prerequisites.clone();
        let (mut listed, mut extras) = (listed.iter(), extras.into_iter());
        // In GNU Make, a rule without prerequisites inherits those that the rule before it found.
        if listed.len() + deferred.rest.len() + extras.len() == 0 {
            return Ok(Ok(()));
        }
        let mut needs = Vec::new();
        loop {
            let checked = needs.len();
            if let Some((pattern, edge)) = listed.next() {
                self.add_listed(pattern, *edge, candidate, &mut needs)?;
            } else if let Some((word, rest)) = next_deferred_word(deferred.rest) {
                deferred.rest = rest;
                self.add_deferred(word, &mut deferred.edge, quest, candidate, &mut needs)?;
            } else if let Some((name, edge)) = extras.next() {
                self.add_listed(&Pattern::verbatim(name), edge, candidate, &mut needs)?;
            } else {
                quest.needs = needs;
                return Ok(Ok(()));
            }
            for index in checked..needs.len() {
                if let Err(refusal) = check(self, quest, &mut needs[index])? {
                    if matches!(rule.prerequisites, PatternPrerequisites::Deferred(_)) {
                        let lack = (quest.target, std::mem::take(&mut needs[index].name));
                        self.search.deferred_lacks.insert(candidate.rule, lack);
                    }
                    needs.truncate(index);
                    quest.needs = needs;
                    return Ok(Err(refusal));
                }
            }
        }
    }

    fn add_listed(
        &mut self,
        pattern: &Pattern,
        edge: Edge,
        candidate: &Candidate,
        needs: &mut Vec<Need>,
    ) -> Result {
        let mut name = Vec::with_capacity(
            candidate.directory.len() + candidate.stem.len() + pattern.text().len(),
        );
        if pattern.has_stem() {
            name.extend_from_slice(candidate.directory);
        }
        pattern.fill(candidate.stem, &mut name);
        let spelling = if pattern.has_stem() { Spelling::FromStem } else { Spelling::Literal };
        name.drain(..name.len() - strip_dot_slash(&name).len());
        if needs_parsing(&name) {
            let mut names = NameList::default();
            self.eval.add_name(&name, NameRules::empty(), &mut names)?;
            needs.extend(names.iter().map(|name| Need::new(name.to_vec(), edge, spelling)));
        } else if !name.is_empty() {
            needs.push(Need::new(name, edge, spelling));
        }
        Ok(())
    }

    fn add_deferred(
        &mut self,
        word: &[u8],
        inherited: &mut Edge,
        quest: &mut Quest,
        candidate: &Candidate,
        needs: &mut Vec<Need>,
    ) -> Result {
        let (spelling, directory) = match word.contains(&b'%') {
            true => (Spelling::FromStem, candidate.directory),
            false => (Spelling::Literal, &[][..]),
        };
        let text = refer_to_stem(word, if directory.is_empty() { b"$*" } else { b"$(*F)" });
        let targets = &mut self.eval.db.targets;
        let target = *quest.target.get_or_insert_with(|| targets.detached(keep(quest.name)));
        let automatics =
            self.automatics(target, Some(&[candidate.directory, candidate.stem].concat()));
        let names = self.expand_again(target, &automatics, &text)?;
        // `-d` calls them all implicit.
        let need = |(name, edge): (&[u8], Edge)| Need {
            spelling: Spelling::FromStem,
            ..Need::new([directory, name].concat(), edge | *inherited, spelling)
        };
        needs.extend(names.iter().map(need));
        if names.has_order_only_part() {
            *inherited = Edge::ORDER_ONLY;
        }
        Ok(())
    }
}

/// What is left of prerequisites that await their second expansion.
#[derive(Default)]
struct DeferredWords {
    rest: &'static [u8],
    /// Order-only, once a `|` has been passed.
    edge: Edge,
}
