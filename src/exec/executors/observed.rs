//! Learning which files an action uses and what it prints. Both also count for those around it.

use std::io;

use super::executor::{Executor, Opening, Start, Wait, Wake, Wires};
use crate::console::Console;
use crate::error::Result;
use crate::exec::action::{Action, ActionId, Effects, Observation, Origin, Outcome};
use crate::os::observe::{Trace, Watch};
use crate::os::process::Exit;
use crate::os::streams::Tee;
use crate::text::HashMap;

pub struct Observed<E> {
    inner: E,
    open: HashMap<ActionId, Open>,
    running: HashMap<ActionId, Running>,
}

struct Open {
    outer: Option<ActionId>,
    observation: Observation,
    so_far: Outcome,
}

struct Running {
    outer: Option<ActionId>,
    watch: Option<Watch>,
    /// That of `$(shell)` copies only standard error.
    is_recipe: bool,
    tee: Option<Tee>,
}

impl<E> Observed<E> {
    pub fn new(inner: E) -> Self {
        Self { inner, open: HashMap::default(), running: HashMap::default() }
    }

    /// `None` if nobody wants to learn anything. What an outer action asks for comes first.
    fn observation(&self, action: &Action) -> Option<Observation> {
        let outer = action.outer.and_then(|id| self.open.get(&id));
        // A process can have only one watcher, and a sub-make needs it for its own recipes.
        let holds = |it: &&Observation| it.includes_makes || !action.runs_make;
        let inherited = outer.map(|it| &it.observation).filter(holds);
        let mut all = inherited.into_iter().chain([&action.observation]);
        let files = all.clone().filter(holds).find_map(|it| it.files.clone());
        let includes_makes = all.clone().any(|it| it.includes_makes);
        let output = all.find_map(|it| it.output);
        (outer.is_some() || files.is_some() || output.is_some()).then_some(Observation {
            files,
            output,
            includes_makes,
        })
    }

    fn finish(
        &mut self,
        Running { outer, watch, is_recipe, tee }: Running,
        outcome: &mut Outcome,
        console: &mut Console,
    ) {
        if let Some(watch) = watch {
            outcome.effects = Effects::Observed(watch.finish());
        }
        outcome.printed.extend(tee.map(Tee::finish));
        // Without the copy in between, the command would have been told, and would have failed.
        if is_recipe
            && outcome.exit == Exit::SUCCESS
            && outcome.printed.iter().any(|it| it.has_lost_output)
        {
            console.warn("write error: stdout");
            outcome.exit = Exit::Code(1);
        }
        self.pass_out(outer, outcome);
    }

    fn pass_out(&mut self, outer: Option<ActionId>, outcome: &Outcome) {
        if let Some(outer) = outer.and_then(|id| self.open.get_mut(&id)) {
            outer.so_far.include(outcome);
        }
    }
}

impl<E: Executor> Executor for Observed<E> {
    fn inner(&mut self) -> Option<&mut dyn Executor> {
        Some(&mut self.inner)
    }

    fn open(&mut self, action: Action, console: &mut Console) -> Opening {
        if let Some(observation) = self.observation(&action) {
            let mut so_far = Outcome::of(Exit::SUCCESS);
            if observation.files.is_some() {
                so_far.effects = Effects::Observed(Trace::default());
            }
            self.open.insert(action.id, Open { outer: action.outer, observation, so_far });
        }
        self.inner.open(action, console)
    }

    fn start(&mut self, action: Action, wires: Wires, console: &mut Console) -> io::Result<Start> {
        let Some(Observation { files, output, .. }) = self.observation(&action) else {
            return self.inner.start(action, wires, console);
        };
        let (tee, sinks) = output.and_then(|it| Tee::new(console.destinations(), it).ok()).unzip();
        let is_recipe = matches!(action.origin, Origin::Recipe { .. });
        let mut running =
            Running { outer: action.outer, watch: files.map(Watch::new), is_recipe, tee };
        let wires = Wires {
            jobserver: wires.jobserver,
            sinks: sinks.as_ref(),
            watch: running.watch.as_mut(),
        };
        let id = action.id;
        let mut start = self.inner.start(action, wires, console)?;
        drop(sinks);
        match &mut start {
            Start::Running(_) => drop(self.running.insert(id, running)),
            Start::Ended(outcome) => self.finish(running, outcome, console),
        }
        Ok(start)
    }

    fn poll(&mut self, wait: Wait, console: &mut Console) -> Result<Option<Wake>> {
        let mut wake = self.inner.poll(wait, console)?;
        if let Some(Wake::Ended(id, outcome)) = &mut wake
            && let Some(running) = self.running.remove(id)
        {
            self.finish(running, outcome, console);
        }
        Ok(wake)
    }

    fn close(&mut self, id: ActionId, exit: Exit, console: &mut Console) -> Outcome {
        let mut outcome = self.inner.close(id, exit, console);
        if let Some(Open { outer, so_far, .. }) = self.open.remove(&id) {
            let exit = if exit == Exit::SUCCESS { so_far.exit } else { exit };
            outcome = Outcome { exit, ..so_far };
            self.pass_out(outer, &outcome);
        }
        outcome
    }

    /// What they have printed is passed on.
    fn let_go(&mut self) {
        self.running.drain().for_each(|(_, it)| drop(it.tee.map(Tee::finish)));
        self.inner.let_go();
    }
}
