//! A line of a makefile, as the reports print it.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::safe::{full_name, printable, unicode};
use crate::text::Location;

#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Place {
    pub file: String,
    pub line: u32,
}

impl Place {
    /// With the absolute path of its file, for a make that works in `directory`.
    pub fn in_directory(location: Location, directory: &[u8]) -> Self {
        Self { file: full_name(location.file.name(), directory), line: location.line }
    }
}

impl From<Location> for Place {
    fn from(location: Location) -> Self {
        Self { file: unicode(location.file.name()), line: location.line }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}", printable(&self.file), self.line)
    }
}

/// `file:line`, safe to print.
pub fn place(location: Location) -> String {
    Place::from(location).to_string()
}

pub fn place_or(place: &Option<Place>, otherwise: &str) -> String {
    place.as_ref().map_or_else(|| otherwise.to_owned(), Place::to_string)
}
