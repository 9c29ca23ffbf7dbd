//! Why the pattern rules that match a target could not make it.

use super::candidates::Candidate;
use super::{Mentions, Quest, Round};
use crate::db::{PatternPrerequisites, RuleId, TargetId};
use crate::events::NearMiss;
use crate::graph::Graph;

impl Graph {
    /// The search keeps no record, and is often cut short, so this goes through it once more.
    #[cold]
    pub fn near_misses(&mut self, id: TargetId) -> Vec<NearMiss> {
        let was_heard = self.eval.set_heard(false);
        let candidates = self.candidates(self.target(id).name, 0);
        // A second expansion may print or run commands, and so must not happen again.
        let rules = self.eval.db.rules.iter();
        let deferred =
            rules.filter(|(_, it)| matches!(it.prerequisites, PatternPrerequisites::Deferred(_)));
        let deferred: Vec<RuleId> = deferred.map(|(rule, _)| rule).collect();
        self.search.in_use.clone_from(&deferred);
        let miss = |candidate: &Candidate| match deferred.contains(&candidate.rule) {
            true => self.remembered_miss(id, candidate.rule),
            false => self.retry(id, candidate),
        };
        let misses = candidates.iter().filter_map(miss).collect();
        self.search.in_use.clear();
        self.eval.set_heard(was_heard);
        misses
    }

    fn remembered_miss(&self, id: TargetId, rule: RuleId) -> Option<NearMiss> {
        let (target, name) = self.search.deferred_lacks.get(&rule)?;
        (*target == Some(id)).then(|| NearMiss { rule, lacking: vec![name.clone()], found: 0 })
    }

    fn retry(&mut self, id: TargetId, candidate: &Candidate) -> Option<NearMiss> {
        let (name, rule) = (self.target(id).name, candidate.rule);
        let round =
            if self.eval.db.rules[rule].is_terminal { Round::Direct } else { Round::Chained };
        let mut quest = Quest {
            name,
            target: Some(id),
            depth: 0,
            mentions: Mentions::Accepted,
            needs: Vec::new(),
        };
        let mut miss = NearMiss { rule, lacking: Vec::new(), found: 0 };
        self.search.in_use.push(rule);
        let tried = self.gather_needs(&mut quest, candidate, |graph, quest, need| {
            match graph.try_need(quest, rule, need, round)? {
                Ok(()) => miss.found += 1,
                Err(_) => miss.lacking.push(need.name.clone()),
            }
            Ok(Ok(()))
        });
        self.search.in_use.pop();
        (tried.is_ok() && !miss.lacking.is_empty()).then_some(miss)
    }
}
