//! What happens when a rule begins, and when it ends.

use super::open_rule::{Header, RuleState};
use super::reader::Reader;
use crate::db::Modes;
use crate::error::Result;
use crate::events::{Details, Event};

impl<'t> Reader<'_, 't> {
    /// Begins the rule whose targets are in `self.rule.targets`.
    #[inline]
    pub(super) fn open_rule(&mut self, header: Header<'t>) {
        self.rule.state = RuleState::Open(header);
        if self.eval.wants(Details::LINES) {
            let (targets, is_evaluated) = (&self.rule.targets, self.eval.reader.is_evaluating);
            self.eval.announce(Event::Rule { targets, is_evaluated });
        }
        if !self.eval.reader.is_preloading {
            self.eval.db.offer_default_goal(self.rule.targets.iter());
        }
        // These special targets change how the following lines are read, so they act at once.
        for name in self.rule.targets.iter() {
            match name {
                b".POSIX" if !self.eval.db.is(Modes::POSIX) => {
                    self.eval.db.modes |= Modes::POSIX;
                    self.eval.db.add_posix_variables();
                }
                b".SECONDEXPANSION" => self.eval.db.modes |= Modes::SECOND_EXPANSION,
                b".ONESHELL" => self.eval.db.modes |= Modes::ONE_SHELL,
                _ => {}
            }
        }
    }

    #[inline]
    pub(super) fn close_rule(&mut self) -> Result {
        let result = match std::mem::take(&mut self.rule.state) {
            RuleState::Closed => return Ok(()),
            RuleState::WithoutTargets => Ok(()),
            RuleState::Open(header) => self.eval.record_rule(&header, &mut self.rule),
        };
        self.rule.targets.clear();
        self.rule.recipe.clear();
        result
    }
}
