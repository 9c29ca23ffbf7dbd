//! The variables whose names suggest a credential, which the cache must keep out of its stores.

use super::evaluator::Evaluator;
use crate::cache::{is_address_name, is_credential_name};
use crate::exec::action::{Subject, SubjectKind};
use crate::text::VarName;

#[derive(Default)]
pub(super) struct PrivateNames {
    /// Among the first `seen` of all names.
    found: Vec<VarName>,
    seen: usize,
}

impl Evaluator {
    pub fn private_names(&mut self) -> Vec<VarName> {
        let (PrivateNames { found, seen }, spellings) =
            (&mut self.private_names, &self.db.vocabulary.variables);
        let new =
            (std::mem::replace(seen, spellings.len())..spellings.len()).map(VarName::from_index);
        let is_private = |name: &[u8]| is_credential_name(name) || is_address_name(name);
        found.extend(new.filter(|&it| is_private(spellings.text(it))));
        found.clone()
    }

    /// The global ones with their values as they stand, since expanding those could run a command.
    pub fn private_variables(&mut self) -> Vec<(&'static [u8], Vec<u8>)> {
        let names = self.private_names().into_iter();
        let value = |name| Some(self.db.variables.global(name)?.value().to_vec());
        names.filter_map(|name| Some((self.db.spelling(name), value(name)?))).collect()
    }

    /// For a `$(shell)` that is about to run.
    pub(super) fn subject_of_shell(&mut self) -> Subject {
        let mut served = [self.assigning, self.depth.variable].into_iter().flatten();
        let kind = match served.any(|it| is_credential_name(self.db.spelling(it))) {
            true => SubjectKind::Private,
            false => SubjectKind::File,
        };
        Subject { names: Vec::new(), kind, private_variables: self.private_variables() }
    }
}
