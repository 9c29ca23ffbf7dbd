//! Warnings about lines whose effect a query could not work out. `--why` has these in its answer instead.

use crate::events::{Event, Listener, Scene};
use crate::exec::JobStep;
use crate::exec::preview::Doubt;
use crate::report::{Place, place_or};
use crate::text::{HashSet, Location};

#[derive(Default)]
pub struct DoubtWarner {
    /// The warnings given so far. One line may serve many targets, and is reported only once.
    named: HashSet<String>,
}

impl DoubtWarner {
    fn warn(&mut self, at: Option<Location>, doubt: Doubt, scene: &mut Scene) {
        let sub_make = scene.console.directory.as_deref().filter(|_| scene.console.level > 0);
        let place = at.map(|at| sub_make.map_or(at.into(), |it| Place::in_directory(at, it)));
        let place = place_or(&place, "a built-in rule");
        let message = format!("warning: there may be more behind {place}: {}", doubt.describe());
        if self.named.insert(message.clone()) {
            scene.console.warn(message);
        }
    }
}

impl Listener for DoubtWarner {
    fn hear(&mut self, event: Event, scene: &mut Scene) {
        match event {
            Event::Doubt(at, doubt) => self.warn(at, doubt, scene),
            Event::Job { step: JobStep::SubMakeFailed { at, is_excused: true }, .. } => {
                self.warn(at, Doubt::SubMakeFailed, scene);
            }
            _ => {}
        }
    }
}
