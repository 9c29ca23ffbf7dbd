//! The cache's part while a recipe runs: it makes steps of compilations, and hosts the makes within.

use std::sync::{Arc, Mutex, MutexGuard};

use serde::{Deserialize, Serialize};

use super::compilation::CompileStep;
use super::fingerprint::Layouts;
use super::scan::ScanStep;
use super::steps::{Recipe, Steps};
use crate::cache::disk::Project;
use crate::cache::format::{CacheJob, Environment, JobKind};
use crate::cache::miss::{Keeper, Sightings, Witness};
use crate::cache::sharing::Neighbour;
use crate::os::observe::{Attendant, Starting, Step, Touched};
use crate::os::status::{Kind, Status};
use crate::os::streams::Layout;
use crate::os::{files, program};
use crate::text::fits_any;
use crate::text::path::{absolute, join};
use crate::tools::compilation::{Compilation, STAGE_PLACES, scanned_source};
use crate::tools::profile;

/// What has to be known of a recipe, also to the make that hosts the one that runs it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Card {
    pub project: Vec<u8>,
    pub neighbour: Neighbour,
    pub is_parallel: bool,
    pub private_variables: Vec<(Vec<u8>, Vec<u8>)>,
}

pub struct RecipeAttendant {
    keeper: Arc<Keeper>,
    layouts: Arc<Layouts>,
    card: Card,
    pub witness: Arc<Witness>,
    steps: Arc<Mutex<Steps>>,
}

impl RecipeAttendant {
    pub fn new(keeper: Arc<Keeper>, layouts: Arc<Layouts>, card: Card) -> Self {
        let neighbours = card.is_parallel.then(|| keeper.neighbours.clone());
        let hashes = keeper.finder.stores.hashes.clone();
        let witness = Witness::new(hashes, card.project.clone(), card.neighbour, neighbours);
        Self { keeper, layouts, card, witness: Arc::new(witness), steps: Arc::default() }
    }

    pub fn steps(&self) -> MutexGuard<'_, Steps> {
        self.steps.lock().expect("no thread panics")
    }

    /// `None` unless its command alone says what the program does.
    fn job(&self, kind: JobKind, target: &[u8], starting: &Starting) -> Option<CacheJob> {
        let (program, project) = (starting.program, self.project());
        let environment = Environment::new((starting.environment)().iter().map(Vec::as_slice));
        let is_steered =
            environment.iter().any(|it| fits_any(profile::STEERING, it.0) && !it.1.is_empty());
        let is_plain = project.0 == self.card.project
            && !self.witness.has_left()
            && !project.holds(&program.path)
            && !is_steered;
        is_plain.then(|| CacheJob {
            kind,
            directory: program.directory.clone(),
            names: vec![absolute(target, &program.directory)],
            commands: vec![program.arguments.clone()],
            environment,
            private_variables: self.card.private_variables.clone(),
            layout: Layout { are_joined: true, out_is_terminal: false, err_is_terminal: false },
            is_parallel: self.card.is_parallel,
        })
    }

    fn project(&self) -> Project<'_> {
        Project(&self.keeper.finder.stores.setting.project)
    }

    fn for_step(&self) -> Recipe {
        let witness = Arc::new(self.witness.for_step());
        Recipe { keeper: self.keeper.clone(), steps: self.steps.clone(), witness }
    }

    /// Its object must be in the project, and make must be able to run the same compiler.
    fn compilation(&self, starting: &Starting) -> Option<Box<dyn Step>> {
        let program = starting.program;
        let compilation = Compilation::of(program)?;
        let job = self.job(JobKind::Compilation(Vec::new()), &compilation.object, starting)?;
        let found = program::find(&program.arguments[0], job.environment.get(b"PATH")).ok()?;
        let found = if found.starts_with(b"/") { found } else { join(&program.directory, &found) };
        // The preprocessor would take from it what the compiler is to get.
        let is_pipe = |name| {
            Status::behind(&absolute(name, &program.directory))
                .is_some_and(|it| it.kind == Kind::Other)
        };
        let is_plain = self.project().holds(job.target())
            && !job.environment.iter().any(|it| fits_any(STAGE_PLACES, it.0) && !it.1.is_empty())
            && !compilation.named_sources().any(is_pipe)
            && files::real_path(&found)? == *program.path;
        is_plain.then_some(())?;
        Some(Box::new(CompileStep {
            recipe: self.for_step(),
            layouts: self.layouts.clone(),
            program: program.clone(),
            job: Some(job),
            state: None,
        }))
    }

    fn scan(&self, starting: &Starting) -> Option<Box<dyn Step>> {
        let compiler = starting.starter.filter(|it| !self.project().holds(&it.path))?;
        let job = self.job(JobKind::Scan, scanned_source(starting.program, compiler)?, starting)?;
        Some(Box::new(ScanStep::new(self.for_step(), compiler.clone(), job)))
    }
}

impl Attendant for RecipeAttendant {
    fn before_use(&self, file: &Touched) {
        self.witness.before_use(file);
    }

    fn step(&self, starting: &Starting) -> Option<Box<dyn Step>> {
        self.compilation(starting).or_else(|| self.scan(starting))
    }

    fn introduction(&self) -> Vec<u8> {
        postcard::to_stdvec(&self.card).expect("a vector takes any bytes")
    }

    /// A recipe that runs make is not stored, and leaves the writing to the jobs of that make.
    fn welcome(&self, build: &[u8]) -> bool {
        let is_own = build == self.keeper.shared.name();
        if is_own && !self.witness.has_left() {
            self.keeper.shared.tally.update(|it| it.at_work = it.at_work.saturating_sub(1));
            self.witness.leave();
        }
        is_own
    }

    fn for_guest(&self, introduction: &[u8]) -> Option<Arc<dyn Attendant>> {
        let card = postcard::from_bytes(introduction).ok()?;
        Some(Arc::new(Self::new(self.keeper.clone(), self.layouts.clone(), card)))
    }

    fn report(&self) -> Vec<u8> {
        let report = (&*self.witness.seen(), &*self.steps(), self.witness.has_left());
        postcard::to_stdvec(&report).expect("a vector takes any bytes")
    }

    fn take_report(&self, report: &[u8]) {
        if let Ok((seen, more, has_left)) = postcard::from_bytes::<(Sightings, Steps, bool)>(report)
        {
            self.witness.seen().add_later(seen);
            self.steps().add(more);
            if has_left {
                self.witness.leave();
            }
        }
    }
}
