//! A step that is looked up like a recipe, by the files that it has read. There are two kinds.
//!
//! One is the process that a compiler starts for one source of `cc -MM *.c`. After an edit, only the sources that it
//! affects are scanned again. The other is one test of CTest, within a `--run` or `.CACHE` job.

use std::sync::Arc;

use bstr::BString;

use super::steps::{Recipe, Steps, uses};
use crate::cache::disk::Project;
use crate::cache::format::CacheJob;
use crate::cache::hit::{Hit, HitUse};
use crate::cache::miss::{Begun, Ended, Keeper};
use crate::os::observe::{Attendant, Printing, StandIn, Step, Trace};
use crate::os::process::Exit;
use crate::os::streams::{Layout, Printed};
use crate::os::system;
use crate::tools::Program;

pub struct DirectStep {
    recipe: Recipe,
    /// For a scan, the compiler that the user has called. Its options decide the profile.
    compiler: Option<Program>,
    /// `None` once the job has been looked up.
    job: Option<CacheJob>,
    state: Option<LookedUp>,
}

struct LookedUp {
    begun: Begun,
    hit: Option<Hit>,
    /// When the look-up began, in microseconds.
    start: u64,
}

impl DirectStep {
    pub fn new(recipe: Recipe, compiler: Option<Program>, job: CacheJob) -> Self {
        Self { recipe, compiler, job: Some(job), state: None }
    }
}

impl Step for DirectStep {
    fn attendant(&self) -> Arc<dyn Attendant> {
        self.recipe.witness.clone()
    }

    fn printing(&self) -> Printing {
        Printing::Both
    }

    fn may_be_script(&self) -> bool {
        self.compiler.is_none()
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
        let (hit, keeper) = (hit?, &self.recipe.keeper);
        // The recipe has only now seen the inputs, and they must still be those of the entry.
        keeper.finder.stores.check(&hit.entry, &begun.job).ok()?;
        self.recipe.restore(&begun.job, &hit, start).inspect(|_| {
            let steps = Steps { replayed: vec![name(&begun.job, keeper)], ..Steps::default() };
            self.recipe.add(Some(steps).filter(|_| begun.job.is_vouched()).unwrap_or_default());
        })
    }

    fn end(self: Box<Self>, exit: Exit, mut trace: Trace, printed: Printed) {
        let Some(LookedUp { begun, hit, .. }) = self.state else { return };
        let keeper = &self.recipe.keeper;
        trace.programs.extend(self.compiler);
        let ended = Ended { exit, trace: &trace, printed: &[printed] };
        if !hit
            .as_ref()
            .is_some_and(|hit| keeper.confirms(hit, (&begun.job, &name(&begun.job, keeper)), ended))
        {
            // Whatever keeps the step from being stored does the same for the recipe, and is explained there.
            let Ok(entry) = keeper.prepare(&begun, ended) else { return };
            match begun.job.is_vouched() {
                true => self.recipe.add(Steps { passes: vec![entry], ..Steps::default() }),
                false => _ = keeper.publish(&entry, None, None),
            }
        }
    }
}

fn name(job: &CacheJob, keeper: &Keeper) -> BString {
    Project(&keeper.finder.stores.setting.project).name(job.target())
}
