//! The language of the shell, for code that has to understand a command without running it.
//!
//! `commands` tells which programs a script names. `read` simulates the script, with the values of
//! its variables. `loose_words` is for guesses about text that may not be a script. A plain build
//! needs none of them: `syntax/shell.rs` decides whether a line goes to a shell.

mod builtins;
mod commands;
mod grammar;
mod needs;
mod pieces;
mod queries;
mod script;
mod spelling;
mod state;
mod tokens;
mod values;
mod words;

pub use commands::{Call, all_commands, commands};
pub use grammar::{Command, Link, List, parse};
pub use needs::{named_variables, needs, pattern_ends};
pub use pieces::unexpanded;
pub use queries::{is_empty_script, plain_commands, programs_of_query};
pub use script::read;
pub use spelling::plainly_for;
pub use state::{Environment, ShellState};
pub use tokens::{Redirection, loose_words};
pub use values::{Files, Invocation, Truth, Word, name_length};
