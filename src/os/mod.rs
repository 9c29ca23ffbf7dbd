//! System calls, and all `unsafe` code.

mod access;
pub mod alarm;
mod c_strings;
pub mod child_make;
pub mod confine;
pub mod copy;
pub mod directory;
pub mod files;
pub mod jobserver;
pub mod journal;
mod launch;
pub mod memory;
pub mod mounts;
pub mod object;
pub mod process;
mod process_table;
pub mod program;
mod pseudo_terminal;
pub mod relay;
#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
mod seccomp;
pub mod signals;
mod stack;
mod stop;
pub mod streams;
pub mod system;
pub mod temporary;
pub mod terminal;
mod terminal_tap;
pub mod tracer;
pub mod wakeup;
mod write;
mod writers;

pub use signals::Signal;
pub use stack::with_room;
pub use stop::{RunningRecipe, StopSteps, stop_recipes};
pub use system::describe;
pub use write::write_all;
