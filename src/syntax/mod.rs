//! The lexer and parser: bytes to logical lines, and lines to statements and expressions.
//!
//! Nothing here reads a file or expands a variable. What a line means depends on the lines before
//! it, so the evaluator asks for one statement at a time.

pub mod assignment;
pub mod conditional;
mod decode;
pub mod dependencies;
mod expression;
pub mod file_names;
mod function;
pub mod lines;
mod parser;
pub mod recipe;
mod references;
pub mod rule;
pub mod shell;
mod simple_command;
mod statement;

pub use decode::{Decoded, decode};
pub use expression::{Arguments, Expression, Malformed, Node, Parsed, Part};
pub use function::{Function, Passing, Signature, is_function_byte};
pub use parser::{Vocabulary, parse};
pub use references::{closer_of, find_closer};
pub use statement::{Missing, Statement, may_affect_skipping};
