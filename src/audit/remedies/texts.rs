//! The text of the makefiles that edits go into.

use std::cell::RefCell;

use crate::advice::{Edit, Objection};
use crate::audit::build::Build;
use crate::report::Place;
use crate::text::path::{absolute, as_path};
use crate::text::{HashMap, is_among};
use crate::written::outline::{Outline, Rule};
use crate::written::references::references;
use crate::written::source::{Source, Text};

pub struct Texts<'a> {
    build: &'a Build,
    /// By make, the path of its first makefile.
    mains: Vec<Option<Vec<u8>>>,
    /// By path. Make ends after the audit, so they are never freed.
    files: RefCell<HashMap<Vec<u8>, Option<&'static Written>>>,
}

struct Written {
    source: &'static Source,
    outline: Outline<'static>,
}

impl<'a> Texts<'a> {
    pub fn new(build: &'a Build, mains: Vec<Option<Vec<u8>>>) -> Self {
        Self { build, mains, files: RefCell::default() }
    }

    fn file(&self, path: &[u8]) -> Option<&'static Written> {
        *self.files.borrow_mut().entry_ref(path).or_insert_with(|| {
            let (source, mut outline) =
                (&*Box::leak(Box::new(Source::read(path)?)), Outline::default());
            outline.add(source.text());
            Some(Box::leak(Box::new(Written { source, outline })))
        })
    }

    pub fn main(&self, make: usize) -> Result<&'static Source, Objection> {
        let main = self.mains[make].as_ref().and_then(|it| self.file(it));
        main.map(|it| it.source).ok_or(Objection::NoTrial)
    }

    /// The rule that begins at a place, or whose recipe does. `None` for one that is built in, comes from an `$(eval)`, or is not in the project.
    pub fn rule(&self, make: usize, place: Option<&Place>) -> Option<&'static Rule<'static>> {
        let Place { file, line } = place?;
        let path = absolute(file.as_bytes(), self.build.makes[make].directory.as_bytes());
        let rules =
            &self.file(&path).filter(|it| self.build.is_in_project(&it.source.path))?.outline.rules;
        let rule = rules[..rules.partition_point(|it| it.header.line() <= *line)].last()?;
        let is_it = [&rule.header].into_iter().chain(&rule.recipe).any(|it| it.line() == *line);
        rule.sides().filter(|_| is_it).map(|_| rule)
    }

    /// Like `rule`, but `None` if makes in other folders may read the rule too. A name would mean another file there.
    pub fn own_rule(&self, make: usize, place: Option<&Place>) -> Option<&'static Rule<'static>> {
        self.rule(make, place).filter(|rule| {
            let path = &rule.header.source.path;
            as_path(path).starts_with(&self.build.makes[make].directory)
                || self.mains[make].as_ref() == Some(path)
        })
    }

    /// Whether a rule stands in a conditional.
    pub fn is_conditional(&self, make: usize, place: Option<&Place>) -> bool {
        self.rule(make, place).and_then(|it| self.end_of_branch(it)).is_some()
    }

    /// The lines of a rule's recipe in all branches, if another branch may give it another.
    pub fn alternatives(&self, rule: &Rule<'static>) -> Option<Vec<Text<'static>>> {
        self.file(&rule.header.source.path)?.outline.alternatives(rule)
    }

    /// Whether a recipe may use `$^` or its like in a branch that no trial sees.
    pub fn may_list_prerequisites(&self, make: usize, recipe: Option<&Place>) -> bool {
        let lines =
            self.rule(make, recipe).and_then(|it| self.alternatives(it)).unwrap_or_default();
        lines
            .iter()
            .flat_map(|it| references(it.bytes))
            .any(|it| matches!(it.name, [b'^' | b'+' | b'?', ..]))
    }

    /// Whether the first makefile has a rule for any name, in any branch.
    pub fn has_catch_all(&self, make: usize) -> bool {
        let rules =
            self.mains[make].iter().filter_map(|it| self.file(it)).flat_map(|it| &it.outline.rules);
        let mut heads = rules.filter_map(|it| it.sides());
        heads.any(|(targets, rest)| {
            is_among("% .DEFAULT", targets.bytes.trim_ascii()) && !rest.bytes.contains(&b'%')
        })
    }

    fn end_of_branch(&self, rule: &Rule) -> Option<Text<'static>> {
        self.file(&rule.header.source.path)?.outline.end_of_branch(rule.header)
    }

    /// Adds lines to the first conditional or included file that holds one of these rules, so that
    /// they are read only with it. Without one they go to the end of the first makefile.
    pub fn add_with(
        &self,
        make: usize,
        places: &[Option<&Place>],
        lines: &str,
    ) -> Result<Edit, Objection> {
        let main = self.main(make)?;
        let beside = |rule: &Rule| {
            let source = rule.header.source;
            match self.end_of_branch(rule) {
                Some(end) => Some(Edit::insert(end, lines)),
                None => (source.path != main.path).then(|| Edit::append(source, lines)),
            }
        };
        let mut rules = places.iter().filter_map(|place| self.own_rule(make, *place));
        Ok(rules.find_map(beside).unwrap_or_else(|| Edit::append(main, lines)))
    }
}

/// A command as a line of a rule's recipe.
pub fn recipe_line(rule: &Rule, command: &str) -> String {
    let first = rule.recipe.first().filter(|_| rule.has_recipe_below());
    let prefix = first.map_or('\t', |it| it.first_line().bytes[0].into());
    format!("{prefix}{command}")
}
