//! The search for a pattern rule that can make a target.
//!
//! The rules that match are tried in three rounds, shortest stem first. In the first, every
//! prerequisite must exist or be a target. In the second, further rules may make them. In the
//! third, it is enough that a makefile mentions them.

mod candidates;
mod census;
mod near_miss;
mod plan;
mod prerequisites;
mod shortcut;
mod survey;

use candidates::{Candidate, RuleIndex};
use plan::{Need, Plan};

use super::Graph;
use crate::db::{RuleId, TargetFlags, TargetId};
use crate::error::{Result, check_interrupt};
use crate::events::{Details, Event, Finding, SearchStep};
use crate::fs::Epoch;
use crate::os;
use crate::text::path::{archive_member, split_directory};
use crate::text::{HashMap, HashSet};

#[derive(Default)]
pub(super) struct Search {
    index: Option<RuleIndex>,
    /// The rules of the chain so far. None may occur twice.
    in_use: Vec<RuleId>,
    /// Names that are known neither to exist nor to have a rule.
    impossible: HashSet<Vec<u8>>,
    /// When that was true.
    epoch: Epoch,
    shortcut: shortcut::Shortcut,
    /// For each rule with a second expansion, the last target that it failed, and what it lacked.
    deferred_lacks: HashMap<RuleId, (Option<TargetId>, Vec<u8>)>,
}

impl Search {
    fn allows_fallbacks(&self) -> bool {
        self.in_use.is_empty() && self.index.as_ref().is_some_and(RuleIndex::has_fallbacks)
    }
}

/// One name that a rule is sought for.
struct Quest<'n> {
    name: &'n [u8],
    /// A link of a chain has no target, unless a second expansion needs one.
    target: Option<TargetId>,
    depth: usize,
    mentions: Mentions,
    /// The prerequisites that the latest rule was found to have.
    needs: Vec<Need>,
}

/// What the round makes of a prerequisite that is only mentioned in a makefile.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mentions {
    Refused,
    /// One was refused, so the third round is worth trying.
    Seen,
    Accepted,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Round {
    Direct,
    Chained,
}

/// Why a rule does not apply.
enum Refusal {
    InThisRound,
    ForGood,
}

type Attempt<T> = std::result::Result<T, Refusal>;

impl Graph {
    pub(super) fn apply_implicit_rule(&mut self, id: TargetId, depth: usize) -> Result {
        if self.search.epoch != self.eval.disk.epoch() {
            self.search.epoch = self.eval.disk.epoch();
            self.search.impossible = HashSet::default();
            self.search.shortcut.forget_disk();
        }
        let name = self.target(id).name;
        if !self.eval.wants(Details::SEARCH)
            && self.search.shortcut.rules_out(name, &self.eval.db, &mut self.eval.disk)
        {
            return Ok(());
        }
        let quest = |name| Quest {
            name,
            target: Some(id),
            depth,
            mentions: Mentions::Refused,
            needs: Vec::new(),
        };
        self.tell(name, depth, SearchStep::Started);
        let mut plan = self.seek(quest(name))?;
        if let (None, Some((archive, _))) = (&plan, archive_member(name)) {
            self.tell(name, depth, SearchStep::StartedForMember);
            plan = self.seek(quest(&name[archive.len()..]))?;
            if plan.is_none() {
                self.tell(name, depth, SearchStep::NoneForMember);
            }
        }
        if let Some(plan) = plan {
            self.carry_out(id, plan);
            self.reshuffle(id);
        }
        Ok(())
    }

    #[inline]
    fn tell(&mut self, name: &[u8], depth: usize, step: SearchStep) {
        if self.eval.wants(Details::SEARCH) {
            self.eval.announce(Event::Search { name, depth, step });
        }
    }

    fn seek(&mut self, mut quest: Quest) -> Result<Option<Plan>> {
        check_interrupt()?;
        let (name, depth) = (quest.name, quest.depth);
        let mut candidates = self.candidates(name, depth + 1);
        // `-d` shows the rounds if there were rules, even if all of them gave way to one that
        // makes nothing.
        let had_rules = !candidates.is_empty() || self.search.allows_fallbacks();
        for round in [Round::Direct, Round::Chained].into_iter().filter(|_| had_rules) {
            if round == Round::Chained {
                self.tell(name, depth + 1, SearchStep::TryingChains);
            }
            for candidate in &mut candidates {
                let is_terminal = self.eval.db.rules[candidate.rule].is_terminal;
                if candidate.is_refused || (round == Round::Chained && is_terminal) {
                    continue;
                }
                match self.try_rule(&mut quest, candidate, round)? {
                    Ok(plan) => {
                        self.tell(name, depth, SearchStep::Found(plan.rule));
                        return Ok(Some(plan));
                    }
                    Err(Refusal::ForGood) => candidate.is_refused = true,
                    Err(Refusal::InThisRound) => {}
                }
            }
        }
        if quest.mentions == Mentions::Seen {
            self.tell(name, depth, SearchStep::TryingMentionedFiles);
            return self.seek(Quest { mentions: Mentions::Accepted, needs: Vec::new(), ..quest });
        }
        self.tell(name, depth, SearchStep::NotFound);
        Ok(None)
    }

