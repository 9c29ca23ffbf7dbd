//! Trying the candidate rules in rounds, until one is found whose prerequisites are all available.

use smallvec::SmallVec;

use super::candidates::{Candidate, Candidates, RuleIndex, split_for_matching};
use super::findings::{Change, Changes, Need, Plan};
use super::needs::{Needs, needs_parsing};
use super::shortcut::Shortcut;
use super::surroundings::{Subject, Surroundings};
use crate::db::{RuleId, TargetFlags, TargetId};
use crate::error::{Problem, Result, check_interrupt};
use crate::events::{Finding, SearchStep};
use crate::graph::locate::Locator;
use crate::graph::path_index::{Mentioned, PathIndex};
use crate::os::with_room;
use crate::text::path::{archive_member, split_directory};
use crate::text::{HashMap, HashSet, keep};

/// What searches have learned that spares later ones work.
#[derive(Default)]
pub(super) struct Memory {
    /// Names that neither exist nor can be made.
    pub impossible: HashSet<Vec<u8>>,
    pub shortcut: Shortcut,
    pub paths: PathIndex,
    /// For each rule with a second expansion, the last target for which it failed, and the missing
    /// prerequisite. A hint cannot find that out again, since it must not expand anything.
    pub deferred_lacks: HashMap<RuleId, (Option<TargetId>, Vec<u8>)>,
}

/// A row of the table of rounds in `docs/contributors/how-make-decides.md`.
#[derive(Clone, Copy)]
pub(super) struct Round {
    pub allows_links: bool,
    pub mentions: Mentions,
}

/// Whether it is enough for a prerequisite that a makefile names it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mentions {
    /// A mention is not enough, and no later round accepts it either.
    Ignored,
    Refused,
    Accepted,
}

/// Whether a prerequisite exists or can be made.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Supply {
    Available,
    NotInThisRound,
    Never,
}

pub(super) struct Search<'a> {
    pub around: Surroundings<'a>,
    index: &'a RuleIndex,
    memory: &'a mut Memory,
    /// The rules that are being tried, from the target down. None may occur twice.
    pub chain: Vec<RuleId>,
    changes: Changes,
}

impl<'a> Search<'a> {
    pub fn new(around: Surroundings<'a>, index: &'a RuleIndex, memory: &'a mut Memory) -> Self {
        Self { around, index, memory, chain: Vec::new(), changes: Changes::default() }
    }

    /// For `archive(member)`, rules are sought for the whole name and then for `(member)`.
    pub fn for_target(mut self, id: TargetId, depth: usize) -> Result<(Option<Plan>, Changes)> {
        let name = self.around.db().targets[id].name;
        let subject = |name| Subject::new(name, Some(id), depth);
        self.around.tell(name, depth, SearchStep::Started);
        // For an archive member, hundreds of names are tried that no other search will ask about.
        // Remembering them as impossible would fill the memory.
        let is_apart = archive_member(name).is_some() && !self.around.is_followed();
        let others = is_apart.then(|| std::mem::take(&mut self.memory.impossible));
        let mut plan = self.find(subject(name), Mentions::Refused)?;
        if let Some(others) = others {
            self.memory.impossible = others;
        }
        if let (None, Some((archive, _))) = (&plan, archive_member(name)) {
            self.around.tell(name, depth, SearchStep::StartedForMember);
            plan = self.find(subject(&name[archive.len()..]), Mentions::Refused)?;
            if plan.is_none() {
                self.around.tell(name, depth, SearchStep::NoneForMember);
            }
        }
        Ok((plan, self.changes))
    }

    pub fn find(&mut self, mut subject: Subject, mentions: Mentions) -> Result<Option<Plan>> {
        check_interrupt()?;
        let (name, depth) = (subject.name, subject.depth);

        let mut plan = self.try_candidates(&mut subject, mentions)?;
        if plan.is_none() && subject.has_refused_mention && mentions == Mentions::Refused {
            self.around.tell(name, depth, SearchStep::TryingMentionedFiles);
            subject = Subject::new(name, subject.target, depth);
            plan = self.try_candidates(&mut subject, Mentions::Accepted)?;
        }
        let step = plan.as_ref().map_or(SearchStep::NotFound, |it| SearchStep::Found(it.rule));
        self.around.tell(name, depth, step);
        Ok(plan)
    }

