//! `--graph`: the goals and all that they need, for a program that draws.

mod dot;
mod mermaid;

use super::safe::printable;
use crate::db::{Database, TargetFlags, TargetId};
use crate::events::{Event, Listener, Scene, Step};
use crate::fs::Mtime;
use crate::options::{GraphLanguage, Options};
use crate::text::{HashMap, HashSet};

/// The targets that the walk found out of date.
#[derive(Default)]
pub struct Verdicts(HashSet<TargetId>);

impl Listener for Verdicts {
    fn is_interested(&self, _: &Options) -> bool {
        true
    }

    fn hear(&mut self, event: Event, _: &mut Scene) {
        if let Event::Walk { target, step: Step::MustRemake, .. } = event {
            self.0.insert(target);
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    UpToDate,
    OutOfDate,
    Phony,
    /// It is missing, and nothing can make it.
    NoRule,
}

struct Node {
    label: String,
    state: State,
}

/// From a target to its prerequisite, by their positions among the nodes.
struct Arrow {
    from: usize,
    to: usize,
    is_order_only: bool,
}

pub struct Picture {
    nodes: Vec<Node>,
    arrows: Vec<Arrow>,
}

impl Picture {
    pub fn new(db: &Database, verdicts: &Verdicts, goals: &[TargetId], directory: &[u8]) -> Self {
        let here = [directory, b"/"].concat();
        let (mut ids, mut positions) = (Vec::new(), HashMap::default());
        let mut enter = |id, ids: &mut Vec<_>| {
            let id = db.targets.first_rule(db.targets.current(id));
            *positions.entry(id).or_insert_with(|| {
                ids.push(id);
                ids.len() - 1
            })
        };
        for &goal in goals {
            enter(goal, &mut ids);
        }
        let (mut nodes, mut arrows) = (Vec::new(), Vec::new());
        while let Some(&id) = ids.get(nodes.len()) {
            let edges = db.targets.rules_of(id).flat_map(|rule| db.targets[rule].edges());
            let mut ends: Vec<_> =
                edges.map(|it| (enter(it.target, &mut ids), it.is_order_only())).collect();
            // Of two edges to one prerequisite, the ordinary one counts.
            ends.sort_unstable();
            ends.dedup_by_key(|end| end.0);
            let from = nodes.len();
            arrows.extend(ends.into_iter().map(|(to, is_order_only)| Arrow {
                from,
                to,
                is_order_only,
            }));
            let name = db.targets[id].name;
            let relative = name.strip_prefix(&here[..]).filter(|rest| !rest.is_empty());
            nodes.push(Node {
                label: printable(relative.unwrap_or(name)),
                state: state(db, verdicts, id),
            });
        }
        Self { nodes, arrows }
    }

    pub fn render(&self, language: GraphLanguage) -> String {
        let mut text = String::new();
        // Writing to a string cannot fail.
        let _ = match language {
            GraphLanguage::Dot => dot::write(&mut text, self),
            GraphLanguage::Mermaid => mermaid::write(&mut text, self),
        };
        text
    }
}

fn state(db: &Database, verdicts: &Verdicts, id: TargetId) -> State {
    let target = &db.targets[id];
    // Once one target of a group is made, the others get no verdict.
    let mut judged = db.targets.rules_of(id).chain(target.peers().iter().copied());
    if target.is(TargetFlags::PHONY) {
        State::Phony
    } else if !judged.any(|it| verdicts.0.contains(&it)) {
        State::UpToDate
    } else if target.has_no_rule() {
        State::NoRule
    } else if is_mere_name(db, id) {
        State::Phony
    } else {
        State::OutOfDate
    }
}

/// Like `FORCE:`, or an `all` that is not declared phony: no recipe makes it, and no file bears it.
fn is_mere_name(db: &Database, id: TargetId) -> bool {
    db.targets.rules_of(id).all(|rule| db.targets[rule].recipe.is_none())
        && db.targets[id].mtime == Some(Mtime::Missing)
}
