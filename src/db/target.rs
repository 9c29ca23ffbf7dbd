//! One target, as the makefiles and the pattern rules describe it.

use std::rc::Rc;

use bitflags::bitflags;
use serde::{Deserialize, Serialize};

use super::id::id;
use super::{Recipe, ScopeId};
use crate::text::Location;

id! {
    /// A file or a phony name. Each `::` rule for a name has an id of its own.
    TargetId
}

/// How a target depends on a prerequisite.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Edge(u8);

bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct TargetFlags: u32 {
        /// Some rule has the target on the left of its colon.
        const HAS_RULE = 1 << 0;
        /// A makefile spells the name out, so no chain of rules can make the target an intermediate.
        const EXPLICIT = 1 << 1;
        const PHONY = 1 << 2;
        const PRECIOUS = 1 << 3;
        const INTERMEDIATE = 1 << 4;
        /// Never removed as an intermediate.
        const SECONDARY = 1 << 5;
        const NOT_INTERMEDIATE = 1 << 6;
        const LOW_RESOLUTION = 1 << 7;
        const SILENT = 1 << 8;
        const IGNORE_ERRORS = 1 << 9;
        /// Named on the command line.
        const GOAL = 1 << 10;
        /// Only the built-in catalogue mentions the target.
        const BUILT_IN = 1 << 11;
        /// A suffix rule, which has been turned into a pattern rule.
        const SUFFIX_RULE = 1 << 12;
        const PATTERN_VARIABLES_APPLIED = 1 << 13;
        /// An object that `load` has loaded, or tried to.
        const LOADED = 1 << 14;
        /// `--track` judges the target by file times alone.
        const NO_TRACKING = 1 << 15;
        /// `--cache` always runs the target's recipe.
        const NO_CACHING = 1 << 16;
        /// `--shuffle` has ordered the target's prerequisites.
        const SHUFFLED = 1 << 17;
        /// `.CACHE` lists the target: the user vouches that `--cache` may skip its recipe.
        const VOUCHED = 1 << 18;
        /// `--remote` must run the target's recipe on this machine.
        const LOCAL = 1 << 19;
    }

    impl Edge: u8 {
        const ORDER_ONLY = 1 << 0;
        /// The prerequisite follows a `.WAIT`.
        const WAITS = 1 << 1;
        /// From `.EXTRA_PREREQS`, and so in no automatic variable.
        const EXTRA = 1 << 2;
        /// The edge closed a dependency loop, and is ignored from then on.
        const DROPPED = 1 << 3;
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Prerequisite {
    pub target: TargetId,
    pub edge: Edge,
}

impl Prerequisite {
    pub fn is_order_only(self) -> bool {
        self.edge.contains(Edge::ORDER_ONLY)
    }

    #[inline]
    pub fn is_dropped(self) -> bool {
        self.edge.contains(Edge::DROPPED)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Colons {
    Single,
    Double,
}

/// Prerequisites that await their second expansion.
#[derive(Clone)]
pub struct Deferred {
    /// How many ordinary prerequisites come before these.
    pub position: usize,
    pub text: &'static [u8],
    /// Set for a static pattern rule.
    pub stem: Option<&'static [u8]>,
}

/// The fields that few targets need. They are boxed to keep `Target` small.
#[derive(Default)]
pub struct Extras {
    /// The path at which `vpath` found the target. The table lists the target under this name from then on.
    pub found_as: Option<&'static [u8]>,
    /// The name that the target had before `vpath` found it.
    pub asked_as: Option<&'static [u8]>,
    /// The target that stands for this one, since `vpath` showed the two to be the same file.
    pub merged_into: Option<TargetId>,
    /// Set on the first of several `::` rules of a name: the last of those rules.
    pub last_rule: Option<TargetId>,
    pub deferred: Vec<Deferred>,
    /// The other targets that one run of the recipe makes.
    pub peers: Rc<[TargetId]>,
    /// Under `--shuffle`, the positions of the prerequisites in the order in which they are visited.
    pub visit_order: Vec<u32>,
    /// The target's automatic variables, kept for `-p`.
    pub automatic_scope: Option<ScopeId>,
}

#[derive(Default)]
pub struct Target {
    pub name: &'static [u8],
    pub flags: TargetFlags,
    pub prerequisites: Vec<Prerequisite>,
    pub recipe: Option<Rc<Recipe>>,
    /// The rule that gave the target its recipe, or else the first rule that had it as a target.
    pub location: Option<Location>,
    pub stem: Option<&'static [u8]>,
    /// For a `::` rule, the first rule of its name. `next_rule` is the rule after this one.
    pub first_rule: Option<TargetId>,
    pub next_rule: Option<TargetId>,

    pub scope: Option<ScopeId>,
    pub pattern_scope: Option<ScopeId>,

    pub extras: Option<Box<Extras>>,
}

impl Target {
    /// Whether it has any of `flags`.
    #[inline]
    pub fn is(&self, flags: TargetFlags) -> bool {
        self.flags.intersects(flags)
    }

    /// Whether it is neither an intermediate, nor a `::` rule, nor merged into another target.
    #[inline]
    pub fn is_plain(&self) -> bool {
        !self.is(TargetFlags::INTERMEDIATE)
            && self.first_rule.is_none()
            && self.extras.as_ref().is_none_or(|extras| extras.merged_into.is_none())
    }

    /// `None` if it has no rule.
    pub fn colons(&self) -> Option<Colons> {
        let single = self.is(TargetFlags::HAS_RULE).then_some(Colons::Single);
        self.first_rule.map_or(single, |_| Some(Colons::Double))
    }

    pub fn extras_mut(&mut self) -> &mut Extras {
        self.extras.get_or_insert_default()
    }

    /// The name under which `Targets` lists this target.
    #[inline]
    pub fn key(&self) -> &'static [u8] {
        self.extras.as_ref().and_then(|extras| extras.found_as).unwrap_or(self.name)
    }

    #[inline]
    pub fn peers(&self) -> &[TargetId] {
        self.extras.as_ref().map_or(&[], |extras| &extras.peers)
    }

    #[inline]
    pub fn deferred(&self) -> &[Deferred] {
        self.extras.as_ref().map_or(&[], |extras| &extras.deferred)
    }

    /// The prerequisites, less those that closed a loop.
    pub fn edges(&self) -> impl DoubleEndedIterator<Item = Prerequisite> + Clone {
        self.prerequisites.iter().copied().filter(|it| !it.is_dropped())
    }

    #[inline]
    pub fn visit_order(&self) -> &[u32] {
        self.extras.as_ref().map_or(&[], |extras| &extras.visit_order)
    }

    /// Whether the target has neither a rule nor a recipe so far. The walk may still find an implicit rule.
    pub fn has_no_rule(&self) -> bool {
        self.recipe.is_none() && !self.is(TargetFlags::HAS_RULE)
    }

    pub fn has_prerequisites(&self) -> bool {
        !self.prerequisites.is_empty() || !self.deferred().is_empty()
    }

    pub fn clear_prerequisites(&mut self) {
        self.prerequisites.clear();
        self.extras.iter_mut().for_each(|extras| extras.deferred.clear());
    }

    /// Puts `prerequisites` before the existing ones, as is done for the rule that has the recipe.
    pub fn prepend(&mut self, prerequisites: &[Prerequisite]) {
        if self.prerequisites.is_empty() {
            self.prerequisites.reserve_exact(prerequisites.len());
        }
        self.prerequisites.splice(..0, prerequisites.iter().copied());
        let deferred = self.extras.iter_mut().flat_map(|extras| &mut extras.deferred);
        deferred.for_each(|deferred| deferred.position += prerequisites.len());
    }

    pub fn append(&mut self, prerequisites: &[Prerequisite]) {
        if self.prerequisites.is_empty() {
            self.prerequisites.reserve_exact(prerequisites.len());
        }
        self.prerequisites.extend_from_slice(prerequisites);
    }
}
