//! Where honest work ends and runaway input begins. `docs/limits.md` gives the reasons.
//!
//! The fuzzers get lower limits, so that they reach them often.

/// Variable references, `$(call)` and `$(eval)` inside one another.
pub const EXPANSION_DEPTH: usize = if cfg!(fuzzing) { 300 } else { 100_000 };
/// Function calls and computed names inside one another, as written in one text.
pub const SYNTAX_DEPTH: usize = 50_000;
/// Makefiles that include one another.
pub const INCLUDE_DEPTH: usize = 1_000;
/// The bytes of one expansion.
pub const VALUE_SIZE: usize = if cfg!(fuzzing) { 1 << 16 } else { 256 << 20 };
/// The bytes of one makefile, which must stay within the parser's 32-bit offsets.
pub const MAKEFILE_SIZE: usize = 1 << 30;
/// How far the process may grow during one deep recursion, if memory is plentiful.
pub const RECURSION_MEMORY: usize = 3 << 30;
/// Restarts after makefiles were remade.
pub const RESTARTS: u32 = 100;
/// Makes that run one another.
pub const MAKE_LEVEL: u32 = 200;
/// One command that a query runs confined.
#[cfg(target_os = "linux")]
pub const CONFINED_TIME: std::time::Duration = std::time::Duration::from_secs(10);
/// How often such a command may sleep, which takes no time there, or start the same make again.
#[cfg(target_os = "linux")]
pub const CONFINED_IDLE_TURNS: usize = 200;
/// Makes inside one another that a query starts with the same directory and arguments.
pub const REPEATED_CALLS: usize = 4;
