//! `--lint`: the mistakes that make accepts in silence.
//!
//! The checks read the text of the makefiles, with the branches that were not taken, and ask the
//! database what came of it. They expand nothing for real. In doubt they keep quiet.

mod answer;
mod checks;
mod commands;
mod conventions;
mod early_uses;
mod finding;
mod makefiles;
mod note;
mod silence;
mod sub_makes;
mod text;
mod visit;

pub use answer::Lint;
pub use conventions::Naming;
pub use early_uses::EarlyUses;
pub use note::Note;
pub use sub_makes::SubMakes;
pub use visit::{Visit, has_unreadable_makefile};
