//! Hits for the compilations within a recipe that has missed.
//!
//! Such a recipe runs, whatever it is made of. When it starts a compiler, make preprocesses the
//! source itself. If the text is one that has been compiled before, the compiler is ended before it
//! has begun, and its files come from the store. So a changed comment or an unused `-D` costs only
//! the preprocessor. A `scan` for dependencies is spared in the same way.

mod attendant;
mod compilation;
mod fingerprint;
mod preprocess;
mod scan;
mod steps;

pub use attendant::{Card, RecipeAttendant};
pub use fingerprint::Layouts;
pub use steps::Steps;