    /// Two rounds: without links, and with them.
    fn try_candidates(
        &mut self,
        subject: &mut Subject,
        mentions: Mentions,
    ) -> Result<Option<Plan>> {
        let (name, depth) = (subject.name, subject.depth + 1);
        let candidates = self.candidates(name, depth);
        let mut second_round = SmallVec::<[&Candidate; 8]>::new();
        for candidate in &candidates {
            match self.try_rule(candidate, Round { allows_links: false, mentions }, subject)? {
                Supply::Available => return Ok(Some(self.plan(candidate, subject))),
                Supply::NotInThisRound if !self.around.db().rules[candidate.rule].is_terminal => {
                    second_round.push(candidate);
                }
                Supply::NotInThisRound | Supply::Never => {}
            }
        }
        // `-d` shows the second round even if a rule such as `%.c:` has kept all others away.
        if !candidates.is_empty() || (self.chain.is_empty() && !self.index.fallbacks.is_empty()) {
            self.around.tell(name, depth, SearchStep::TryingChains);
        }
        for candidate in second_round {
            let round = Round { allows_links: true, mentions };
            if self.try_rule(candidate, round, subject)? == Supply::Available {
                return Ok(Some(self.plan(candidate, subject)));
            }
        }
        Ok(None)
    }

    pub fn candidates<'n>(&mut self, name: &'n [u8], depth: usize) -> Candidates<'n> {
        let is_followed = self.around.is_followed();
        if is_followed {
            let mut in_use = self.chain.clone();
            in_use.sort_unstable();
            for rule in in_use {
                self.around.tell(name, depth, SearchStep::RuleInUse(rule));
            }
        }
        let ((db, disk), terminals) = (self.around.db_and_disk(), &self.index.terminals);
        // Terminal rules that are sure to fail are left out, unless trying them has a visible
        // effect: in `-d`, or in the prerequisites that a rule without any takes over (see
        // `try_rule`).
        self.index.matching(name, &db.rules, &self.chain, |found| {
            let mut rules = found.iter().map(|it| it.rule).chain(terminals.iter().map(|it| it.0));
            let tries_all = is_followed
                || self.changes.adds_names()
                || needs_parsing(name)
                || name.ends_with(b"/")
                || rules.any(|rule| !db.rules[rule].has_prerequisites());
            let directory = split_for_matching(name).0;
            match tries_all {
                true => u64::MAX,
                false => self.memory.shortcut.live_terminals(directory, terminals, db, disk),
            }
        })
    }

    /// Tries one rule, and leaves in `subject.needs` the prerequisites that were found to be available.
    fn try_rule(
        &mut self,
        candidate: &Candidate,
        round: Round,
        subject: &mut Subject,
    ) -> Result<Supply> {
        let Subject { name, depth, .. } = *subject;
        let step = SearchStep::TryingRule { rule: candidate.rule, stem: candidate.stem };
        self.around.tell(name, depth + 1, step);
        let rules = &self.around.db().rules;
        let rule = rules[candidate.rule].clone();
        if !rule.has_prerequisites() && rules.extra_prerequisites.is_empty() {
            // A rule without prerequisites takes over those that were found for the rule tried before it.
            return Ok(Supply::Available);
        }
        subject.needs.clear();
        let mut needs = Needs::new(&rule, candidate);
        while let Some(mut need) = needs.next(subject, &mut self.around)? {
            let supply = self.supply(&mut need, candidate.rule, round, subject)?;
            if supply != Supply::Available {
                if rule.deferred().is_some() {
                    let lack = (subject.target, need.name);
                    self.memory.deferred_lacks.insert(candidate.rule, lack);
                }
                return Ok(supply);
            }
            subject.needs.push(need);
        }
        Ok(Supply::Available)
    }

    /// Finds out whether one prerequisite of `rule` is available, and gives it a plan if another
    /// rule must make it.
    pub fn supply(
        &mut self,
        need: &mut Need,
        rule: RuleId,
        round: Round,
        subject: &mut Subject,
    ) -> Result<Supply> {
        let Subject { name: sought, target, depth, .. } = *subject;
        let (name, spelling) = (&need.name[..], need.spelling);
        let tell = |around: &mut Surroundings, finding: Finding| {
            let step = SearchStep::Prerequisite { rule, name, spelling, finding };
            around.tell(sought, depth + 1, step);
        };
        self.memory.shortcut.count_probe();
        if self.memory.impossible.contains(name) {
            tell(&mut self.around, Finding::KnownImpossible);
            return Ok(Supply::Never);
        }
        tell(&mut self.around, Finding::Trying);

        let targets = &self.around.db().targets;
        let id = targets.find(name);
        let mention = self.changes.mention(name, id.map(|id| targets[id].flags));
        let flags = mention.unwrap_or_default();
        let is_listed = |(id, target): (_, TargetId)| {
            targets[target].prerequisites.iter().any(|it| it.target == id)
        };
        let ought_to_exist =
            flags.contains(TargetFlags::HAS_RULE) || id.zip(target).is_some_and(is_listed);
        need.is_explicit |= flags.contains(TargetFlags::EXPLICIT);
        if mention.is_some() && !need.is_explicit {
            self.changes.push(Change::Intermediate(name.to_vec()));
        }

        let at_hand = match mention {
            _ if ought_to_exist => Some(Finding::OughtToExist),
            _ if self.exists(name)? => Some(Finding::Exists),
            Some(_) if round.mentions == Mentions::Accepted => Some(Finding::MentionAccepted),
            Some(_) => {
                tell(&mut self.around, Finding::OnlyMentioned);
                subject.has_refused_mention = true;
                None
            }
            None => None,
        };
        let elsewhere = if at_hand.is_none() { self.along_search_paths(name) } else { None };
        if let Some(finding) = at_hand.or(elsewhere.as_deref().map(Finding::OnSearchPath)) {
            tell(&mut self.around, finding);
            return Ok(Supply::Available);
        }
        if !round.allows_links {
            tell(&mut self.around, Finding::Absent);
            return Ok(Supply::NotInThisRound);
        }

        tell(&mut self.around, Finding::SeekingRule { is_explicit: need.is_explicit });
        need.plan = self.find_link(Subject::new(name, None, depth + 1), rule, round)?.map(Box::new);
        if need.plan.is_some() {
            return Ok(Supply::Available);
        }
        if mention.is_none() {
            self.remember_impossible(name);
        }
        tell(&mut self.around, Finding::NoRule);
        Ok(Supply::NotInThisRound)
    }

    fn find_link(&mut self, link: Subject, rule: RuleId, round: Round) -> Result<Option<Plan>> {
        self.chain.push(rule);
        let plan = with_room(self.chain.len(), || self.find(link, round.mentions));
        self.chain.pop();
        plan
    }

    fn exists(&mut self, name: &[u8]) -> Result<bool> {
        let disk = self.around.db_and_disk().1;
        let Some((archive, member)) = archive_member(name) else { return Ok(disk.exists(name)) };
        Ok(disk.member_time(archive, member).map_err(Problem::Archive)?.exists())
    }

    fn along_search_paths(&mut self, name: &[u8]) -> Option<Vec<u8>> {
        let (db, disk) = self.around.db_and_disk();
        let mention = |name: &[u8]| self.changes.mention(name, db.targets.flags_of(name));
        let mentioned =
            if self.changes.adds_names() { Mentioned::OthersToo } else { Mentioned::OnlyTargets };
        let mut locator = Locator { db, disk, index: &mut self.memory.paths };
        locator.along_search_paths(name, mentioned, mention).map(|place| place.path)
    }

    /// A name in a directory that does not exist is tried afresh each time, as `-d` shows.
    fn remember_impossible(&mut self, name: &[u8]) {
        let has_directory = match split_directory(name).0 {
            [] | [b'/'] => true,
            [directory @ .., _] => self.around.db_and_disk().1.exists(directory),
        };
        if has_directory {
            self.memory.impossible.insert(name.to_vec());
        }
    }

    /// The plan for a rule that applies. If the rule is itself inside a chain, the links below it
    /// are entered even though a rule further up may yet fail.
    fn plan(&mut self, candidate: &Candidate, subject: &mut Subject) -> Plan {
        let mut needs = std::mem::take(&mut subject.needs);
        if !self.chain.is_empty() {
            let links = needs.iter_mut().rev().filter_map(Need::take_link);
            links.for_each(|link| self.changes.push(Change::Link(link)));
        }
        let (rule, stem) = (candidate.rule, keep(&candidate.full_stem()));
        let first_peer = self.changes.peers;
        for (pattern, other) in self.around.db().rules[rule].targets.iter().enumerate() {
            if pattern != candidate.pattern {
                let mut name = Vec::new();
                other.fill(stem, &mut name);
                self.changes.push(Change::Peer { name, rule, pattern });
            }
        }
        let peers = first_peer..self.changes.peers;
        let (pattern, expanded_for) = (candidate.pattern, subject.target);
        Plan { rule, pattern, stem, needs, peers, expanded_for }
    }
}
