//! How most programs take their options.

use crate::text::is_among;

/// The words after the leading options. `with_values` are the options that take the next word.
pub fn after_options<'a, W: AsRef<[u8]>>(mut words: &'a [W], with_values: &str) -> &'a [W] {
    while let Some(option) = words.first().map(W::as_ref).filter(|it| it.starts_with(b"-")) {
        words = words.get(if is_among(with_values, option) { 2 } else { 1 }..).unwrap_or_default();
    }
    words
}
