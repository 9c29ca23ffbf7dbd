//! Following one make's dry run, and recording each target that has work to do.

use std::io;
use std::rc::Rc;

use super::answer::Why;
use super::journal::WhyJournal;
use super::record::{Facts, Key, Kind, Line, Reason, Record, Work};
use crate::db::{Database, Modes, Target, TargetFlags, TargetId};
use crate::events::{Event, Listener, Scene, Step};
use crate::exec::JobStep;
use crate::fs::Mtime;
use crate::graph::RemadeElsewhere;
use crate::options::Options;
use crate::os::process::Exit;
use crate::report::journal::Journal;
use crate::report::place::Place;
use crate::report::safe::unicode;
use crate::states::States;
use crate::text::{HashMap, HashSet};
use crate::verdict::{self, Relation, Verdict};

pub struct WhyRecorder {
    journal: WhyJournal,
    process: u32,
    keys: HashMap<TargetId, Key>,
    /// The target that is being remade. The dry run has one at a time.
    remaking: Option<Remaking>,
}

struct Remaking {
    reasons: Vec<Reason>,
    work: Work,
    sub_goals: Vec<Key>,
}

impl Remaking {
    fn because(reasons: Vec<Reason>) -> Self {
        Self { reasons, work: Work::None, sub_goals: Vec::new() }
    }
}

impl WhyRecorder {
    pub fn new(journal: Rc<Journal>, directory: Vec<u8>) -> Self {
        let (journal, process) = (WhyJournal::new(journal, directory), std::process::id());
        Self { journal, process, keys: HashMap::default(), remaking: None }
    }

    pub fn assume_new(&mut self, names: &[Vec<u8>]) {
        names.iter().for_each(|name| self.journal.write(Line::AssumedNew(self.journal.path(name))));
    }

    pub fn remade_files(&self) -> RemadeElsewhere {
        self.journal.remade_files()
    }

    /// Records that this sub-make has ended, and what its goals were.
    pub fn report(&mut self, db: &Database, goals: &[TargetId], level: u32) -> io::Result<()> {
        let goals = goals.iter().flat_map(|&goal| self.keys_of(db, goal)).collect();
        self.journal.write(Line::Ended { level, goals });
        self.journal.error.take().map_or(Ok(()), Err)
    }

    /// Draws the conclusions from what all makes have recorded.
    pub fn answer(&mut self, db: &Database, goals: &[TargetId], restarts: u32) -> io::Result<Why> {
        let lines = self.journal.read_all();
        let named = |&goal| (unicode(db.targets[goal].name), self.keys_of(db, goal).collect());
        let why = Why::new(lines, self.journal.path(b"."), goals.iter().map(named), restarts);
        self.journal.error.take().map_or(Ok(why), Err)
    }

    fn keys_of(&self, db: &Database, id: TargetId) -> impl Iterator<Item = Key> {
        db.targets.rules_of(db.targets.current(id)).filter_map(|rule| self.keys.get(&rule).copied())
    }

    /// Every reason that holds, where the verdict gives only the first.
    fn reasons(
        &self,
        scene: &Scene,
        id: TargetId,
        facts: &verdict::Facts,
        first: verdict::Reason,
    ) -> Vec<Reason> {
        let mut reasons = Vec::from_iter(match first {
            verdict::Reason::Phony => Some(Reason::plain(Kind::Phony)),
            verdict::Reason::Missing => Some(Reason::plain(Kind::Missing)),
            verdict::Reason::PeerMissing(peer) => {
                Some(Reason::about(Kind::Missing, self.journal.path(scene.db.targets[peer].name)))
            }
            _ => None,
        });
        let is_blamed = |input: &&verdict::Input| {
            !facts.age.is_missing()
                && matches!(facts.relation(input), Relation::Newer | Relation::Missing)
        };
        let blamed = facts.inputs.iter().filter(is_blamed);
        reasons.extend(blamed.map(|input| self.blame(scene, input.target, scene.states[id].time)));
        reasons.extend(facts.is_unconditional().then(|| Reason::plain(Kind::DoubleColon)));
        reasons.extend(
            (first == verdict::Reason::AlwaysMake).then(|| Reason::plain(Kind::AlwaysMake)),
        );
        self.refine(scene, id, reasons)
    }

    /// Why a prerequisite makes a target with the time `than` out of date.
    fn blame(
        &self,
        &Scene { db, states, .. }: &Scene,
        id: TargetId,
        than: Option<Mtime>,
    ) -> Reason {
        let prerequisite = &db.targets[id];
        let (path, has_work) =
            (self.journal.path(prerequisite.name), self.keys_of(db, id).next().is_some());
        match (states[id].time, than) {
            (Some(Mtime::At(time)), Some(Mtime::At(than))) => {
                let seconds = time.saturating_sub(than) as f64 / Mtime::SECOND as f64;
                Reason { newer_by_seconds: Some(seconds), ..Reason::about(Kind::Newer, path) }
            }
            (Some(Mtime::VeryNew), _) if !has_work && !self.journal.is_remade(&path) => {
                Reason::about(Kind::AssumedNew, path)
            }
            (Some(Mtime::Missing), _) if !has_work || is_mere_name(prerequisite) => {
                Reason::about(Kind::Forced, unicode(prerequisite.name))
            }
            _ => Reason::about(Kind::Remade, path),
        }
    }

