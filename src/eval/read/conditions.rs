//! The conditional directives: `ifeq`, `ifdef`, their opposites, `else` and `endif`.
//!
//! A conditional is a series of branches. The first one whose condition holds is read, and the
//! others are skipped. A condition is expanded only if it can still decide that, so never after a
//! branch has been chosen, and never inside a skipped branch.

use super::reader::{Branch, Conditional, Reader};
use crate::error::{Problem, Result};
use crate::syntax::conditional::{Comparison, Directive, Keyword};
use crate::text::{find_space, split_word, trim_start};

impl Reader<'_, '_> {
    pub(super) fn conditional(&mut self, directive: Directive) -> Result {
        match directive {
            Directive::If(keyword, condition) => self.open_conditional(keyword, condition),
            Directive::Else(rest) => self.else_branch(rest),
            Directive::Endif(rest) => self.close_conditional(rest),
        }
    }

    fn open_conditional(&mut self, keyword: Keyword, condition: &[u8]) -> Result {
        let before = if self.is_active() { Branch::Undecided } else { Branch::Decided };
        let Some(branch) = self.next_branch(before, keyword, condition)? else {
            return self.fail(Problem::InvalidConditional);
        };
        let opening = self.lines.consumed();
        self.conditionals.push(Conditional { branch, is_in_last_branch: false, opening });
        Ok(())
    }

    fn else_branch(&mut self, rest: &[u8]) -> Result {
        let Conditional { branch: before, opening, .. } = match self.conditionals.pop() {
            None => return self.fail(Problem::Extraneous("else")),
            Some(it) if it.is_in_last_branch => return self.fail(Problem::SecondElse),
            Some(it) => it,
        };
        let (word, condition) = split_word(rest);
        let keyword = Keyword::named(word);
        let plain = if before == Branch::Undecided { Branch::Read } else { Branch::Decided };
        let tested = match keyword {
            Some(keyword) => self.next_branch(before, keyword, condition)?,
            None => rest.is_empty().then_some(plain),
        };
        // Text that is no valid condition gets a warning, and counts as true.
        let branch = tested.unwrap_or(plain);
        self.conditionals.push(Conditional { branch, is_in_last_branch: rest.is_empty(), opening });
        if tested.is_none() {
            self.eval.warn_of_extra_text("else");
            // After a malformed `else ifeq`, GNU Make wants one more `endif`.
            if keyword.is_some() {
                self.conditionals.push(Conditional { branch, is_in_last_branch: false, opening });
            }
        }
        Ok(())
    }

    fn close_conditional(&mut self, rest: &[u8]) -> Result {
        if !rest.is_empty() {
            self.eval.warn_of_extra_text("endif");
        }
        match self.conditionals.pop() {
            Some(_) => Ok(()),
            None => self.fail(Problem::Extraneous("endif")),
        }
    }

    /// The branch that follows `before`, or `None` if its condition is malformed.
    fn next_branch(
        &mut self,
        before: Branch,
        test: Keyword,
        text: &[u8],
    ) -> Result<Option<Branch>> {
        let holds = match test {
            _ if before != Branch::Undecided => return Ok(Some(Branch::Decided)),
            Keyword::Ifdef | Keyword::Ifndef => self.has_value(text)?,
            Keyword::Ifeq | Keyword::Ifneq => self.are_equal(test, text)?,
        };
        let wanted = matches!(test, Keyword::Ifdef | Keyword::Ifeq);
        Ok(holds.map(|holds| if holds == wanted { Branch::Read } else { Branch::Undecided }))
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
