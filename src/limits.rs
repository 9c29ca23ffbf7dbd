//! The limits that stop runaway input, such as endless recursion. `docs/limits.md` gives the
//! reasons.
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
/// How long a command may take when a query runs it confined, that is, with its writes faked.
#[cfg(target_os = "linux")]
pub const CONFINED_TIME: std::time::Duration = std::time::Duration::from_secs(10);
/// How often a confined command may sleep or start the same make again. Its sleeps take no real time.
#[cfg(target_os = "linux")]
pub const CONFINED_IDLE_TURNS: usize = 200;
/// How deeply a query may nest sub-makes that have the same directory and arguments.
pub const REPEATED_CALLS: usize = 4;
