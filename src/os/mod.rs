//! System calls, and all `unsafe` code.

mod access;
mod c_strings;
pub mod directory;
mod family;
pub mod files;
pub mod jobserver;
mod launch;
pub mod memory;
pub mod object;
pub mod process;
pub mod relay;
pub mod signals;
mod stack;
pub mod streams;
pub mod system;
pub mod temporary;
pub mod terminal;
mod write;

pub use family::Family;
pub use signals::Signal;
pub use stack::with_room;
pub use system::describe;
pub use write::write_all;
