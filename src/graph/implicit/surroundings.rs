//! What the search for a rule may look at. It gets the database only to read.

use crate::db::{Database, TargetId};
use crate::error::Result;
use crate::eval::{Automatics, PrerequisiteNames};
use crate::events::SearchStep;
use crate::fs::Disk;
use crate::text::NameList;

/// A name that a rule is sought for.
pub(super) struct Subject<'n> {
    pub name: &'n [u8],
    /// A link of a chain has no target, unless a second expansion needs one.
    pub target: Option<TargetId>,
    /// How far `-d` indents what it says of it.
    pub depth: usize,
    /// Worked out for the first second expansion. Later ones change only the stem.
    pub automatics: Option<Box<Automatics>>,
}

impl<'n> Subject<'n> {
    pub fn new(name: &'n [u8], target: Option<TargetId>, depth: usize) -> Self {
        Self { name, target, depth, automatics: None }
    }
}

pub(super) trait Surroundings {
    fn db(&self) -> &Database;

    fn db_and_disk(&mut self) -> (&Database, &mut Disk);

    /// The names that a wildcard, a `~` or a group of archive members stands for.
    fn names_for(&mut self, name: &[u8]) -> Result<NameList>;

    /// The second expansion of one word of a rule's prerequisites.
    fn expand(
        &mut self,
        word: &[u8],
        subject: &mut Subject,
        stem: &[u8],
    ) -> Result<PrerequisiteNames>;

    /// Whether anyone listens to `tell`. The search then takes no shortcut.
    fn is_followed(&self) -> bool;

    fn tell(&mut self, name: &[u8], depth: usize, step: SearchStep);
}

/// The surroundings of a search that expands nothing and tells nobody.
pub(super) struct OnlyLooking<'a> {
    pub db: &'a Database,
    pub disk: &'a mut Disk,
}

impl Surroundings for OnlyLooking<'_> {
    fn db(&self) -> &Database {
        self.db
    }

    fn db_and_disk(&mut self) -> (&Database, &mut Disk) {
        (self.db, self.disk)
    }

    fn names_for(&mut self, name: &[u8]) -> Result<NameList> {
        let (mut names, found) = (NameList::default(), self.disk.glob(name));
        found.iter().for_each(|file| names.push(file));
        if found.is_empty() {
            names.push(name);
        }
        Ok(names)
    }

    fn expand(&mut self, _: &[u8], _: &mut Subject, _: &[u8]) -> Result<PrerequisiteNames> {
        Ok(PrerequisiteNames::default())
    }

    fn is_followed(&self) -> bool {
        false
    }

    fn tell(&mut self, _: &[u8], _: usize, _: SearchStep) {}
}
