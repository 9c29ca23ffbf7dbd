//! The results of a search for a rule: a plan for its target, and changes to other targets.

use std::ops::Range;

use crate::db::{Edge, RuleId, TargetFlags, TargetId};
use crate::events::Spelling;
use crate::text::HashMap;
use crate::text::path::strip_dot_slash;

/// A rule that applies, and all that it needs.
pub(super) struct Plan {
    pub rule: RuleId,
    /// Which of the rule's target patterns matched.
    pub pattern: usize,
    pub stem: &'static [u8],
    pub needs: Vec<Need>,
    /// The other files that the rule makes, as positions among the `Change::Peer`s of the search.
    pub peers: Range<usize>,
    /// The target that second expansions were done for. For a link it is only a stand-in.
    pub expanded_for: Option<TargetId>,
}

/// A prerequisite of a pattern rule, with the stem filled in.
pub(super) struct Need {
    pub name: Vec<u8>,
    pub edge: Edge,
    pub spelling: Spelling,
    /// Some rule spells the name out, so the file is no intermediate.
    pub is_explicit: bool,
    /// How to make the file, if it is a link in a chain of rules.
    pub plan: Option<Box<Plan>>,
}

impl Need {
    pub fn new(name: Vec<u8>, edge: Edge, spelling: Spelling) -> Self {
        Self { name, edge, spelling, is_explicit: spelling == Spelling::Literal, plan: None }
    }

    pub fn take_link(&mut self) -> Option<Link> {
        let plan = *self.plan.take()?;
        Some(Link { name: self.name.clone(), is_explicit: self.is_explicit, plan })
    }
}

/// A file in the middle of a chain of rules.
pub(super) struct Link {
    pub name: Vec<u8>,
    pub is_explicit: bool,
    pub plan: Plan,
}

/// A change to the database, which takes effect whether or not the search ends in a plan.
pub(super) enum Change {
    Intermediate(Vec<u8>),
    Link(Link),
    /// A name, and which target pattern of which rule gave it.
    Peer {
        name: Vec<u8>,
        rule: RuleId,
        pattern: usize,
    },
}

/// The changes of one search, in order. The rest of that search sees them as if they had been made.
#[derive(Default)]
pub(super) struct Changes {
    pub list: Vec<Change>,
    /// The names that the changes add to the database, with the flags that a search asks about.
    mentions: HashMap<Vec<u8>, TargetFlags>,
    pub peers: usize,
}

impl Changes {
    pub fn push(&mut self, change: Change) {
        match &change {
            Change::Intermediate(_) => {}
            Change::Link(Link { name, is_explicit, plan }) => {
                plan.needs.iter().for_each(|need| self.note(&need.name, TargetFlags::empty()));
                let explicit =
                    if *is_explicit { TargetFlags::EXPLICIT } else { TargetFlags::empty() };
                self.note(name, TargetFlags::HAS_RULE | explicit);
            }
            Change::Peer { name, .. } => {
                self.note(name, TargetFlags::HAS_RULE);
                self.peers += 1;
            }
        }
        self.list.push(change);
    }

    fn note(&mut self, name: &[u8], flags: TargetFlags) {
        *self.mentions.entry_ref(strip_dot_slash(name)).or_default() |= flags;
    }

    pub fn adds_names(&self) -> bool {
        !self.mentions.is_empty()
    }

    /// The flags of a name, if it is known. `stored` are those that it has in the database.
    #[inline]
    pub fn mention(&self, name: &[u8], stored: Option<TargetFlags>) -> Option<TargetFlags> {
        match self.adds_names().then(|| self.mentions.get(strip_dot_slash(name))).flatten() {
            Some(&added) => Some(added | stored.unwrap_or_default()),
            None => stored,
        }
    }
}
