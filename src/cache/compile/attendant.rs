//! The cache's part while a recipe runs: it looks compilations up as steps, and hosts *guests*. A guest is a make
//! within the recipe, which cannot watch its own commands and has this make do it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};

use serde::{Deserialize, Serialize};

use super::compilation::CompileStep;
use super::direct::DirectStep;
use super::fingerprint::Layouts;
use super::steps::{Recipe, Steps};
use crate::cache::disk::Project;
use crate::cache::format::{CacheJob, Environment, JobKind};
use crate::cache::miss::{Keeper, Sightings, Witness};
use crate::cache::sharing::{Neighbour, News};
use crate::os::observe::{Attendant, Starting, Step, Touched};
use crate::os::status::{Kind, Status};
use crate::os::streams::Layout;
use crate::os::{files, program};
use crate::text::fits_any;
use crate::text::path::{absolute, join};
use crate::tools::compilation::{Compilation, STAGE_PLACES, scanned_source};
use crate::tools::{probes, profile, test_runners};

/// The facts about a recipe that its attendant needs. A guest make sends them to its host.
#[derive(Clone, Serialize, Deserialize)]
pub struct Card {
    pub project: Vec<u8>,
    pub neighbour: Neighbour,
    pub is_parallel: bool,
    pub is_vouched: bool,
    pub private_variables: Vec<(Vec<u8>, Vec<u8>)>,
}

pub struct RecipeAttendant {
    keeper: Arc<Keeper>,
    layouts: Arc<Layouts>,
    card: Card,
    pub witness: Arc<Witness>,
    steps: Arc<Mutex<Steps>>,
    /// The innermost `--run` or `.CACHE` job that the recipe is part of, or is itself.
    action: Option<Neighbour>,
    has_guests: AtomicBool,
}

impl RecipeAttendant {
    /// If a guest make runs this recipe, `outer` is the attendant of the recipe that runs the guest.
    pub fn new(
        keeper: Arc<Keeper>,
        layouts: Arc<Layouts>,
        card: Card,
        outer: Option<&Self>,
    ) -> Self {
        let neighbours = card.is_parallel.then(|| keeper.neighbours.clone());
        let hashes = keeper.finder.stores.hashes.clone();
        let witness = Witness::new(hashes, card.project.clone(), card.neighbour, neighbours);
        let witness = Arc::new(witness.within(outer.map(|it| it.witness.clone())));
        let action = card.is_vouched.then_some(card.neighbour).or(outer.and_then(|it| it.action));
        let (steps, has_guests) = Default::default();
        Self { keeper, layouts, card, witness, steps, action, has_guests }
    }

    /// For a line that runs make and is never stored. It only lets that make be a guest.
    pub fn only_hosting(self) -> Self {
        self.witness.leave();
        Self { has_guests: true.into(), ..self }
    }

    /// Whether a make of this build has run within the recipe.
    pub fn has_guests(&self) -> bool {
        self.has_guests.load(Ordering::Relaxed)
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
            && (matches!(kind, JobKind::Vouched) || !project.holds(&program.path))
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

    /// The step for a compiler. Its object must be in the project, and make must be able to run the same compiler.
    fn compilation(&self, starting: &Starting) -> Option<Box<dyn Step>> {
        let program = starting.program;
        let compilation = Compilation::of(program)?;
        (self.action.is_none() || !probes::is_probe(program)).then_some(())?;
        let job = self.job(JobKind::Compilation(Vec::new()), &compilation.object, starting)?;
        let found = program::find(&program.arguments[0], job.environment.get(b"PATH")).ok()?;
        let found = if found.starts_with(b"/") { found } else { join(&program.directory, &found) };
        // If a source is a pipe, the preprocessor would consume what the compiler is to read.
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
        Some(Box::new(DirectStep::new(self.for_step(), Some(compiler.clone()), job)))
    }

    fn test(&self, starting: &Starting) -> Option<Box<dyn Step>> {
        let (program, ctest) = (starting.program, starting.starter?);
        (self.action.is_some() && test_runners::is_ctest_test(program, ctest)).then_some(())?;
        let mut job = self.job(JobKind::Vouched, &program.arguments.join(&b' '), starting)?;
        job.is_parallel |= test_runners::may_run_side_by_side(ctest)
            || job.environment.get(test_runners::PARALLEL_VARIABLE).is_some();
        Some(Box::new(DirectStep::new(self.for_step(), None, job)))
    }
}

impl Attendant for RecipeAttendant {
    fn before_use(&self, file: &Touched) {
        self.witness.before_use(file);
    }

    fn step(&self, starting: &Starting) -> Option<Box<dyn Step>> {
        self.test(starting).or_else(|| self.compilation(starting)).or_else(|| self.scan(starting))
    }

    fn introduction(&self) -> Vec<u8> {
        postcard::to_stdvec(&self.card).expect("a vector takes any bytes")
    }

    /// Accepts a make of this build as a guest. Unless the user vouches for the recipe, it is then not stored, and what
    /// is written counts for the guest's jobs.
    fn welcome(&self, build: &[u8]) -> Option<Vec<u8>> {
        (build == self.keeper.shared.name()).then_some(())?;
        if !self.has_guests.swap(true, Ordering::Relaxed) {
            self.keeper.shared.tally.update(|it| it.at_work = it.at_work.saturating_sub(1));
            if !self.card.is_vouched {
                self.witness.leave();
            }
        }
        postcard::to_stdvec(&self.action).ok()
    }

    fn hear(&self, news: &[u8]) {
        match postcard::from_bytes(news) {
            Ok(News::Line(line)) => self.keeper.shared.warn(line),
            Ok(news) => self.witness.take_news(&news),
            Err(_) => {}
        }
    }

    fn for_guest(&self, introduction: &[u8]) -> Option<Arc<dyn Attendant>> {
        let card = postcard::from_bytes(introduction).ok()?;
        Some(Arc::new(Self::new(self.keeper.clone(), self.layouts.clone(), card, Some(self))))
    }

    fn report(&self) -> Vec<u8> {
        let report = (&*self.witness.seen(), &*self.steps(), self.has_guests());
        postcard::to_stdvec(&report).expect("a vector takes any bytes")
    }

    fn take_report(&self, report: &[u8]) {
        let Ok((seen, more, has_guests)) = postcard::from_bytes::<(Sightings, Steps, bool)>(report)
        else {
            return;
        };
        self.witness.seen().add_later(seen);
        self.steps().add(more);
        self.has_guests.fetch_or(has_guests, Ordering::Relaxed);
        if has_guests && !self.card.is_vouched {
            self.witness.leave();
        }
    }
}
