//! The rule that has been begun, and that further recipe lines would belong to.

use super::{DefaultGoal, Reader};
use crate::db::{Modes, Prerequisite};
use crate::error::Result;
use crate::events::{Details, Event};
use crate::text::{Location, NameList, Pattern};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Colons {
    Single,
    Double,
}

pub(super) enum Prerequisites<'t> {
    /// Names that stand for themselves, and the backslashes of continuations.
    Plain(&'t [u8]),
    Expanded(Vec<u8>),
}

/// A rule's line, apart from its targets.
pub(super) struct Header<'t> {
    pub location: Option<Location>,
    pub colons: Colons,
    pub is_group: bool,
    pub target_pattern: Option<Pattern<'static>>,
    pub prerequisites: Prerequisites<'t>,
}

#[derive(Default)]
enum State<'t> {
    #[default]
    Closed,
    /// A rule without targets is legal, and its recipe is dropped.
    WithoutTargets,
    Open(Header<'t>),
}

/// Its buffers serve one rule after another.
#[derive(Default)]
pub(super) struct OpenRule<'t> {
    state: State<'t>,
    pub targets: NameList,
    pub recipe: Vec<u8>,
    pub recipe_location: Option<Location>,
    pub entered: Vec<Prerequisite>,
}

impl OpenRule<'_> {
    pub fn takes_recipe(&self) -> bool {
        !matches!(self.state, State::Closed)
    }

    pub fn ignore_recipe(&mut self) {
        self.state = State::WithoutTargets;
    }

    pub fn add_recipe_line(&mut self, line: &[u8], location: Option<Location>) {
        if self.recipe.is_empty() {
            self.recipe_location = location;
        }
        self.recipe.extend_from_slice(line);
        self.recipe.push(b'\n');
    }
}

impl<'t> Reader<'_, 't> {
    /// Begins the rule whose targets are in `self.rule.targets`.
    #[inline]
    pub(super) fn open_rule(&mut self, header: Header<'t>) {
        self.rule.state = State::Open(header);
        if self.eval.wants(Details::LINES) {
            let (targets, is_evaluated) = (&self.rule.targets, self.eval.reader.is_evaluating);
            self.eval.announce(Event::Rule { targets, is_evaluated });
        }
        let mut may_be_default =
            self.default_goal == DefaultGoal::MaySet && !self.eval.has_default_goal();
        for name in self.rule.targets.iter() {
            match name {
                b".POSIX" if !self.eval.db.is(Modes::POSIX) => {
                    self.eval.db.modes |= Modes::POSIX;
                    self.eval.db.add_posix_variables();
                }
                b".SECONDEXPANSION" => self.eval.db.modes |= Modes::SECOND_EXPANSION,
                b".ONESHELL" => self.eval.db.modes |= Modes::ONE_SHELL,
                _ if may_be_default => may_be_default = self.eval.offer_default_goal(name),
                _ => {}
            }
        }
    }

    #[inline]
    pub(super) fn close_rule(&mut self) -> Result {
        let result = match std::mem::take(&mut self.rule.state) {
            State::Closed => return Ok(()),
            State::WithoutTargets => Ok(()),
            State::Open(header) => self.eval.record_rule(header, &mut self.rule),
        };
        self.rule.targets.clear();
        self.rule.recipe.clear();
        result
    }
}
