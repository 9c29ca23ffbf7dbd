//! Errors that help: the source line, a caret and a hint, under GNU Make's own message.

mod chain;
mod hint;
mod mistakes;
mod no_rule;
mod separator;
mod source;

pub use no_rule::suggestion as suggest_target;

use crate::events::{Event, Listener, Scene};
use crate::options::Options;
use crate::os::streams::Stream;

/// The listener that prints hints. It asks for no events, because every listener hears of errors.
pub struct Hints;

impl Listener for Hints {
    fn is_interested(&self, _: &Options) -> bool {
        false
    }

    fn hear(&mut self, event: Event, scene: &mut Scene) {
        let hint = match event {
            Event::Failed(fatal) => mistakes::explain(fatal, scene.db),
            Event::NoRule { target, near_misses } => no_rule::explain(target, near_misses, scene),
            _ => return,
        };
        scene.console.write(Stream::Err, hint.render().as_bytes());
    }
}
