//! The files as they would be when a command runs, as far as a dry run can tell.

use std::os::unix::fs::MetadataExt;

use crate::fs::Disk;
use crate::shell::{Files, Truth};
use crate::text::path::{as_path, split_suffix};
use crate::tools::compilers::is_source_name;

pub struct FilesInBuild {
    /// The absolute path of the target whose recipe asks.
    pub target: Vec<u8>,
}

impl Files for FilesInBuild {
    fn glob(&self, pattern: &[u8]) -> Vec<Vec<u8>> {
        Disk::default().glob(pattern)
    }

    /// The build may yet make a file that is missing, though hardly a source. And whether the target
    /// or an object exists must not count, since the database lists what is up to date too.
    fn test(&self, operator: &[u8], path: &[u8]) -> Truth {
        if path == self.target || matches!(split_suffix(path).1, b".o" | b".lo" | b".a") {
            return Truth::Unknown;
        }
        let Ok(found) = as_path(path).metadata() else {
            return if is_source_name(path) { Truth::No } else { Truth::Unknown };
        };
        Truth::from(match operator {
            b"-f" => found.is_file(),
            b"-d" => found.is_dir(),
            b"-x" => found.mode() & 0o111 != 0,
            _ => true,
        })
    }
}
