//! Text from a makefile inside a message.

use crate::text::Shown;

/// Prints its bytes unchanged, even if they are not UTF-8.
pub(super) type Text = Shown<Vec<u8>>;
