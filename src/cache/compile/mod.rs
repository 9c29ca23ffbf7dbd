//! Hits for the compilations within a recipe that has missed.
//!
//! Such a recipe runs, whatever it is made of. When it starts a compiler, make preprocesses the source itself. If the
//! text is one that has been compiled before, the compiler is ended before it has begun, and its files come from the
//! store. So a changed comment or an unused `-D` costs only the preprocessor. A program that is looked up on its own
//! like this is a *step*. `direct` has the steps that are not compilations.

mod attendant;
mod compilation;
mod direct;
mod fingerprint;
mod preprocess;
mod steps;

pub use attendant::{Card, RecipeAttendant};
pub use fingerprint::Layouts;
pub use steps::Steps;
