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
use crate::text::trim_start;

/// A line that is expanded up to some point.
pub(super) struct RuleText<'l> {
    expanded: Vec<u8>,
    unexpanded: &'l [u8],
    recipe: Option<Cow<'l, [u8]>>,
}

/// What expanding the start of a line has shown it to be.
pub(super) enum Shape<'l> {
    /// It expands to nothing, like a line that only calls `$(eval)`.
    Empty,
    WithoutColon,
    WithColon(SplitRule<'l>),
}

/// A line that is expanded just past its colon.
pub(super) struct SplitRule<'l> {
    text: RuleText<'l>,
    colon: usize,
}

/// The expanded text between a rule's colon and its recipe, and that recipe.
pub(super) type RightSide<'l> = (Vec<u8>, Option<Cow<'l, [u8]>>);

impl<'l> RuleText<'l> {
    pub fn new(text: &'l [u8], written_recipe: Option<&'l [u8]>) -> Self {
        Self { expanded: Vec::new(), unexpanded: text, recipe: written_recipe.map(Cow::Borrowed) }
    }

    pub fn find_colon(mut self, eval: &mut Evaluator) -> Result<Shape<'l>> {
        while let Some(start) = self.expand_piece(eval)? {
            if let Some(colon) = unquote_to(&mut self.expanded, start, b':') {
                return Ok(Shape::WithColon(SplitRule { text: self, colon }));
            }
            self.expanded.push(b' ');
        }
        Ok(if trim_start(&self.expanded).is_empty() { Shape::Empty } else { Shape::WithoutColon })
    }

    /// Expands one more piece, if there is one, and returns where its expansion starts.
    fn expand_piece(&mut self, eval: &mut Evaluator) -> Result<Option<usize>> {
        let Some((piece, rest)) = next_piece(self.unexpanded) else { return Ok(None) };
        let start = self.expanded.len();
        self.unexpanded = rest;
        eval.expand_into(piece, &mut self.expanded)?;
        self.cut_recipe(start, eval)?;
        Ok(Some(start))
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

impl<'l> SplitRule<'l> {
    /// Whether the colon is that of `&:`, which makes one recipe build all the targets.
    pub fn is_group(&self) -> bool {
        self.text.expanded[..self.colon].ends_with(b"&")
    }

    pub fn targets(&self) -> &[u8] {
        &self.text.expanded[..self.colon - usize::from(self.is_group())]
    }

    pub fn colons(&self) -> Colons {
        match self.text.expanded.get(self.colon + 1) {
            Some(b':') => Colons::Double,
            _ => Colons::Single,
        }
    }

    fn colons_end(&self) -> usize {
        self.colon + if self.colons() == Colons::Double { 2 } else { 1 }
    }

    /// What follows the colons, without expanding any more of it.
    pub fn right_side(&self) -> Cow<'l, [u8]> {
        match &self.text.expanded[self.colons_end()..] {
            [] => self.text.unexpanded.into(),
            expanded => [expanded, self.text.unexpanded].concat().into(),
        }
    }

    /// Expands the rest, once the line is known to be a rule.
    pub fn expand_right_side(self, eval: &mut Evaluator) -> Result<RightSide<'l>> {
        let (colons_end, mut text) = (self.colons_end(), self.text);
        text.expanded.drain(..colons_end);
        if !text.unexpanded.is_empty() {
            let mut rest = std::mem::take(&mut text.unexpanded).to_vec();
            // A `\=` has kept the line from being an assignment, and now loses its backslash.
            unquote_to(&mut rest, 0, b'=');
            eval.expand_into(&rest, &mut text.expanded)?;
            text.cut_recipe(0, eval)?;
        }
        Ok((text.expanded, text.recipe))
    }
}
