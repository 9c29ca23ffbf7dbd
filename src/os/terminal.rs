//! The terminal that standard error goes to.

use super::streams::Stream;
use super::system::environment_variable;

pub fn is_present() -> bool {
    rustix::termios::isatty(Stream::Err.descriptor())
}

/// Whether it understands escape sequences.
pub fn is_capable() -> bool {
    is_present() && environment_variable("TERM").is_some_and(|name| name != b"dumb")
}

pub fn has_colour() -> bool {
    is_capable() && environment_variable("NO_COLOR").is_none_or(|value| value.is_empty())
}

pub fn width() -> Option<usize> {
    let columns = rustix::termios::tcgetwinsize(Stream::Err.descriptor()).ok()?.ws_col;
    (columns > 0).then_some(columns.into())
}
