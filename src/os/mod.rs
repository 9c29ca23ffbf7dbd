//! System calls, and all `unsafe` code.

mod access;
pub mod alarm;
mod c_strings;
pub mod child_make;
pub mod copy;
pub mod directory;
pub mod drafts;
pub mod files;
pub mod jobserver;
pub mod journal;
mod launch;
pub mod memory;
pub mod mounts;
pub mod object;
pub mod observe;
pub mod process;
mod process_table;
pub mod program;
mod pseudo_terminal;
pub mod relay;
pub mod signals;
mod stack;
pub mod status;
pub mod streams;
pub mod system;
pub mod temporary;
pub mod terminal;
mod terminal_tap;
pub mod tick;
pub mod wakeup;
mod write;
pub mod writers;

pub use signals::Signal;
pub use stack::with_room;
pub use system::describe;
pub use write::write_all;
