//! Following one make's dry run, and recording each target that has work to do.

use std::io;
use std::rc::Rc;

use super::answer::Why;
use super::journal::WhyJournal;
use super::reasons::{Inquiry, Prediction};
use super::record::{Change, Gap, Key, Kind, Line, Outlook, Reason, Record, TargetFacts, Work};
use crate::db::{Database, TargetFlags, TargetId};
use crate::events::{Event, Listener, Scene, Step};
use crate::exec::JobStep;
use crate::exec::preview::{Doubt, Impact, Preview};
use crate::fs::Mtime;
use crate::graph::RemadeElsewhere;
use crate::os::journal::{Journal, entries};
use crate::report::{Place, unicode};
use crate::text::{HashMap, HashSet, Location};
use crate::verdict::Verdict;

pub struct WhyRecorder {
    journal: WhyJournal,
    keys: HashMap<TargetId, Key>,
    records: usize,
    predictions: HashMap<TargetId, Prediction>,
    /// The targets whose recipes may write some file, themselves or through a sub-make that `is_loose`.
    writers: HashSet<TargetId>,
    /// Some recipe may write files that no rule names.
    is_loose: bool,
    /// The target that is being remade. The dry run has one at a time.
    remaking: Option<Remaking>,
}

struct Remaking {
    target: TargetId,
    reasons: Vec<Reason>,
    time_before: Mtime,
    is_needed: bool,
    work: Work,
    impact: Impact,
    sub_goals: Vec<Key>,
    has_loose_sub_make: bool,
    /// For each recipe line, the files that decide which sub-makes it starts.
    inputs: Vec<(Option<Location>, Vec<Vec<u8>>)>,
}

impl Remaking {
    fn of(target: TargetId, scene: &Scene) -> Self {
        Self {
            target,
            reasons: Vec::new(),
            time_before: scene.states[target].time.unwrap_or(Mtime::Missing),
            is_needed: true,
            work: Work::None,
            impact: Impact::Nothing,
            sub_goals: Vec::new(),
            has_loose_sub_make: false,
            inputs: Vec::new(),
        }
    }

    /// `None` if the target is up to date.
    fn outlook(&self) -> Option<Outlook> {
        let is_news = |reason: &Reason| reason.certain && !reason.kind.is_permanent();
        match &self.reasons[..] {
            [] => None,
            _ if !self.is_needed => Some(Outlook::May),
            reasons if reasons.iter().any(is_news) => Some(Outlook::Will),
            // A forced recipe may look at `$?`, and have commands only because of a guess.
            reasons if reasons.iter().all(|reason| reason.certain) => Some(Outlook::Always),
            _ => Some(Outlook::May),
        }
    }

    fn note(&mut self, work: Work, impact: Impact) {
        (self.work, self.impact) = (self.work.max(work), self.impact.max(impact));
    }
}

impl WhyRecorder {
    pub fn new(journal: Rc<Journal>, directory: Vec<u8>) -> Self {
        let (keys, records, predictions, writers, is_loose, remaking) = Default::default();
        let journal = WhyJournal::new(journal, directory);
        Self { journal, keys, records, predictions, writers, is_loose, remaking }
    }

    /// Notes the files that `-W` names. `::` targets are skipped, since `-W` does not affect their
    /// written rules.
    pub fn assume_new(&mut self, db: &Database, names: &[Vec<u8>]) {
        let has_colons =
            |name| db.targets.find(name).is_some_and(|id| db.targets[id].first_rule.is_some());
        for name in names.iter().filter(|name| !has_colons(name)) {
            self.journal.write(Line::Changed(self.journal.path(name), Change::No));
        }
    }

    pub fn remade_files(&self) -> RemadeElsewhere {
        self.journal.remade_files()
    }

    /// Notes a gap if a build would remake this makefile, since the dry run cannot know what the
    /// new one would say.
    pub fn note_makefile(&mut self, db: &Database, id: TargetId) {
        let mut predictions =
            db.targets.rules_of(id).filter_map(|rule| self.predictions.get(&rule));
        if predictions.any(|prediction| prediction.change == Change::Surely) {
            self.note_gap(db, Some(id), db.targets[id].location, Doubt::MakefileRemade);
        }
    }

