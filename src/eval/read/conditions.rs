//! The conditional directives: `ifeq`, `ifdef`, their opposites, `else` and `endif`.

use super::conditionals::Conditional;
use super::reader::Reader;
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
        let mut conditional = self.conditionals.prepare(self.lines.consumed());
        let Some(holds) = self.test(&conditional, keyword, condition)? else {
            return self.fail(Problem::InvalidConditional);
        };
        conditional.begin_branch(holds);
        self.conditionals.push(conditional);
        Ok(())
    }

    fn else_branch(&mut self, rest: &[u8]) -> Result {
        let mut conditional = match self.conditionals.pop() {
            None => return self.fail(Problem::Extraneous("else")),
            Some(it) if it.is_in_last_branch => return self.fail(Problem::SecondElse),
            Some(it) => it,
        };
        conditional.is_in_last_branch = rest.is_empty();
        let (word, condition) = split_word(rest);
        let keyword = Keyword::named(word);
        let holds = match keyword {
            Some(keyword) => self.test(&conditional, keyword, condition)?,
            None => rest.is_empty().then_some(true),
        };
        // Text that is no valid condition gets a warning, and counts as true.
        conditional.begin_branch(holds.unwrap_or(true));
        let opening = conditional.opening;
        self.conditionals.push(conditional);
        if holds.is_none() {
            self.eval.warn_of_extra_text("else");
            // After a malformed `else ifeq`, GNU Make wants one more `endif`.
            if keyword.is_some() {
                let mut extra = self.conditionals.prepare(opening);
                extra.begin_branch(true);
                self.conditionals.push(extra);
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

    /// Whether the condition for the next branch of `conditional` holds, or `None` if it is
    /// malformed. A condition that no longer matters is not looked at, and counts as false.
    fn test(
        &mut self,
        conditional: &Conditional,
        keyword: Keyword,
        condition: &[u8],
    ) -> Result<Option<bool>> {
        Ok(match keyword {
            _ if !conditional.is_undecided => Some(false),
            Keyword::Ifdef => self.has_value(condition)?,
            Keyword::Ifndef => self.has_value(condition)?.map(|has_value| !has_value),
            Keyword::Ifeq => self.are_equal(keyword, condition)?,
            Keyword::Ifneq => self.are_equal(keyword, condition)?.map(|are_equal| !are_equal),
        })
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