    fn try_rule(
        &mut self,
        quest: &mut Quest,
        candidate: &Candidate,
        round: Round,
    ) -> Result<Attempt<Plan>> {
        let rule = candidate.rule;
        self.tell(
            quest.name,
            quest.depth + 1,
            SearchStep::TryingRule { rule, stem: candidate.stem },
        );
        self.search.in_use.push(rule);
        let attempt = self.gather_needs(quest, candidate, |graph, quest, need| {
            graph.try_need(quest, rule, need, round)
        });
        self.search.in_use.pop();
        Ok(attempt?.map(|()| self.plan(candidate, std::mem::take(&mut quest.needs))))
    }

    /// Finds out whether one prerequisite can be had.
    fn try_need(
        &mut self,
        quest: &mut Quest,
        rule: RuleId,
        need: &mut Need,
        round: Round,
    ) -> Result<Attempt<()>> {
        let (subject, depth, name, spelling) =
            (quest.name, quest.depth + 1, &need.name[..], need.spelling);
        let report = |graph: &mut Self, finding: Finding| {
            graph.tell(subject, depth, SearchStep::Prerequisite { rule, name, spelling, finding });
        };
        self.search.shortcut.count_probe();
        if self.search.impossible.contains(name) {
            report(self, Finding::KnownImpossible);
            return Ok(Err(Refusal::ForGood));
        }
        report(self, Finding::Trying);
        let known = self.eval.db.targets.find(name);
        if let Some(known) = known {
            need.is_explicit |= self.target(known).is(TargetFlags::EXPLICIT);
            if !need.is_explicit {
                self.target_mut(known).flags |= TargetFlags::INTERMEDIATE;
            }
        }
        let finding = match known {
            Some(known) if self.ought_to_exist(known, quest.target) => Some(Finding::OughtToExist),
            _ if self.exists(name)? => Some(Finding::Exists),
            Some(_) if quest.mentions == Mentions::Accepted => Some(Finding::MentionAccepted),
            _ => None,
        };
        if let Some(finding) = finding {
            report(self, finding);
            return Ok(Ok(()));
        }
        if known.is_some() {
            report(self, Finding::OnlyMentioned);
            quest.mentions = Mentions::Seen;
        }
        if let Some(sighting) = self.search_paths_for(name) {
            report(self, Finding::OnSearchPath(&sighting.path));
            return Ok(Ok(()));
        }
        if round == Round::Direct {
            report(self, Finding::Absent);
            return Ok(Err(Refusal::InThisRound));
        }

        report(self, Finding::SeekingRule { is_explicit: need.is_explicit });
        let mentions =
            if quest.mentions == Mentions::Accepted { quest.mentions } else { Mentions::Refused };
        let link = Quest { name, target: None, depth, mentions, needs: Vec::new() };
        need.plan = os::with_room(self.search.in_use.len(), || self.seek(link))?.map(Box::new);
        if need.plan.is_some() {
            return Ok(Ok(()));
        }
        if known.is_none() && self.has_directory(name) {
            self.search.impossible.insert(name.to_vec());
        }
        report(self, Finding::NoRule);
        Ok(Err(Refusal::InThisRound))
    }

    /// A name that has a rule, or that the target itself lists, needs no file.
    fn ought_to_exist(&self, known: TargetId, target: Option<TargetId>) -> bool {
        let lists_it =
            |target| self.target(target).prerequisites.iter().any(|it| it.target == known);
        self.target(known).is(TargetFlags::HAS_RULE) || target.is_some_and(lists_it)
    }

    /// GNU Make remembers an impossible name only in a directory that exists.
    fn has_directory(&mut self, name: &[u8]) -> bool {
        match split_directory(name).0 {
            [] | [b'/'] => true,
            [directory @ .., _] => self.eval.disk.exists(directory),
        }
    }

    fn exists(&mut self, name: &[u8]) -> Result<bool> {
        match archive_member(name) {
            Some((archive, member)) => Ok(self.stored_member_mtime(archive, member)?.exists()),
            None => Ok(self.eval.disk.exists(name)),
        }
    }
}
