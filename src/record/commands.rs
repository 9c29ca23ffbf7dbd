//! The commands of a job, as text and in the form that is stored. Commands may hold credentials, so the record keeps
//! only digests, for comparing, and an outline, for explaining a change.

use bstr::{BStr, BString};
use serde::{Deserialize, Serialize};

use super::digest::{Digest, Digester};
use super::outline;
use crate::shell;

#[derive(Default)]
pub struct CommandText<'a> {
    /// The shell and its flags.
    pub shell: Vec<u8>,
    pub recipe: Vec<u8>,
    /// The exported variables that the recipe names, with digests of their values.
    pub exported: Vec<(&'a BStr, Digest)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Commands<'a> {
    pub shell: Script,
    pub recipe: Script,
    #[serde(borrow)]
    pub exported: Vec<(&'a BStr, Digest)>,
    /// The digest of all three, without the quotes and spaces that the shell does not see.
    meaning: Digest,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Script {
    digest: Digest,
    outline: BString,
}

impl<'a> CommandText<'a> {
    pub fn digest(&self) -> Digest {
        sum(Digest::of(&self.shell), Digest::of(&self.recipe), &self.exported)
    }

    fn meaning(&self) -> Digest {
        let recipe = shell::plainly_for(&self.shell, &self.recipe);
        sum(Digest::of(&self.shell), Digest::of(&recipe), &self.exported)
    }

    pub fn to_store(&self) -> Commands<'a> {
        let [shell, recipe] = [&self.shell, &self.recipe]
            .map(|text| Script { digest: Digest::of(text), outline: outline::of(text).into() });
        Commands { shell, recipe, exported: self.exported.clone(), meaning: self.meaning() }
    }
}

impl Commands<'_> {
    /// Equals `CommandText::digest` of the text that these were made from.
    pub fn digest(&self) -> Digest {
        sum(self.shell.digest, self.recipe.digest, &self.exported)
    }

    pub fn mean_the_same_as(&self, text: &CommandText) -> bool {
        self.meaning == text.meaning()
    }
}

impl Script {
    pub fn is(&self, text: &[u8]) -> bool {
        self.digest == Digest::of(text)
    }

    /// The stored words. A word that the outline hides is filled in if the current command, `present`, has it too.
    pub fn words_beside(&self, present: &[u8]) -> Vec<u8> {
        outline::fill_in(&self.outline, present)
    }
}

fn sum(shell: Digest, recipe: Digest, exported: &[(&BStr, Digest)]) -> Digest {
    let mut digester = Digester::default();
    digester.digest(shell).digest(recipe);
    for &(name, value) in exported {
        digester.text(name).digest(value);
    }
    digester.finish()
}
