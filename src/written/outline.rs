//! The statements of a makefile as they were written, in every branch of its conditionals.

use super::references::masked;
use super::source::{Text, offset_in};
use crate::syntax::Statement;
use crate::syntax::assignment::{self, BodyLine, Definition, Exporting, Modifiers, Operator};
use crate::syntax::lines::Lines;
use crate::text::{trim, words};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    Line,
    Define,
    ForTargets,
}

pub struct Assignment<'a> {
    pub name: Text<'a>,
    pub operator: Operator,
    pub value: Text<'a>,
    pub style: Style,
    pub is_exported: bool,
}

/// A rule, or a line that is only there to be expanded.
pub struct Rule<'a> {
    pub header: Text<'a>,
    pub recipe: Vec<Text<'a>>,
}

impl<'a> Rule<'a> {
    /// The text before the rule's colon, and the text from the colon on. `None` if the colon comes from an expansion.
    pub fn sides(&self) -> Option<(Text<'a>, Text<'a>)> {
        let colon = find_mark(self.header.bytes, b':')?;
        Some((self.header.slice(0..colon), self.header.from(colon)))
    }

    /// Whether its recipe begins on a line of its own.
    pub fn has_recipe_below(&self) -> bool {
        self.recipe.first().is_some_and(|it| it.line() > self.header.end().line())
    }
}

#[derive(Default)]
pub struct Outline<'a> {
    pub assignments: Vec<Assignment<'a>>,
    pub rules: Vec<Rule<'a>>,
    pub conditions: Vec<Text<'a>>,
    /// `include`, `export` and their like.
    pub directives: Vec<Text<'a>>,
}

impl<'a> Outline<'a> {
    pub fn add(&mut self, text: Text<'a>) {
        let mut lines = lines(text);
        let (mut prefix, mut is_in_rule) = (b'\t', false);
        while let Some(line) = lines.next() {
            if let Some(rule) = self.rules.last_mut()
                && is_in_rule
                && line.bytes.first() == Some(&prefix)
            {
                rule.recipe.push(line.from(1));
                continue;
            }
            let code = line.slice(0..find_mark(line.bytes, b'#').unwrap_or(line.bytes.len()));
            match Statement::parse(code.bytes) {
                Statement::Blank => continue,
                Statement::Conditional(_) => {
                    self.conditions.push(code);
                    continue;
                }
                Statement::Variable(modifiers, Definition::Assign(it)) => {
                    if it.name == b".RECIPEPREFIX" {
                        prefix = it.value.first().copied().unwrap_or(b'\t');
                    }
                    self.assign(code, it, code.part(it.value), modifiers, Style::Line);
                }
                Statement::Variable(modifiers, Definition::Define(it)) => {
                    let body = define_body(&mut lines, prefix).unwrap_or(code.slice(0..0));
                    self.assign(code, it, body, modifiers, Style::Define);
                }
                Statement::Other => {
                    is_in_rule = self.add_rule(line, code);
                    continue;
                }
                _ => self.directives.push(code),
            }
            is_in_rule = false;
        }
    }

    /// The `else` or `endif` that ends the branch in which `text` stands, if it stands in one.
    pub fn end_of_branch(&self, text: Text) -> Option<Text<'a>> {
        let is_later = |it: &&Text| {
            std::ptr::eq(it.source, text.source) && it.range().start > text.range().start
        };
        let mut depth = 0;
        self.conditions.iter().filter(is_later).copied().find(|condition| {
            let keyword = trim(condition.bytes);
            let is_end = depth == 0 && !keyword.starts_with(b"if");
            depth +=
                i32::from(keyword.starts_with(b"if")) - i32::from(keyword.starts_with(b"endif"));
            is_end
        })
    }

    /// The lines that a rule's recipe has in any branch, if conditionals may give it another one.
    pub fn alternatives(&self, rule: &Rule<'a>) -> Option<Vec<Text<'a>>> {
        let is_beside = |it: Text| std::ptr::eq(it.source, rule.header.source);
        let inside = rule.header.range().end..rule.recipe.last().map_or(0, |it| it.range().start);
        let is_split =
            self.conditions.iter().any(|it| is_beside(*it) && inside.contains(&it.range().start));
        let targets = |it: &Rule<'a>| it.sides().map(|it| trim(it.0.bytes));
        let is_twin = |it: &&Rule<'a>| {
            is_beside(it.header) && !it.recipe.is_empty() && targets(it) == targets(rule)
        };
        if !is_split && self.end_of_branch(rule.header).is_none() {
            return None;
        }
        let twins: Vec<_> = self.rules.iter().filter(is_twin).collect();
        (is_split || twins.len() > 1)
            .then(|| twins.iter().flat_map(|it| it.recipe.clone()).collect())
    }

    /// Returns whether a recipe may follow. `code` is `line` without its comment.
    fn add_rule(&mut self, line: Text<'a>, code: Text<'a>) -> bool {
        let semicolon = find_mark(code.bytes, b';');
        if let Some(colon) =
            find_mark(code.bytes, b':').filter(|&at| semicolon.is_none_or(|it| at < it))
            && let Some((modifiers, Definition::Assign(it))) =
                Definition::parse(&code.bytes[colon + 1..semicolon.unwrap_or(code.bytes.len())])
        {
            self.directives.push(code.slice(0..colon));
            let value = code.part(it.value).until(code.from(code.bytes.len()));
            self.assign(code, it, value, modifiers, Style::ForTargets);
            return false;
        }
        let header = code.slice(0..semicolon.unwrap_or(code.bytes.len()));
        self.rules
            .push(Rule { header, recipe: Vec::from_iter(semicolon.map(|at| line.from(at + 1))) });
        true
    }

    fn assign(
        &mut self,
        line: Text<'a>,
        assignment::Assignment { name, operator, .. }: assignment::Assignment,
        value: Text<'a>,
        modifiers: Modifiers,
        style: Style,
    ) {
        let is_exported = modifiers.exporting == Some(Exporting::Export);
        let name = line.part(trim(name));
        self.assignments.push(Assignment { name, operator, value, style, is_exported });
    }
}

/// The logical lines that are not empty.
pub fn lines(text: Text<'_>) -> impl Iterator<Item = Text<'_>> {
    Lines::new(text.bytes).filter(|line| !line.text.is_empty()).map(move |it| text.part(it.text))
}

/// The words of a text, in which a reference with blanks is not cut up.
pub fn words_of(text: Text<'_>) -> Vec<Text<'_>> {
    let plain = masked(text.bytes, b'$');
    let range = |word: &[u8]| offset_in(&plain, word)..offset_in(&plain, word) + word.len();
    words(&plain).filter(|word| *word != b"\\").map(|word| text.slice(range(word))).collect()
}

/// Takes the lines up to the `endef`.
fn define_body<'a>(lines: &mut impl Iterator<Item = Text<'a>>, prefix: u8) -> Option<Text<'a>> {
    let (mut depth, mut first) = (0, None);
    for line in lines {
        let first = *first.get_or_insert(line);
        match BodyLine::parse(line.bytes, prefix) {
            BodyLine::Define => depth += 1,
            BodyLine::Endef { .. } if depth == 0 => return Some(first.until(line)),
            BodyLine::Endef { .. } => depth -= 1,
            BodyLine::Text => {}
        }
    }
    None
}

/// The first `mark` that is neither in a reference nor behind a backslash.
pub fn find_mark(text: &[u8], mark: u8) -> Option<usize> {
    let plain = text.contains(&mark).then(|| masked(text, b'$'))?;
    memchr::memchr_iter(mark, &plain).find(|&at| !text[..at].ends_with(b"\\"))
}
