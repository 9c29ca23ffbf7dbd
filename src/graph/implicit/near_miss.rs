//! Why the pattern rules that match a target could not make it.
//!
//! The search keeps no record, and is often cut short, so this file repeats it. The database is
//! borrowed only for reading, so asking cannot change what is built.

use super::candidates::{Candidate, RuleIndex};
use super::finder::RuleFinder;
use super::needs::Needs;
use super::search::{Memory, Mentions, Round, Search, Supply};
use super::surroundings::{Subject, Surroundings};
use crate::db::{Database, RuleId, TargetId};
use crate::error::Result;
use crate::events::NearMiss;
use crate::fs::Disk;

impl RuleFinder {
    /// The pattern rules that match a target, and what each of them lacks. Pass a `disk` that the
    /// build does not use, so that the build's cached listings stay as they are.
    #[cold]
    pub fn near_misses(&self, id: TargetId, db: &Database, disk: &mut Disk) -> Vec<NearMiss> {
        let index = self.index.get_or_init(|| RuleIndex::new(db.rules.in_force()));
        let mut own_memory = Memory::default();
        let mut search = Search::new(Surroundings::OnlyLooking(db, disk), index, &mut own_memory);
        let candidates = search.candidates(db.targets[id].name, 0);
        // Counting the rules that need a second expansion as in use keeps them out of every chain.
        let is_deferred = |rule: RuleId| db.rules[rule].deferred().is_some();
        search.chain.extend(db.rules.iter().map(|it| it.0).filter(|&rule| is_deferred(rule)));
        let miss = |candidate: &Candidate| {
            let rule = candidate.rule;
            if !is_deferred(rule) {
                return retry(&mut search, id, candidate).ok().filter(|it| !it.lacking.is_empty());
            }
            let (target, name) = self.memory.deferred_lacks.get(&rule)?;
            (*target == Some(id)).then(|| NearMiss { rule, lacking: vec![name.clone()], found: 0 })
        };
        candidates.iter().filter_map(miss).collect()
    }
}

/// Tries a rule again. Unlike the search itself, this goes on past a prerequisite that is not available.
fn retry(search: &mut Search, id: TargetId, candidate: &Candidate) -> Result<NearMiss> {
    let db = search.around.db();
    let rule = db.rules[candidate.rule].clone();
    let round = Round { allows_links: !rule.is_terminal, mentions: Mentions::Accepted };
    let mut subject = Subject::new(db.targets[id].name, Some(id), 0);
    let mut miss = NearMiss { rule: candidate.rule, lacking: Vec::new(), found: 0 };
    let mut needs = Needs::new(&rule, candidate);
    while let Some(mut need) = needs.next(&mut subject, &mut search.around)? {
        match search.supply(&mut need, candidate.rule, round, &mut subject)? {
            Supply::Available => miss.found += 1,
            Supply::NotInThisRound | Supply::Never => miss.lacking.push(need.name),
        }
    }
    Ok(miss)
}
