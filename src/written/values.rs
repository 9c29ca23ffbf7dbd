//! What a text roughly stands for, without calling any function.

use super::references::{Form, references};
use crate::db::{Database, Flavor, Variable};

/// The most bytes to process for one text. Variables may refer to themselves, or double at each step.
const MOST_BYTES: usize = 1 << 18;
const DEEPEST: usize = 24;

pub fn global<'a>(name: &[u8], db: &'a Database) -> Option<&'a Variable> {
    db.variables.global(db.vocabulary.variables.find(name)?)
}

pub fn is_automatic(name: &[u8]) -> bool {
    matches!(name, [first] | [first, b'D' | b'F'] if b"@<^+?*%|".contains(first))
}

/// `text` with the values of global variables put in. Functions and automatic variables stay as they are, but the text
/// of a called variable is put before its `$(call)`. `None` if the text grows too long or too deep.
pub fn spell_out(text: &[u8], db: &Database) -> Option<Vec<u8>> {
    let mut speller = Speller { db, out: Vec::new(), room: MOST_BYTES };
    speller.add(text, 0).map(|()| speller.out)
}

struct Speller<'a> {
    db: &'a Database,
    out: Vec<u8>,
    room: usize,
}

impl Speller<'_> {
    fn add(&mut self, text: &[u8], depth: usize) -> Option<()> {
        self.room = self.room.checked_sub(text.len()).filter(|_| depth < DEEPEST)?;
        let mut done = 0;
        for reference in references(text) {
            let name = reference.variable(text).filter(|name| !is_automatic(name));
            let Some(name) = name.filter(|_| reference.span.start >= done) else { continue };
            self.out.extend_from_slice(&text[done..reference.span.start]);
            let span = reference.span;
            done = if reference.form == Form::Function { span.start } else { span.end };
            match global(name, self.db) {
                _ if name == b"MAKE" => self.out.extend_from_slice(b"make"),
                Some(it) if it.flavor == Flavor::Recursive => self.add(it.value(), depth + 1)?,
                Some(it) => {
                    self.room = self.room.checked_sub(it.value().len())?;
                    self.out.extend_from_slice(it.value());
                }
                None => {}
            }
        }
        self.out.extend_from_slice(&text[done..]);
        Some(())
    }
}
