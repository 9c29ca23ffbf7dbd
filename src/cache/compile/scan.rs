//! One source of a command such as `cc -MM *.c`, which prints what each of them includes.
//!
//! The compiler starts a process for each. That is looked up like a recipe, by the files that it
//! has read, so after an edit only the sources that it reaches are scanned again.

use std::sync::Arc;

use super::steps::{Recipe, uses};
use crate::cache::disk::Project;
use crate::cache::format::{CacheJob, Fact};
use crate::cache::hit::{Hit, HitUse};
use crate::cache::miss::{Begun, Ended};
use crate::os::observe::{Attendant, Printing, StandIn, Step, Trace};
use crate::os::process::Exit;
use crate::os::streams::{Layout, Printed};
use crate::os::system;
use crate::tools::Program;

pub struct ScanStep {
    recipe: Recipe,
    /// What the user has called. Its options decide the profile.
    compiler: Program,
    /// Until it has been looked up.
    job: Option<CacheJob>,
    state: Option<LookedUp>,
}

struct LookedUp {
    begun: Begun,
    hit: Option<Hit>,
    /// When the look-up began, in microseconds.
    start: u64,
}

impl ScanStep {
    pub fn new(recipe: Recipe, compiler: Program, job: CacheJob) -> Self {
        Self { recipe, compiler, job: Some(job), state: None }
    }
}

impl Step for ScanStep {
    fn attendant(&self) -> Arc<dyn Attendant> {
        self.recipe.witness.clone()
    }

    fn printing(&self) -> Printing {
        Printing::Both
    }

    fn look_up(&mut self, layout: Layout) -> Option<StandIn> {
        let (start, job) = (system::microseconds(), CacheJob { layout, ..self.job.take()? });
        let Recipe { keeper, witness, .. } = &self.recipe;
        let (finder, setting) = (&keeper.finder, &keeper.finder.stores.setting);
        let key = job.key(setting);
        let hit = finder.stores.find(&job, key).ok();
        let used = hit.as_ref().filter(|_| finder.hit_use == HitUse::Restore);
        let uses = used.map(|it| uses(&it.entry, &job, Project(&setting.project)));
        self.state = Some(LookedUp { begun: keeper.begin(job, key, witness.clone()), hit, start });
        Some(StandIn { trace: Trace::default(), uses: uses? })
    }

    fn restore(&mut self) -> Option<Printed> {
        let LookedUp { begun, hit, start } = self.state.take()?;
        let (hit, Recipe { keeper, witness, .. }) = (hit?, &self.recipe);
        // The recipe has only now seen the inputs, and they must still be those of the entry.
        keeper.finder.stores.check(&hit.entry, &begun.job).ok()?;
        let is_bound = hit.entry.facts.iter().any(|it| matches!(it.0, Fact::Checkout(_)));
        witness.outermost().seen().is_bound_to_path |= is_bound;
        self.recipe.restore(&begun.job, &hit, start)
    }

    fn end(self: Box<Self>, exit: Exit, mut trace: Trace, printed: Printed) {
        let Some(LookedUp { begun, hit, .. }) = self.state else { return };
        let keeper = &self.recipe.keeper;
        trace.programs.push(self.compiler);
        let ended = Ended { exit, trace: &trace, printed: &[printed] };
        let source = Project(&keeper.finder.stores.setting.project).name(begun.job.target());
        if !hit.as_ref().is_some_and(|hit| keeper.confirms(hit, &source, ended)) {
            // Whatever bars it bars the recipe too, and is explained there.
            let _ = keeper.keep(&begun, ended, hit.map(|it| it.id));
        }
    }
}
