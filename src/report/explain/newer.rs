//! What `$?` holds for each target, as the verdicts of the dry run have it.

use crate::db::TargetId;
use crate::events::{Event, Listener, Scene};
use crate::graph::automatics::Newer;
use crate::options::Options;
use crate::text::HashMap;

#[derive(Default)]
pub struct NewerLists(HashMap<TargetId, Vec<bool>>);

impl NewerLists {
    pub fn of(&self, target: TargetId) -> Newer<'_> {
        self.0.get(&target).map_or(Newer::None, |list| Newer::Judged(list))
    }
}

impl Listener for NewerLists {
    fn is_interested(&self, _: &Options) -> bool {
        true
    }

    fn hear(&mut self, event: Event, _: &mut Scene) {
        if let Event::Verdict { target, facts, .. } = event {
            self.0.insert(target, facts.newer());
        }
    }
}
