//! What is stored, and the key that it is stored under. `docs/cache-format.md` describes it.

mod digest;
pub mod entry;
mod index;
mod key;
pub mod object;
mod variables;

pub use digest::{Digest, Digester};
pub use entry::{
    CacheEntry, Channel, Contents, Effect, Fact, Input, InputState, Mode, Output, Writing,
};
pub use index::Index;
pub use key::{CacheJob, KeyParts, Setting};
pub use object::{Object, ObjectId};
pub use variables::{Environment, Volatile};
