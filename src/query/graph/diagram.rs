//! The nodes and arrows, whatever language they are written in.

use bstr::ByteSlice;

use crate::db::{Database, Target, TargetFlags, TargetId};
use crate::events::{Event, Listener, Scene};
use crate::report::printable;
use crate::text::HashMap;
use crate::text::path::shorten;
use crate::verdict::{Reason, Verdict};

/// The targets that the walk found out of date, and why.
#[derive(Default)]
pub struct Verdicts(HashMap<TargetId, Reason>);

impl Listener for Verdicts {
    fn hear(&mut self, event: Event, _: &mut Scene) {
        if let Event::Verdict { target, verdict: Verdict::Stale(reason), .. } = event {
            self.0.insert(target, reason);
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Freshness {
    UpToDate,
    OutOfDate,
    Phony,
    /// The file is missing, and nothing can make it.
    NoRule,
}

#[derive(Clone)]
pub(super) struct Node {
    pub label: String,
    pub state: Freshness,
    /// The length of the shortest way from a goal.
    pub depth: usize,
    /// How many of its prerequisites are not drawn.
    pub left_out: usize,
    pub runs_make: bool,
}

impl Node {
    /// What follows the name, if prerequisites are not drawn.
    pub fn remark(&self) -> Option<String> {
        (self.left_out > 0).then(|| format!(" (+{})", self.left_out))
    }
}

/// From a target to its prerequisite, by their positions among the nodes.
#[derive(Clone, Copy)]
pub(super) struct Arrow {
    pub from: usize,
    pub to: usize,
    pub is_order_only: bool,
}

#[derive(Clone)]
pub struct Diagram {
    /// The goals come first, and the deepest last.
    pub(super) nodes: Vec<Node>,
    pub(super) arrows: Vec<Arrow>,
}

impl Diagram {
    pub fn new(db: &Database, verdicts: &Verdicts, goals: &[TargetId], directory: &[u8]) -> Self {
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
        let (mut nodes, mut arrows, mut depths) = (Vec::new(), Vec::new(), vec![0; ids.len()]);
        while let Some(&id) = ids.get(nodes.len()) {
            let edges = db.targets.rules_of(id).flat_map(|rule| db.targets[rule].edges());
            let mut ends: Vec<_> =
                edges.map(|it| (enter(it.target, &mut ids), it.is_order_only())).collect();
            // Of two edges to one prerequisite, the ordinary one counts.
            ends.sort_unstable();
            ends.dedup_by_key(|end| end.0);
            let from = nodes.len();
            depths.resize(ids.len(), depths[from] + 1);
            for (to, is_order_only) in ends {
                arrows.push(Arrow { from, to, is_order_only });
            }
            nodes.push(Node {
                label: printable(shorten(db.targets[id].name, directory)),
                state: state(db, verdicts, id),
                depth: depths[from],
                left_out: 0,
                runs_make: db.targets.rules_of(id).any(|rule| names_make(&db.targets[rule])),
            });
        }
        Self { nodes, arrows }
    }

    /// Keeps the targets that are at most `depth` arrows from a goal, and the arrows between them.
    pub fn cut_below(&mut self, depth: usize) {
        let Self { nodes, arrows } = self;
        nodes.truncate(nodes.partition_point(|node| node.depth <= depth));
        arrows.truncate(arrows.partition_point(|arrow| arrow.from < nodes.len()));
        arrows.retain(|arrow| {
            let is_drawn = arrow.to < nodes.len();
            nodes[arrow.from].left_out += usize::from(!is_drawn);
            is_drawn
        });
    }
}

/// Whether a recipe names `$(MAKE)`. A `+` prefix does not count, since it may give a linker the jobserver.
fn names_make(target: &Target) -> bool {
    let mut texts = target.recipe.iter().map(|recipe| recipe.text);
    texts.any(|text| text.contains_str("$(MAKE)") || text.contains_str("${MAKE}"))
}

fn state(db: &Database, verdicts: &Verdicts, id: TargetId) -> Freshness {
    let target = &db.targets[id];
    // Once one target of a group is made, the others are not judged, so the whole group counts.
    let mut judged = db.targets.rules_of(id).chain(target.peers().iter().copied());
    if target.is(TargetFlags::PHONY) {
        Freshness::Phony
    } else if !judged.any(|it| verdicts.0.contains_key(&it)) {
        Freshness::UpToDate
    } else if target.has_no_rule() {
        Freshness::NoRule
    } else if is_mere_name(db, verdicts, id) {
        Freshness::Phony
    } else {
        Freshness::OutOfDate
    }
}

/// Whether the target has neither a recipe nor a file, like `FORCE:` or an `all` that is not
/// declared phony.
fn is_mere_name(db: &Database, verdicts: &Verdicts, id: TargetId) -> bool {
    db.targets.rules_of(id).all(|rule| db.targets[rule].recipe.is_none())
        && verdicts.0.get(&id) == Some(&Reason::Missing)
}
