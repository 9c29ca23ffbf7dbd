//! Reading makefile text, one statement at a time.

mod conditions;
mod dependencies;
mod directives;
mod makefile;
mod open_rule;
mod reader;
mod record;
mod rule_bounds;
mod rule_line;
mod rule_targets;
mod rule_text;
mod variables;

use open_rule::OpenRule;
use reader::{Provenance, Reader};

use super::evaluator::Evaluator;
use crate::error::{Problem, Result, check_interrupt};
use crate::events::{Details, Event};
use crate::syntax::assignment::Definition;
use crate::syntax::lines::{BYTE_ORDER_MARK, Line, Lines, without_comment};
use crate::syntax::rule::PlainRule;
use crate::syntax::{Statement, may_affect_skipping};
use crate::text::trim;

impl Evaluator {
    /// Reads the text of `$(eval)` or `--eval`.
    pub fn read_text(&mut self, text: &[u8]) -> Result {
        self.save_growing_values();
        let provenance = Provenance::Evaluated(self.reading);
        let was_preloading = std::mem::take(&mut self.reader.is_preloading);
        let result = self.recurse(None, |this| this.read(text, provenance));
        self.reader.is_preloading = was_preloading;
        result
    }

    fn warn_of_extra_text(&mut self, directive: &str) {
        let message = format_args!("extraneous text after '{directive}' directive");
        self.console.warn_at(self.reading, message);
    }

    fn read(&mut self, mut text: &[u8], provenance: Provenance) -> Result {
        let start = provenance.locate(0);
        if let Some(rest) = text.strip_prefix(BYTE_ORDER_MARK)
            && start.is_none_or(|start| start.line == 1)
        {
            self.announce(Event::SkippedByteOrderMark(start.map(|start| start.file.name())));
            text = rest;
        }
        let outer = self.reading;
        let is_evaluated = matches!(provenance, Provenance::Evaluated(_));
        let was_evaluating = std::mem::replace(&mut self.reader.is_evaluating, is_evaluated);
        let mut reader = Reader {
            eval: self,
            lines: Lines::new(text),
            provenance,
            conditionals: Default::default(),
            is_skipping_define: false,
            rule: OpenRule::default(),
        };
        let result = reader.read_all().map_err(|stop| reader.add_to_trail(stop, text));
        self.reading = outer;
        self.reader.is_evaluating = was_evaluating;
        result
    }
}

impl<'t> Reader<'_, 't> {
    fn read_all(&mut self) -> Result {
        while let Some(line) = self.next_line() {
            check_interrupt()?;
            match self.is_active() {
                true => self.read_line(line)?,
                false => self.skip_line(line)?,
            }
            if self.eval.wants(Details::LINES) && self.is_active() {
                self.eval.announce(Event::Line(line.text, self.here()));
            }
        }
        self.eval.reading = self.provenance.locate(self.lines.consumed());
        if !self.conditionals.is_empty() {
            return self.fail(Problem::MissingEndif);
        }
        self.close_rule()
    }

    /// A line that starts with the recipe prefix belongs to the open rule, whatever it says. Blank
    /// lines, comments and conditionals leave that rule open, and any other statement ends it.
    fn read_line(&mut self, line: Line<'t>) -> Result {
        let after_prefix = line.text.strip_prefix(&[self.eval.db.recipe_prefix()]);
        match after_prefix {
            Some(command) if self.rule.takes_recipe() => {
                self.rule.add_recipe_line(command, self.eval.reading);
                return Ok(());
            }
            None if line.text.is_empty() => return Ok(()),
            None if let Some(rule) = PlainRule::parse(line.text) => return self.plain_rule(rule),
            _ => {}
        }
        let joined = line.joined(self.dialect());
        let text = without_comment(&joined);
        let statement = Statement::parse(&text);
        if !matches!(statement, Statement::Blank | Statement::Conditional(_)) {
            self.close_rule()?;
        }
        match statement {
            Statement::Blank => Ok(()),
            Statement::Conditional(directive) => self.conditional(directive),
            Statement::Variable(modifiers, definition) => self.variable(modifiers, definition),
            Statement::Export(exporting, names) => self.export(exporting, names),
            Statement::Vpath(text) => self.vpath(text),
            Statement::Include(missing, names) => self.include(missing, names),
            Statement::Load(missing, names) => self.load(missing, names),
            Statement::Other if after_prefix.is_some() => self.fail(Problem::RecipeBeforeTarget),
            Statement::Other => self.rule_line(line.text),
        }
    }

    /// In a skipped branch only conditionals count, and only outside recipes and `define`s.
    fn skip_line(&mut self, line: Line) -> Result {
        let has_prefix = line.text.first() == Some(&self.eval.db.recipe_prefix());
        if (has_prefix && self.rule.takes_recipe()) || !may_affect_skipping(line.text) {
            return Ok(());
        }
        let joined = line.joined(self.dialect());
        let text = without_comment(&joined);
        if self.is_skipping_define {
            self.is_skipping_define = trim(&text) != b"endef";
            return Ok(());
        }
        match Statement::parse(&text) {
            Statement::Conditional(directive) => return self.conditional(directive),
            Statement::Variable(_, Definition::Define(_)) => self.is_skipping_define = true,
            _ => {}
        }
        Ok(())
    }
}
