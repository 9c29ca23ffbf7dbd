//! Every rule's targets in the order of reading, with the comments around them.

use super::comments::{Comment, trailing_description};
use crate::events::{Details, Event, Listener, Scene};
use crate::options::{Options, Selection};
use crate::syntax::lines::{Dialect, join};
use crate::text::{HashMap, HashSet, Location, SourceFile, is_space, trim, trim_start};

/// A comment above a rule with more targets than this explains the rule. It is not taken as a
/// description of each target.
const MOST_DESCRIBED_TOGETHER: usize = 8;

#[derive(Default)]
pub(super) struct IndexedTarget {
    pub name: Vec<u8>,
    pub description: Option<Vec<u8>>,
    pub section: Option<Vec<u8>>,
    pub location: Option<Location>,
    /// Only `$(eval)` or a computed list names the target.
    pub is_generated: bool,
}

pub struct Index {
    pub(super) selection: Selection,
    /// An entry becomes `None` when its target is listed again further down.
    pub(super) entries: Vec<Option<IndexedTarget>>,
    positions: HashMap<Vec<u8>, usize>,
    /// A section lasts to the end of its makefile.
    sections: HashMap<Option<SourceFile>, Vec<u8>>,
    /// The lines of description just above.
    above: Vec<Vec<u8>>,
    /// The targets of the line that is being read, and whether `$(eval)` reads it.
    rule: Option<(Vec<Vec<u8>>, bool)>,
}

impl Index {
    pub fn of(selection: Selection) -> Self {
        let (entries, positions, sections, above) = Default::default();
        Self { selection, entries, positions, sections, above, rule: None }
    }

    pub(super) fn has(&self, name: &[u8]) -> bool {
        self.positions.contains_key(name)
    }

    fn read(&mut self, line: &[u8], location: Option<Location>) {
        let file = location.map(|at| at.file);
        let (names, is_evaluated) = match (self.rule.take(), Comment::parse(line)) {
            // `.PHONY: name` often stands between a description and its rule.
            (Some((names, _)), _) if names == [b".PHONY"] => return,
            (Some(rule), _) => rule,
            (None, Some(Comment::Description(text))) => return self.above.push(text.to_vec()),
            (None, Some(Comment::Section(title))) => {
                self.sections.insert(file, title.to_vec());
                return self.above.clear();
            }
            (None, None) => return self.read_other(line, location),
        };
        let line = join(line, Dialect::Gnu);
        let above = std::mem::take(&mut self.above).join(&b' ');
        let is_about_each = !above.is_empty() && names.len() <= MOST_DESCRIBED_TOGETHER;
        let description = trailing_description(&line).or(is_about_each.then_some(&above));
        let written: HashSet<_> = line.split(|&byte| is_space(byte) || byte == b':').collect();
        for name in &names {
            let is_generated = is_evaluated || (names.len() > 1 && !written.contains(&name[..]));
            self.add(name, description, location, is_generated);
        }
    }

    /// `name: VARIABLE = value` is no rule, but may bear or follow the description of one.
    fn read_other(&mut self, line: &[u8], location: Option<Location>) {
        let name = line.iter().position(|&byte| byte == b':').map(|colon| line.split_at(colon));
        let is_word = |text: &[u8]| !text.iter().any(|&it| is_space(it) || b"#$=".contains(&it));
        match name.filter(|(name, rest)| is_word(name) && !matches!(rest, [_, b'=' | b':', ..])) {
            Some((name, _)) => {
                if let Some(description) = trailing_description(line) {
                    self.add(name, Some(description), location, false);
                }
            }
            // A bare `##` separates the paragraphs of a description.
            None if trim(line) == b"##" => {}
            None => self.above.clear(),
        }
    }

    fn add(&mut self, name: &[u8], text: Option<&[u8]>, at: Option<Location>, is_generated: bool) {
        let section = self.sections.get(&at.map(|at| at.file)).filter(|it| !it.is_empty()).cloned();
        // Some makefiles write `## name: text`.
        let text = text.map(|text| {
            text.strip_prefix(name).and_then(|it| it.strip_prefix(b":")).map_or(text, trim_start)
        });
        let (name, description) = (name.to_vec(), text.map(<[u8]>::to_vec));
        let new = IndexedTarget { name, description, section, location: at, is_generated };
        let position = *self.positions.entry_ref(&new.name[..]).or_insert(self.entries.len());
        match self.entries.get_mut(position) {
            Some(Some(old)) if old.description.is_some() || new.description.is_none() => {
                return old.is_generated &= is_generated;
            }
            // A target is listed at the place where it is described.
            Some(old) => {
                *old = None;
                self.positions.insert(new.name.clone(), self.entries.len());
            }
            None => {}
        }
        self.entries.push(Some(new));
    }
}

impl Listener for Index {
    fn details(&self, _: &Options) -> Details {
        Details::LINES
    }

    fn hear(&mut self, event: Event, _: &mut Scene) {
        match event {
            Event::Rule { targets, is_evaluated } => {
                self.rule = Some((targets.iter().map(Vec::from).collect(), is_evaluated));
            }
            Event::Line(line, location) => self.read(line, location),
            Event::Reading { .. } => self.above.clear(),
            _ => {}
        }
    }
}
