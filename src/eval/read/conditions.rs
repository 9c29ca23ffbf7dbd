//! The conditional directives: `ifeq`, `ifdef`, their opposites, `else` and `endif`.

use super::conditionals::{Branch, Conditional};
use super::reader::Reader;
use crate::error::{Problem, Result};
use crate::syntax::conditional::{Comparison, Keyword};
use crate::text::{find_space, split_word, trim_start};

impl Reader<'_, '_> {
    pub(super) fn open_conditional(&mut self, keyword: Keyword, condition: &[u8]) -> Result {
        let branch = match self.conditionals.is_active() {
            true => self.test(keyword, condition)?,
            false => Some(Branch::Over),
        };
        let Some(branch) = branch else { return self.fail(Problem::InvalidConditional) };
        let opening = self.lines.consumed();
        self.conditionals.0.push(Conditional { branch, has_else: false, opening });
        Ok(())
    }

    pub(super) fn else_branch(&mut self, rest: &[u8]) -> Result {
        let Some(Conditional { branch, has_else, opening }) = self.conditionals.0.pop() else {
            return self.fail(Problem::Extraneous("else"));
        };
        if has_else {
            return self.fail(Problem::SecondElse);
        }
        let mut branch = if branch == Branch::Pending { Branch::Taken } else { Branch::Over };
        let (word, condition) = split_word(rest);
        let mut is_malformed = false;
        match Keyword::named(word) {
            Some(keyword) if branch == Branch::Taken => match self.test(keyword, condition)? {
                Some(tested) => branch = tested,
                None => is_malformed = true,
            },
            Some(_) => {}
            None if !rest.is_empty() => self.eval.warn_of_extra_text("else"),
            None => {}
        }
        self.conditionals.0.push(Conditional { branch, has_else: rest.is_empty(), opening });
        if is_malformed {
            // GNU Make leaves such a condition open, so that it needs an `endif` of its own.
            self.eval.warn_of_extra_text("else");
            self.conditionals.0.push(Conditional { branch, has_else: false, opening });
        }
        Ok(())
    }

    pub(super) fn close_conditional(&mut self, rest: &[u8]) -> Result {
        if !rest.is_empty() {
            self.eval.warn_of_extra_text("endif");
        }
        match self.conditionals.0.pop() {
            Some(_) => Ok(()),
            None => self.fail(Problem::Extraneous("endif")),
        }
    }

    /// `None` if the condition is malformed.
    fn test(&mut self, keyword: Keyword, condition: &[u8]) -> Result<Option<Branch>> {
        let holds = match keyword {
            Keyword::Ifdef | Keyword::Ifndef => self.has_value(condition)?,
            Keyword::Ifeq | Keyword::Ifneq => self.are_equal(keyword, condition)?,
        };
        let wanted = matches!(keyword, Keyword::Ifdef | Keyword::Ifeq);
        Ok(holds.map(|holds| if holds == wanted { Branch::Taken } else { Branch::Pending }))
    }

    fn has_value(&mut self, name: &[u8]) -> Result<Option<bool>> {
        self.eval.with_expanded(name, |eval, text| {
            let (name, rest) = text.split_at(find_space(text));
            let found = eval.lookup_text(name);
            let has_value = found.is_some_and(|found| !eval.db.variables.text(found).is_empty());
            Ok(trim_start(rest).is_empty().then_some(has_value))
        })
    }

    fn are_equal(&mut self, keyword: Keyword, text: &[u8]) -> Result<Option<bool>> {
        let Some(Comparison { left, right }) = Comparison::parse(text) else { return Ok(None) };
        self.eval.with_expanded(left, |eval, left| {
            let Some((right, rest)) = right else { return Ok(None) };
            if !trim_start(rest).is_empty() {
                eval.warn_of_extra_text(keyword.name());
            }
            eval.with_expanded(right, |_, right| Ok(Some(left == right)))
        })
    }
}
