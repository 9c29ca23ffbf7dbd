//! Warning of the lines that a query could not see through. `--why` has them in its answer instead.

use crate::events::{Event, Listener, Scene};
use crate::exec::JobStep;
use crate::exec::preview::Doubt;
use crate::report::{full_name, printable};
use crate::text::{HashSet, Location};

#[derive(Default)]
pub struct DoubtWarner {
    /// One line may serve many targets.
    named: HashSet<String>,
}

impl DoubtWarner {
    fn warn(&mut self, at: Option<Location>, doubt: Doubt, scene: &mut Scene) {
        let place = at.map_or("a built-in rule".to_owned(), |at| {
            let is_sub_make = scene.console.level > 0;
            let file = match scene.console.directory.as_deref().filter(|_| is_sub_make) {
                Some(directory) => printable(full_name(at.file.name(), directory)),
                None => printable(at.file.name()),
            };
            format!("{file}:{}", at.line)
        });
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
