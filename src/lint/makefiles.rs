//! All that the checks know of one make: its statements, and who sets and uses each name.

use bstr::ByteSlice;

use crate::db::Database;
use crate::text::path::strip_dot_slash;
use crate::text::{HashMap, HashSet, Location, is_among, words};
use crate::written::outline::{Assignment, Outline, Style, lines};
use crate::written::references::{Form, Reference, references};
use crate::written::source::{Source, Text};

/// The kind of statement that a text is part of, with its index in the outline.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Owner {
    Assignment(usize),
    Recipe(usize),
    Condition,
    /// Any other text, which is expanded as it is read.
    Line,
}

pub struct Use<'a> {
    pub name: &'a [u8],
    pub reference: Reference<'a>,
    /// The value or the line that has the reference.
    pub text: Text<'a>,
    pub owner: Owner,
}

impl<'a> Use<'a> {
    pub fn place(&self) -> Text<'a> {
        self.text.slice(self.reference.span.clone())
    }

    pub fn before(&self) -> &'a [u8] {
        &self.text.bytes[..self.reference.span.start]
    }

    pub fn after(&self) -> &'a [u8] {
        &self.text.bytes[self.reference.span.end..]
    }
}

pub struct Makefiles<'a> {
    pub db: &'a Database,
    pub outline: Outline<'a>,
    /// The references to each variable.
    pub uses: HashMap<&'a [u8], Vec<Use<'a>>>,
    /// The indexes of the assignments to each variable.
    pub assigned: HashMap<&'a [u8], Vec<usize>>,
    /// The variables of `$(foreach)` and `$(let)`.
    pub bound: HashSet<&'a [u8]>,
    /// The variables that `ifdef`, `export`, `$(origin)` or the like names.
    pub named: HashSet<&'a [u8]>,
    /// The variables that `$(value)` reads without expanding them.
    pub verbatim: HashSet<&'a [u8]>,
    /// The literal prefix and suffix of each computed variable name.
    pub computed: HashSet<(&'a [u8], &'a [u8])>,
    /// The names of the makefiles.
    names: HashSet<&'a [u8]>,
    /// The indexes of the rules, by the name of their file and their line.
    rules: HashMap<(&'a [u8], u32), usize>,
}

impl<'a> Makefiles<'a> {
    /// Each source comes with the name that it was read by.
    pub fn new(sources: &'a [(&'a [u8], Source)], db: &'a Database) -> Self {
        let (outline, uses, assigned, bound, named, verbatim, computed, rules) = Default::default();
        let names = sources.iter().map(|it| it.0).collect();
        let mut all =
            Self { db, outline, uses, assigned, bound, named, verbatim, computed, names, rules };
        for (name, source) in sources {
            let first = all.outline.rules.len();
            all.outline.add(source.text());
            let added = all.outline.rules.iter().enumerate().skip(first);
            all.rules.extend(added.map(|(index, rule)| ((*name, rule.header.line()), index)));
        }
        let Outline { assignments, rules, conditions, directives } = &all.outline;
        let mut texts = Vec::new();
        for (index, Assignment { name, value, style, .. }) in assignments.iter().enumerate() {
            all.assigned.entry(name.bytes).or_default().push(index);
            texts.push((*name, Owner::Line));
            match style {
                Style::Define => {
                    texts.extend(lines(*value).map(|it| (it, Owner::Assignment(index))))
                }
                _ => texts.push((*value, Owner::Assignment(index))),
            }
        }
        for (index, rule) in rules.iter().enumerate() {
            texts.push((rule.header, Owner::Line));
            texts.extend(rule.recipe.iter().map(|&line| (line, Owner::Recipe(index))));
        }
        texts.extend(conditions.iter().map(|&it| (it, Owner::Condition)));
        texts.extend(directives.iter().map(|&it| (it, Owner::Line)));
        all.named.extend(conditions.iter().chain(directives).flat_map(|it| words(it.bytes)));
        texts.into_iter().for_each(|(text, owner)| all.note_references(text, owner));
        all
    }

    fn note_references(&mut self, text: Text<'a>, owner: Owner) {
        for reference in references(text.bytes) {
            if let Some(name) = reference.variable(text.bytes) {
                self.uses.entry(name).or_default().push(Use { name, reference, text, owner });
            } else if reference.form == Form::Computed {
                let rest = reference.arguments(text.bytes);
                let end = rest.rfind_byteset(")}").or(rest.rfind_byte(b'$').map(|at| at + 1));
                let ending = end.and_then(|at| rest.get(at + 1..)).unwrap_or_default();
                self.computed.insert((reference.name, ending));
            } else if is_among("foreach let value origin flavor", reference.name) {
                let set = match reference.name {
                    b"foreach" | b"let" => &mut self.bound,
                    b"value" => &mut self.verbatim,
                    _ => &mut self.named,
                };
                set.extend(reference.first_argument(text.bytes).into_iter().flat_map(words));
            }
        }
    }

    pub fn uses_of(&self, name: &[u8]) -> &[Use<'a>] {
        self.uses.get(name).map_or(&[], Vec::as_slice)
    }

    pub fn assignments_to(&self, name: &[u8]) -> impl DoubleEndedIterator<Item = &Assignment<'a>> {
        self.assigned.get(name).into_iter().flatten().map(|&at| &self.outline.assignments[at])
    }

    /// Whether anything gives the variable a value, if only in a branch that was not taken.
    pub fn is_set(&self, name: &[u8]) -> bool {
        let known = self.db.vocabulary.variables.find(name);
        self.assigned.contains_key(name)
            || known.is_some_and(|it| self.db.variables.is_defined_anywhere(it))
    }

    /// The index of the rule that is written at `location`, or of the `$(eval)` that made one there.
    pub fn rule_at(&self, location: Option<Location>) -> Option<usize> {
        let (name, line) = (strip_dot_slash(location?.file.name()), location?.line);
        let is_on_include_path =
            |it: &&&[u8]| it.strip_suffix(name).is_some_and(|it| it.ends_with(b"/"));
        let found = self.names.get(name).or_else(|| self.names.iter().find(is_on_include_path))?;
        self.rules.get(&(*found, line)).copied()
    }

    /// Whether a reference is in a comment for the shell, or in text that make never expands.
    pub fn is_inert(&self, it: &Use) -> bool {
        let is_comment =
            it.text.bytes.iter().find(|byte| !b" \t@-+:".contains(byte)) == Some(&b'#');
        let Owner::Assignment(index) = it.owner else { return is_comment };
        let Assignment { name, style, is_exported, .. } = &self.outline.assignments[index];
        let is_unused = self.uses_of(name.bytes).is_empty() && !self.named.contains(name.bytes);
        is_comment
            || self.verbatim.contains(name.bytes)
            || *style == Style::Define && is_unused && !is_exported
    }
}
