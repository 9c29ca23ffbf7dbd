//! The variable store.
//!
//! A name is looked for among the locals of `$(foreach)`, `$(let)`, `$(call)` and the running
//! recipe, then in the scopes of the current target and its ancestors, and then among the globals.
//! Each name has a slot that leads straight to its local and its global, so only names that some
//! target defines are ever searched for.

mod define;
mod listing;
mod lookup;
mod originals;
mod pieces;
mod store;

pub use listing::{Listing as VariableListing, Selection};
pub use store::{Found, Layer, LocalsMark, ScopeId, Site, Variables, View};
