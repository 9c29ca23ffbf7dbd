//! The language of the shell, for what has to understand a command without running it.
//!
//! A build needs none of this: `syntax/shell.rs` decides whether a command goes to a shell.

mod builtins;
mod grammar;
mod launchers;
mod script;
mod state;
mod tokens;
mod values;
mod words;

pub use launchers::after_options;
pub use script::read;
pub use state::{Environment, ShellState};
pub use tokens::{Token, tokens};
pub use values::{Invocation, Word, assigned_name};
