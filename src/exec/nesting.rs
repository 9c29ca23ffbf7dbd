//! Stopping makes that run one another for ever.
//!
//! The make at the limit fails, but `-k`, a `-` or `$(shell)` would let each make above it carry on,
//! and with two sub-makes a level that never ends. An exit status cannot tell this failure from
//! others, so each make leaves a note for the one above: an empty temporary file.

use crate::error::{Culprit, Problem, Result, Runaway};
use crate::limits;
use crate::os::temporary;
use crate::text::Location;

/// To be called before a command runs, since any command may run make. `level` is `MAKELEVEL`.
pub fn check(level: u32, at: Option<Location>, culprit: impl FnOnce() -> Culprit) -> Result {
    if level < limits::MAKE_LEVEL {
        return Ok(());
    }
    temporary::leave_note(level);
    Err(Problem::from(Runaway::SubMakes(culprit())).at(at))
}

/// Whether a command failed because of that limit. If so, this make must stop too.
pub fn has_run_away(level: u32) -> bool {
    let has_run_away = temporary::take_note(level + 1);
    if has_run_away && level > 0 {
        temporary::leave_note(level);
    }
    has_run_away
}
