//! Which variables were not yet set when a rule's prerequisites were expanded.

use crate::db::{Database, Flavor};
use crate::events::{Details, Event, Listener, Scene};
use crate::options::Options;
use crate::text::{HashSet, Location, is_among};
use crate::written::outline::find_mark;
use crate::written::references::references;

use crate::written::values::{global, is_automatic};

#[derive(Default)]
pub struct EarlyUses {
    /// The line that is being read has begun a rule.
    is_rule: bool,
    /// The place of the rule, and the name of the variable.
    pub(super) found: Vec<(Location, Vec<u8>)>,
}

impl Listener for EarlyUses {
    fn details(&self, _: &Options) -> Details {
        Details::LINES
    }

    fn hear(&mut self, event: Event, Scene { db, .. }: &mut Scene) {
        match event {
            Event::Rule { is_evaluated, .. } => self.is_rule = !is_evaluated,
            Event::Line(line, Some(at)) if std::mem::take(&mut self.is_rule) => {
                let end = [b';', b'#'].into_iter().filter_map(|it| find_mark(line, it)).min();
                let header = &line[..end.unwrap_or(line.len())];
                let prerequisites = find_mark(header, b':').map(|colon| &header[colon..]);
                if let Some(text) = prerequisites {
                    self.found.extend(unset_in(text, db).into_iter().map(|name| (at, name)));
                }
            }
            _ => {}
        }
    }
}

/// The unset variables that `text` refers to, directly or through other variables. Those inside `$(if)`, `$(or)` or
/// `$(and)` are left out, since they may be unset on purpose.
fn unset_in<'a>(text: &'a [u8], db: &'a Database) -> Vec<Vec<u8>> {
    const MOST_VARIABLES: usize = 200;
    let (mut texts, mut seen, mut unset) = (vec![text], HashSet::default(), Vec::new());
    while let Some(text) = texts.pop().filter(|_| seen.len() < MOST_VARIABLES) {
        let mut end_of_condition = 0;
        for reference in references(text) {
            if ["if", "or", "and"].iter().any(|it| reference.calls(it)) {
                end_of_condition = end_of_condition.max(reference.span.end);
            }
            let name =
                reference.variable(text).filter(|_| reference.span.start >= end_of_condition);
            let is_own =
                |name: &&[u8]| !is_automatic(name) && !is_among("0 1 2 3 4 5 6 7 8 9", name);
            let Some(name) = name.filter(|it| is_own(it) && seen.insert(*it)) else { continue };
            match global(name, db) {
                None => unset.push(name.to_vec()),
                Some(it) if it.flavor == Flavor::Recursive => texts.push(it.value()),
                Some(_) => {}
            }
        }
    }
    unset
}