    /// Records that this sub-make has ended, and what its goals were.
    pub fn report(&mut self, db: &Database, goals: &[TargetId]) -> io::Result<()> {
        let goals = goals.iter().flat_map(|&goal| self.keys_of(db, goal)).collect();
        let parent = std::os::unix::process::parent_id();
        self.journal.write(Line::Ended { parent, goals, is_loose: self.is_loose });
        self.journal.error.take().map_or(Ok(()), Err)
    }

    /// Draws the conclusions from what all makes have recorded.
    pub fn answer(&mut self, db: &Database, goals: &[TargetId], restarts: u32) -> io::Result<Why> {
        let lines = entries(&self.journal.read(0)).collect();
        let named = |&goal| (unicode(db.targets[goal].name), self.keys_of(db, goal).collect());
        let why = Why::new(lines, self.journal.path(b"."), goals.iter().map(named), restarts);
        self.journal.error.take().map_or(Ok(why), Err)
    }

    fn keys_of(&self, db: &Database, id: TargetId) -> impl Iterator<Item = Key> {
        db.targets.rules_of(db.targets.current(id)).filter_map(|rule| self.keys.get(&rule).copied())
    }

    fn inquiry<'a>(&'a self, &Scene { db, states, lineage, .. }: &'a Scene) -> Inquiry<'a> {
        Inquiry { db, states, lineage, journal: &self.journal, predictions: &self.predictions }
    }

    fn place(&self, at: Option<Location>) -> Option<Place> {
        at.map(|at| Place::in_directory(at, &self.journal.directory))
    }

    fn note_gap(&mut self, db: &Database, id: Option<TargetId>, at: Option<Location>, kind: Doubt) {
        let target = id.map(|id| unicode(db.targets[id].name));
        self.journal.write(Line::Gap(Gap { kind, location: self.place(at), target }));
    }

    fn job(&mut self, scene: &Scene, id: TargetId, step: JobStep) {
        let Some(remaking) = &mut self.remaking else { return };
        match step {
            JobStep::Previewed(at, Preview { makes, impact, inputs, .. }) => {
                let work = match impact {
                    Impact::Nothing | Impact::Prints if !makes.is_empty() => Work::SubMake,
                    Impact::Nothing => Work::None,
                    _ => Work::Commands,
                };
                remaking.note(work, *impact);
                remaking.inputs.extend((!inputs.is_empty()).then(|| (at, inputs.clone())));
                if !makes.is_empty() {
                    let is_certain =
                        remaking.is_needed && remaking.reasons.iter().any(|it| it.certain);
                    self.journal.write(Line::Starting { parent: std::process::id(), is_certain });
                }
            }
            JobStep::CommandEnded(..) => {
                let ended = self.journal.catch_up();
                remaking.sub_goals.extend(ended.goals);
                remaking.has_loose_sub_make |= ended.is_loose;
            }
            JobStep::SubMakeFailed { at, is_excused } => {
                remaking
                    .note(if is_excused { Work::Commands } else { Work::Failed }, Impact::Nothing);
                remaking.has_loose_sub_make = true;
                self.note_gap(scene.db, Some(id), at, Doubt::SubMakeFailed);
            }
            // Make looks next at the other targets of this recipe, which must count as remade by
            // then.
            JobStep::Finished => self.end_remaking(scene),
            _ => {}
        }
    }

