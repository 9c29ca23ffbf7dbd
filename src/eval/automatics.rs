//! The automatic variables of one recipe.

use std::rc::Rc;

use crate::db::Database;
use crate::text::VarName;

/// A function that computes the automatic variables that list prerequisites.
pub type Lists = Rc<dyn Fn(&Database) -> Automatics>;

#[derive(Default)]
pub struct Automatics {
    /// In the order of `VarName::AUTOMATIC`.
    values: [Vec<u8>; VarName::AUTOMATIC.len()],
    /// If this is set, `$^`, `$+`, `$?` and `$|` are left empty until something refers to one.
    pub postponed: Option<Lists>,
}

impl Automatics {
    #[inline(always)]
    fn position(name: VarName) -> usize {
        VarName::AUTOMATIC.iter().position(|&it| it == name).expect("an automatic variable")
    }

    pub fn get(&self, name: VarName) -> &[u8] {
        &self.values[Self::position(name)]
    }

    pub fn get_mut(&mut self, name: VarName) -> &mut Vec<u8> {
        &mut self.values[Self::position(name)]
    }

    #[inline]
    pub fn add_word(&mut self, name: VarName, word: &[u8]) {
        let list = self.get_mut(name);
        list.extend((!list.is_empty()).then_some(b' '));
        list.extend_from_slice(word);
    }

    pub fn iter(&self) -> impl Iterator<Item = (VarName, &[u8])> {
        VarName::AUTOMATIC.into_iter().zip(self.values.iter().map(Vec::as_slice))
    }
}
