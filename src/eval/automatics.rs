//! The automatic variables of one recipe.

use crate::text::VarName;

/// The values of the automatic variables, in the order of `VarName::AUTOMATIC`.
#[derive(Default)]
pub struct Automatics([Vec<u8>; VarName::AUTOMATIC.len()]);

impl Automatics {
    #[inline(always)]
    fn position(name: VarName) -> usize {
        VarName::AUTOMATIC.iter().position(|&it| it == name).expect("an automatic variable")
    }

    pub fn get(&self, name: VarName) -> &[u8] {
        &self.0[Self::position(name)]
    }

    pub fn get_mut(&mut self, name: VarName) -> &mut Vec<u8> {
        &mut self.0[Self::position(name)]
    }

    #[inline]
    pub fn add_word(&mut self, name: VarName, word: &[u8]) {
        let list = self.get_mut(name);
        list.extend((!list.is_empty()).then_some(b' '));
        list.extend_from_slice(word);
    }

    pub fn iter(&self) -> impl Iterator<Item = (VarName, &[u8])> {
        VarName::AUTOMATIC.into_iter().zip(self.0.iter().map(Vec::as_slice))
    }
}
