//! What the search for a rule may look at. Only a second expansion changes anything.

use super::findings::Need;
use crate::db::{Database, TargetId};
use crate::error::Result;
use crate::eval::{Automatics, Evaluator, NameUse, PrerequisiteNames, matching_files};
use crate::events::{Details, Event, SearchStep};
use crate::fs::Disk;
use crate::graph::automatics::{self, Newer};
use crate::graph::second_expansion;
use crate::text::{NameList, keep};

/// A name that a rule is sought for, and what the search keeps from one rule to the next.
#[derive(Default)]
pub(super) struct Subject<'n> {
    pub name: &'n [u8],
    /// A link of a chain has no target, unless a second expansion needs one.
    pub target: Option<TargetId>,
    /// How far `-d` indents its lines about this name.
    pub depth: usize,
    /// Worked out for the first second expansion. Later ones change only the stem.
    automatics: Option<Box<Automatics>>,
    /// The available prerequisites of the last rule that was tried and had any.
    pub needs: Vec<Need>,
    /// Some prerequisite was only mentioned, so the last two rounds may find more.
    pub has_refused_mention: bool,
}

impl<'n> Subject<'n> {
    pub fn new(name: &'n [u8], target: Option<TargetId>, depth: usize) -> Self {
        Self { name, target, depth, ..Self::default() }
    }
}

pub(super) enum Surroundings<'a> {
    /// Second expansions really happen, with this as their `$?`.
    Build(&'a mut Evaluator, Newer<'static>),
    /// The search expands nothing and announces no events.
    OnlyLooking(&'a Database, &'a mut Disk),
}

impl Surroundings<'_> {
    #[inline]
    pub fn db(&self) -> &Database {
        match self {
            Self::Build(eval, _) => &eval.db,
            Self::OnlyLooking(db, _) => db,
        }
    }

    #[inline]
    pub fn db_and_disk(&mut self) -> (&Database, &mut Disk) {
        match self {
            Self::Build(eval, _) => (&eval.db, &mut eval.disk),
            Self::OnlyLooking(db, disk) => (db, disk),
        }
    }

    /// The names that a wildcard, a `~` or a group of archive members stands for.
    pub fn names_for(&mut self, name: &[u8]) -> Result<NameList> {
        let mut names = NameList::default();
        match self {
            Self::Build(eval, _) => eval.add_name(name, NameUse::Rule, &mut names)?,
            Self::OnlyLooking(_, disk) => matching_files(disk, name, NameUse::Rule, &mut names),
        }
        Ok(names)
    }

    /// The second expansion of one word of a rule's prerequisites.
    pub fn expand(
        &mut self,
        word: &[u8],
        subject: &mut Subject,
        stem: &[u8],
    ) -> Result<PrerequisiteNames> {
        let Self::Build(eval, newer) = self else { return Ok(PrerequisiteNames::default()) };
        let id =
            *subject.target.get_or_insert_with(|| eval.db.targets.detached(keep(subject.name)));
        let settle = || Box::new(automatics::settle(id, Some(stem), *newer, eval));
        let values = subject.automatics.get_or_insert_with(settle);
        automatics::change_stem(id, values, stem, eval);
        second_expansion::expand(word, id, values, eval)
    }

    /// Whether anyone listens to `tell`. The search then takes no shortcut.
    #[inline]
    pub fn is_followed(&self) -> bool {
        matches!(self, Self::Build(eval, _) if eval.wants(Details::SEARCH))
    }

    #[inline]
    pub fn tell(&mut self, name: &[u8], depth: usize, step: SearchStep) {
        if self.is_followed()
            && let Self::Build(eval, _) = self
        {
            eval.announce(Event::Search { name, depth, step });
        }
    }
}
