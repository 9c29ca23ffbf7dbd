//! Shared objects: opening them, calling into them, and answering their calls.

mod c_text;
mod calls;
mod handle;
mod host;
mod interface;
mod visits;

pub use calls::{Setup, exit};
pub use handle::Object;
pub use host::{Callable, Host, Registration};
