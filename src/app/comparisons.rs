//! Telling the action around this make which times it has compared.
//!
//! A hit for that action stands for this make too, so it holds only while each of those comparisons
//! would come out the same.

use crate::cache::{Bar, Comparison, News};
use crate::db::{TargetFlags, TargetId};
use crate::events::{Event, Listener, Scene};
use crate::options::Switches;
use crate::text::HashSet;
use crate::text::path::join;

pub(super) struct Comparisons {
    pub directory: Vec<u8>,
}

impl Listener for Comparisons {
    fn hear(&mut self, event: Event, scene: &mut Scene) {
        let Event::Verdict { target, facts, .. } = event else { return };
        if facts.age.is_missing() {
            return;
        }
        let all = &scene.db.targets;
        if all[target].name.ends_with(b")") || scene.options.has(Switches::CHECK_SYMLINKS) {
            return News::Bar(Bar::OtherTimes).tell();
        }
        let targets = Vec::from_iter([target].into_iter().chain(all[target].peers().to_vec()));
        // The prerequisites of a group count for each member, and those of an intermediate file for
        // what is made from it.
        let (mut open, mut prerequisites) = (targets.clone(), HashSet::default());
        while let Some(id) = open.pop() {
            for edge in all[id].edges().filter(|it| !it.is_order_only()) {
                if prerequisites.insert(edge.target)
                    && all[edge.target].is(TargetFlags::INTERMEDIATE)
                {
                    open.push(edge.target);
                }
            }
        }
        let path = |id: &TargetId| match all[*id].name {
            name @ [b'/', ..] => name.to_vec(),
            name => join(&self.directory, name),
        };
        if !prerequisites.is_empty() {
            let targets = targets.iter().map(path).collect();
            let prerequisites = prerequisites.iter().map(path).collect();
            News::Compared(Comparison { targets, prerequisites }).tell();
        }
    }
}
