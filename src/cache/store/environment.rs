//! The variables that say how to reach the shared store.

use std::path::PathBuf;

use crate::os::system::environment_variable;
use crate::text::path::as_path;

/// A CI service gives a secret that it withholds as an empty variable.
pub fn bytes(name: &str) -> Option<Vec<u8>> {
    environment_variable(name).filter(|value| !value.is_empty())
}

pub fn text(name: &str) -> Option<String> {
    let value = String::from_utf8_lossy(&bytes(name)?).trim().to_owned();
    Some(value).filter(|it| !it.is_empty())
}

pub fn path(name: &str) -> Option<PathBuf> {
    bytes(name).map(|it| as_path(&it).into())
}

pub fn in_home(name: &str) -> Option<PathBuf> {
    Some(path("HOME")?.join(name))
}
