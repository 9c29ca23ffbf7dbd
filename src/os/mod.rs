//! Every system call, and all `unsafe` code.

mod access;
pub mod archive;
mod directory;
mod disk;
mod family;
pub mod files;
mod glob;
pub mod jobserver;
mod journal;
mod launch;
pub mod look_ahead;
pub mod memory;
pub mod object;
mod output_file;
pub mod process;
pub mod relay;
pub mod signals;
mod stack;
pub mod streams;
pub mod system;
pub mod temporary;
pub mod terminal;
mod wildcard;

use access::permit_access;
pub use directory::Listing;
pub use disk::{Disk, Epoch};
pub use family::Family;
pub use files::Mtime;
pub use journal::Journal;
pub use output_file::OutputFile;
pub use signals::Signal;
pub use stack::with_room;
pub use system::describe;
pub use wildcard::{Wildcard, has_magic};
