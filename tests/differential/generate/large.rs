//! A tree big enough for rmake to read ahead on a thread and to skip searches for rules.
//! `grammar/large.grammar` has the makefile's side.

use crate::case::File;

// rmake starts a thread at 32 directories in a wildcard, 48 makefiles on an `include` line,
// and 400 files below the goals.
const DIRECTORIES: usize = 34;
const SOURCES_PER_DIRECTORY: usize = 6;
const INCLUDES_PER_DIRECTORY: usize = 2;

/// The name of one source and its product, without a suffix.
pub fn any_stem(rng: &mut fastrand::Rng) -> String {
    stem(rng.usize(..DIRECTORIES), rng.usize(..SOURCES_PER_DIRECTORY))
}

fn stem(directory: usize, number: usize) -> String {
    format!("big/{directory}/f{number}")
}

/// Sources, newer products and empty makefiles.
pub fn files() -> Vec<(String, File)> {
    let mut files = Vec::new();
    for directory in 0..DIRECTORIES {
        for number in 0..SOURCES_PER_DIRECTORY {
            let stem = stem(directory, number);
            files.push((format!("{stem}.v"), File::new("", 30)));
            files.push((format!("{stem}.r"), File::new("", 10)));
            if number < INCLUDES_PER_DIRECTORY {
                files.push((format!("{stem}.dep"), File::new("", 10)));
            }
        }
    }
    files
}