    /// Corrects the reason for a missing file. If no rule makes the file, that is the reason. An
    /// intermediate file is normally missing, so its prerequisites are blamed instead.
    fn refine(&self, scene: &Scene, id: TargetId, reasons: Vec<Reason>) -> Vec<Reason> {
        let Scene { db, states, lineage, .. } = *scene;
        let target = &db.targets[id];
        if target.has_no_rule() {
            return vec![Reason::plain(Kind::NoRule)];
        }
        if !is_absent_intermediate(id, db, states) {
            return reasons;
        }
        let ancestors = std::iter::successors(lineage.parent(id), |&it| lineage.parent(it));
        let mut ancestors = ancestors.take(db.targets.len());
        let than = ancestors
            .find(|&it| !is_absent_intermediate(it, db, states))
            .and_then(|it| states[it].time);
        let than = than.filter(|than| than.exists());
        let newer = (target.edges().filter(|it| !it.is_order_only()))
            .filter(|it| than.is_some() && states[it.target].time > than);
        let mut found: Vec<_> = newer.map(|it| self.blame(scene, it.target, than)).collect();
        let is_kept = target.is(TargetFlags::SECONDARY) || db.is(Modes::ALL_SECONDARY);
        if found.is_empty() {
            found.push(Reason::plain(if is_kept { Kind::Missing } else { Kind::Intermediate }));
        }
        found
    }

    fn job(&mut self, scene: &Scene, id: TargetId, step: JobStep) {
        let Some(remaking) = &mut self.remaking else { return };
        let work = match step {
            JobStep::Pretended => Work::Commands,
            JobStep::CommandEnded(_, exit) => {
                let sub_goals = self.journal.catch_up();
                remaking.sub_goals.extend(sub_goals.iter().flatten());
                match sub_goals {
                    _ if exit != Exit::SUCCESS => Work::Failed,
                    Some(_) => Work::SubMake,
                    // A `+` line, or a make that is not rmake.
                    None => Work::Commands,
                }
            }
            // Make looks next at the other targets of this recipe, which must count as remade by
            // then.
            JobStep::Finished => return self.end_remaking(scene, id),
            _ => return,
        };
        remaking.work = remaking.work.max(work);
    }

    fn end_remaking(&mut self, scene: &Scene, id: TargetId) {
        if let Some(remaking) = self.remaking.take() {
            self.record(scene, id, remaking);
        }
    }

    /// The records of the prerequisites, also those beyond intermediates that were not made.
    fn needs(&self, &Scene { db, states, .. }: &Scene, id: TargetId) -> Vec<Key> {
        let mut needs = Vec::new();
        let mut owners = [db.targets[id].peers(), &[id]].concat();
        let mut passed = HashSet::default();
        while let Some(owner) = owners.pop() {
            for prerequisite in db.targets[owner].edges().map(|it| it.target) {
                needs.extend(self.keys_of(db, prerequisite));
                if !states[prerequisite].is_done() && passed.insert(prerequisite) {
                    owners.push(prerequisite);
                }
            }
        }
        needs
    }

    fn record(&mut self, scene: &Scene, id: TargetId, remaking: Remaking) {
        let db = scene.db;
        let Remaking { reasons, work, sub_goals } = remaking;
        let (target, needs) = (&db.targets[id], [self.needs(scene, id), sub_goals].concat());
        let has_no_rule = reasons.iter().any(|reason| reason.kind == Kind::NoRule);
        if work < Work::Commands && needs.is_empty() && !has_no_rule {
            return;
        }
        let certain = reasons.iter().any(|reason| match (reason.kind, &reason.file) {
            (Kind::Remade, Some(file)) => self.journal.is_remade(file),
            (kind, _) => !kind.is_permanent(),
        });
        let path = |name| self.journal.path(name);
        let file = (!target.is(TargetFlags::PHONY)).then(|| path(target.name));
        let peers: Vec<_> = target.peers().iter().map(|&it| path(db.targets[it].name)).collect();
        let location =
            target.location.map(|at| Place { file: path(at.file.name()), line: at.line });
        let (name, directory) = (unicode(target.name), path(b"."));

        let key = (self.process, self.keys.len());
        self.keys.insert(id, key);
        if work == Work::Commands {
            self.keys.extend(target.peers().iter().map(|&peer| (peer, key)));
            let made = file.iter().chain(&peers).filter(|_| certain);
            made.for_each(|path| self.journal.write(Line::Remade(path.clone())));
        }
        let facts = Facts { name, directory, file, location, work, certain, reasons };
        self.journal.write(Line::Target(Box::new(Record { key, needs, peers, facts })));
    }
}

/// Whether making the target creates no file.
fn is_mere_name(target: &Target) -> bool {
    target.is(TargetFlags::PHONY) || target.recipe.is_none()
}

fn is_absent_intermediate(id: TargetId, db: &Database, states: &States) -> bool {
    let target = &db.targets[id];
    target.is(TargetFlags::INTERMEDIATE)
        && !target.is(TargetFlags::PHONY)
        && states[id].time == Some(Mtime::Missing)
}

impl Listener for WhyRecorder {
    fn is_interested(&self, _: &Options) -> bool {
        true
    }

    fn hear(&mut self, event: Event, scene: &mut Scene) {
        match event {
            Event::Verdict { target, facts, verdict: Verdict::Stale(reason), .. } => {
                self.remaking = Some(Remaking::because(self.reasons(scene, target, facts, reason)));
            }
            Event::Verdict { target, .. } => {
                self.record(scene, target, Remaking::because(Vec::new()))
            }
            Event::Walk { target, step: Step::Remade(_), .. } => self.end_remaking(scene, target),
            Event::Job { target, step } => self.job(scene, target, step),
            _ => {}
        }
    }
}
