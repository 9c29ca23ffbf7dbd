//! The variables whose names suggest a credential, which the cache must keep out of its stores.

use crate::cache::{is_address_name, is_credential_name};
use crate::syntax::Vocabulary;
use crate::text::VarName;

#[derive(Default)]
pub struct PrivateNames {
    /// The private names among the first `seen` interned names. Later names are yet to be checked.
    found: Vec<VarName>,
    seen: usize,
}

impl PrivateNames {
    pub fn all(&mut self, vocabulary: &Vocabulary) -> Vec<VarName> {
        let spellings = &vocabulary.variables;
        let new = std::mem::replace(&mut self.seen, spellings.len())..spellings.len();
        let is_private = |name: &[u8]| is_credential_name(name) || is_address_name(name);
        self.found
            .extend(new.map(VarName::from_index).filter(|&it| is_private(spellings.text(it))));
        self.found.clone()
    }
}
