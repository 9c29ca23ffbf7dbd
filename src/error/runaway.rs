//! Input that would never end, and the limit that stopped it.

use crate::limits::{
    EXPANSION_DEPTH, INCLUDE_DEPTH, MAKE_LEVEL, MAKEFILE_SIZE, RESTARTS, SYNTAX_DEPTH, VALUE_SIZE,
};
use crate::text::Text;

#[derive(Debug, thiserror::Error)]
pub enum Runaway {
    #[error("{0} recurses past the limit of {EXPANSION_DEPTH} nested expansions")]
    Recursion(Culprit),
    #[error("{culprit} recurses past the limit of {} MiB of memory", .limit >> 20)]
    Memory { culprit: Culprit, limit: usize },
    #[error("references are nested past the limit of {SYNTAX_DEPTH}")]
    Nesting,
    #[error("{0} grows past the limit of {limit} MiB for one value", limit = VALUE_SIZE >> 20)]
    Size(Culprit),
    #[error("'{0}' goes on past the limit of {limit} MiB for one makefile", limit = MAKEFILE_SIZE >> 20)]
    MakefileSize(Text),
    #[error("'{0}' is included past the limit of {INCLUDE_DEPTH} nested makefiles")]
    Include(Text),
    #[error("makefile '{0}' is still being remade at the limit of {RESTARTS} restarts")]
    Restarts(Text),
    #[error("{0} runs make past the limit of {MAKE_LEVEL} nested makes")]
    SubMakes(Culprit),
}

/// What was looping or growing.
#[derive(Debug, thiserror::Error)]
pub enum Culprit {
    #[error("variable '{0}'")]
    Variable(Text),
    #[error("makefile '{0}'")]
    Makefile(Text),
    #[error("the recipe for '{0}'")]
    Recipe(Text),
    #[error("$({0})")]
    Function(&'static str),
    #[error("the expansion")]
    Expansion,
}
