//! Byte strings, words, `%` patterns, interned names and source locations.
//!
//! Nothing in a makefile need be UTF-8, so text is `[u8]` throughout.

mod collections;
mod common_words;
mod ends_index;
mod list;
mod location;
mod names;
pub mod path;
pub mod path_change;
mod pattern;
mod pattern_index;
pub mod quoting;
pub mod scan;
mod show;
pub mod table_order;
mod words;

pub use collections::{HashMap, HashSet, depth_first, distinct, grouped};
pub use common_words::common_words;
pub use ends_index::EndsIndex;
pub use list::NameList;
pub use location::{Location, SourceFile};
pub use names::{ShortHash, VarName, VarNames, hash, keep};
pub use pattern::Pattern;
pub use pattern_index::PatternIndex;
pub use show::{Text, restore_bytes, show};
pub use words::{
    WordWriter, find_space, fits, fits_any, is_among, is_blank, is_space, split_word, trim,
    trim_end_blanks, trim_start, words, words_holding,
};
