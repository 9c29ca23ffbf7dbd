//! Finding the colon and the semicolon of a rule, either of which may come out of a variable.
//!
//! What follows the colon may be an assignment, whose value must stay unexpanded. So the line is
//! expanded from the left, a piece at a time, and only as far as is needed to see the colon.
//!
//! A recipe after a written `;` stays unexpanded. If no `;` is written, the first one that an
//! expansion yields begins the recipe, and the rest of the line is expanded into it.

use std::borrow::Cow;

use crate::db::Colons;
use crate::error::Result;
use crate::eval::evaluator::Evaluator;
use crate::syntax::rule::next_piece;
use crate::text::quoting::unquote_to;

/// The rest of a rule's line: a part that has been expanded, followed by a part that has not.
pub(super) struct RuleText<'l> {
    pub expanded: Vec<u8>,
    pub unexpanded: &'l [u8],
    pub recipe: Option<Cow<'l, [u8]>>,
}

impl<'l> RuleText<'l> {
    /// Removes and returns the targets and the colons after them, or returns `None` if the line has no colon.
    pub fn take_left_side(&mut self, eval: &mut Evaluator) -> Result<Option<(Vec<u8>, Colons)>> {
        while let Some((piece, rest)) = next_piece(self.unexpanded) {
            let start = self.expanded.len();
            self.unexpanded = rest;
            eval.expand_into(piece, &mut self.expanded)?;
            self.cut_recipe(start, eval)?;
            if let Some(colon) = unquote_to(&mut self.expanded, start, b':') {
                let mut left = std::mem::take(&mut self.expanded);
                let (colons, right) = match &left[colon + 1..] {
                    [b':', right @ ..] => (Colons::Double, right),
                    right => (Colons::Single, right),
                };
                self.expanded = right.to_vec();
                left.truncate(colon);
                return Ok(Some((left, colons)));
            }
            self.expanded.push(b' ');
        }
        Ok(None)
    }

    /// All that is left, without expanding any more of it.
    pub fn rest(&self) -> Cow<'l, [u8]> {
        match &self.expanded[..] {
            [] => self.unexpanded.into(),
            expanded => [expanded, self.unexpanded].concat().into(),
        }
    }

    /// To be called once the line is known to be a rule.
    pub fn expand_rest(&mut self, eval: &mut Evaluator) -> Result {
        if self.unexpanded.is_empty() {
            return Ok(());
        }
        let mut rest = std::mem::take(&mut self.unexpanded).to_vec();
        // A `\=` has kept the line from being an assignment, and now loses its backslash.
        unquote_to(&mut rest, 0, b'=');
        eval.expand_into(&rest, &mut self.expanded)?;
        self.cut_recipe(0, eval)
    }

    /// Begins the recipe at the first `;` in the expanded text from `start` on, unless there is a
    /// recipe already.
    fn cut_recipe(&mut self, start: usize, eval: &mut Evaluator) -> Result {
        if self.recipe.is_none()
            && let Some(semicolon) = unquote_to(&mut self.expanded, start, b';')
        {
            let mut recipe = self.expanded.split_off(semicolon + 1);
            self.expanded.pop();
            eval.expand_into(std::mem::take(&mut self.unexpanded), &mut recipe)?;
            self.recipe = Some(recipe.into());
        }
        Ok(())
    }
}