    fn end_remaking(&mut self, scene: &Scene) {
        let Some(remaking) = self.remaking.take() else { return };
        let own_file = self.journal.path(scene.db.targets[remaking.target].name);
        for (at, inputs) in &remaking.inputs {
            let mut paths = inputs.iter().map(|it| unicode(it)).filter(|path| *path != own_file);
            if paths.any(|path| self.journal.change_of(&path) == Some(Change::Surely)) {
                self.note_gap(scene.db, Some(remaking.target), *at, Doubt::NeedsRemadeFile);
            }
        }
        self.record(scene, remaking);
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

    /// What becomes of the target's file.
    fn change(&self, db: &Database, remaking: &Remaking) -> Change {
        let target = &db.targets[remaking.target];
        // Make reads a file's time again after any recipe. So even a recipe that does nothing, as
        // for a file behind a stamp, lets make see what another recipe has done to the file.
        let follows_writer = || {
            remaking.has_loose_sub_make
                || target.edges().any(|it| self.writers.contains(&it.target))
        };
        match (remaking.outlook(), remaking.impact) {
            (None, _) => Change::No,
            _ if target.is(TargetFlags::PHONY) || target.recipe.is_none() => Change::No,
            (Some(Outlook::Will), Impact::Writes) => Change::Surely,
            (Some(Outlook::Will), Impact::MayWrite | Impact::Compares)
                if !remaking.time_before.exists() =>
            {
                Change::Surely
            }
            (_, impact) if impact >= Impact::MayWrite || follows_writer() => Change::Maybe,
            _ => Change::No,
        }
    }

    fn record(&mut self, scene: &Scene, remaking: Remaking) {
        let (db, id) = (scene.db, remaking.target);
        let (outlook, change) = (remaking.outlook(), self.change(db, &remaking));
        let Remaking { reasons, time_before, is_needed, work, impact, sub_goals, .. } = remaking;
        let (target, needs) = (&db.targets[id], [self.needs(scene, id), sub_goals].concat());
        let has_no_rule = reasons.iter().any(|reason| reason.kind == Kind::NoRule);
        if work < Work::Commands && needs.is_empty() && !has_no_rule {
            return;
        }
        let writes = impact >= Impact::MayWrite;
        self.writers.extend((writes || remaking.has_loose_sub_make).then_some(id));
        // A missing target may be a phony one that is not declared.
        self.is_loose |= remaking.has_loose_sub_make || (writes && !time_before.exists());

        let path = |name| self.journal.path(name);
        let peers = || target.peers().iter().copied().filter(|&peer| peer != id);
        let facts = TargetFacts {
            name: unicode(target.name),
            directory: path(b"."),
            file: (!target.is(TargetFlags::PHONY)).then(|| path(target.name)),
            location: self.place(target.location),
            work,
            certain: outlook == Some(Outlook::Will),
            outlook,
            changes_file: change,
            also_makes: peers().map(|it| path(db.targets[it].name)).collect(),
            reasons,
        };
        let key = (std::process::id(), self.records);
        self.records += 1;
        let made_too = peers().filter(|_| work >= Work::Commands);
        let made_too = made_too.map(|it| (it, scene.states[it].time.unwrap_or(Mtime::VeryNew)));
        for (made, time_before) in made_too.chain([(id, time_before)]) {
            self.keys.insert(made, key);
            self.predictions.insert(made, Prediction { change, time_before, is_needed });
        }
        for path in facts.file.iter().chain(&facts.also_makes).filter(|_| change != Change::No) {
            self.journal.write(Line::Changed(path.clone(), change));
        }
        self.journal.write(Line::Target(Box::new(Record { key, needs, facts })));
    }
}

impl Listener for WhyRecorder {
    fn hear(&mut self, event: Event, scene: &mut Scene) {
        match event {
            Event::Verdict { target, depth, facts, verdict: Verdict::Stale(first) } => {
                let inquiry = self.inquiry(scene);
                let needed_by = scene.lineage.parent(target).filter(|_| depth > 0);
                self.remaking = Some(Remaking {
                    reasons: inquiry.reasons(target, needed_by, facts, first),
                    is_needed: self.journal.is_certain && inquiry.is_needed(target, needed_by),
                    ..Remaking::of(target, scene)
                });
            }
            Event::Verdict { target, .. } => {
                let reasons = self.inquiry(scene).hidden_reasons(target);
                let work = if reasons.is_empty() { Work::None } else { Work::Commands };
                self.record(scene, Remaking { reasons, work, ..Remaking::of(target, scene) });
            }
            Event::Walk { step: Step::Remade(_), .. } => self.end_remaking(scene),
            Event::Job { target, step } => self.job(scene, target, step),
            Event::Doubt(at, doubt) => {
                self.note_gap(scene.db, self.remaking.as_ref().map(|it| it.target), at, doubt);
            }
            Event::WouldWrite(path) => {
                if let Some(remaking) = &mut self.remaking
                    && self.journal.path(scene.db.targets[remaking.target].name) == unicode(path)
                {
                    remaking.note(Work::Commands, Impact::Writes);
                }
            }
            _ => {}
        }
    }
}
