//! What is stored, and the key that it is stored under. `docs/cache-format.md` describes it.

mod credentials;
mod digest;
pub mod entry;
mod index;
mod key;
mod object;
mod variables;

pub use credentials::{
    Credentials, HEADER_VARIABLES, LONGEST_SPELLING, is_address_name, is_credential_name,
};
pub use digest::{Digest, Digester, Method};
pub use entry::{
    Audience, CacheEntry, Channel, Contents, Effect, Ends, Fact, Input, InputState, Mode, Output,
    Writing,
};
pub use index::{Index, Row};
pub use key::{CacheJob, Format, JobKind, Setting};
pub use object::{Checked, ObjectId};
pub use variables::{Environment, Volatile};
