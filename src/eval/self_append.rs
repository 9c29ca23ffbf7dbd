//! `LIST := $(LIST) more`, which adds to a long value in place instead of copying it twice.

use super::evaluator::Evaluator;
use crate::db::{Database, Flavor, Found, Site, VarId};
use crate::error::Result;
use crate::text::VarName;

impl Evaluator {
    pub(super) fn append_to_self(&mut self, id: VarId, rest: &[u8], site: Site) -> Result<Found> {
        self.growing.push((id, None));
        let addition = self.expand(rest);
        let (before, addition) = (self.growing.pop().and_then(|it| it.1), addition?);
        let variable = &self.db.variables[id];
        let name = variable.name;
        self.check_size(before.as_deref().unwrap_or(variable.value()).len() + addition.len())?;
        if let Some(before) = before {
            return Ok(self.store(name, &[before, addition].concat(), Flavor::Simple, site));
        }
        if self.db.variables.claim(id, site) {
            self.db.variables[id].value_mut().extend_from_slice(&addition);
        }
        Ok(Found::Stored(id))
    }

    /// Copies the values that are being appended to. Call this before reading text that may assign them.
    #[inline]
    pub(super) fn save_growing_values(&mut self) {
        for (id, before) in self.growing.iter_mut().rev().take_while(|it| it.1.is_none()) {
            *before = Some(self.db.variables[*id].value().to_vec());
        }
    }
}

/// Recognizes `NAME := $(NAME) rest` for a simple global with a long value. Returns the variable
/// and the rest of the text.
#[inline]
pub(super) fn as_self_append<'t>(
    name: VarName,
    text: &'t [u8],
    site: Site,
    db: &Database,
) -> Option<(VarId, &'t [u8])> {
    const LONG: usize = 256;
    let variables = &db.variables;
    let id = variables.defined_in(None, name).filter(|&id| variables[id].value().len() >= LONG)?;
    let spelling = db.spelling(name);
    let rest = match text {
        [b'$', b'(', rest @ ..] => rest.strip_prefix(spelling)?.strip_prefix(b")")?,
        [b'$', b'{', rest @ ..] => rest.strip_prefix(spelling)?.strip_prefix(b"}")?,
        _ => return None,
    };
    // A name with other characters may parse as more than a name, and make itself changes some that
    // start with a dot.
    let is_plain = spelling.iter().all(|it| it.is_ascii_alphanumeric() || b"_-./".contains(it))
        && !spelling.starts_with(b".");
    let is_seen = site.scope.is_none() && variables.lookup(name) == Some(Found::Stored(id));
    (is_plain && is_seen && variables[id].flavor == Flavor::Simple).then_some((id, rest))
}
