//! What the generators share: a folder to fill, a size and a source of chance.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use fastrand::Rng;

/// When a file was written, in seconds since 1970. Fixed dates leave a new tree up to date.
#[derive(Clone, Copy)]
pub enum Stage {
    Source = 1_600_000_000,
    Compiled = 1_600_001_000,
    Linked = 1_600_002_000,
}

pub struct Tree {
    root: PathBuf,
    scale: f64,
    pub random: Rng,
}

impl Tree {
    pub fn new(root: &Path, scale: f64, seed: u64) -> Tree {
        Tree { root: root.to_owned(), scale, random: Rng::with_seed(seed) }
    }

    pub fn scaled(&self, count: u32) -> usize {
        ((f64::from(count) * self.scale).round() as usize).max(1)
    }

    /// `count` different numbers below `limit`, or all of them if there are too few.
    pub fn sample(&mut self, count: usize, limit: usize) -> Vec<usize> {
        let mut chosen = Vec::new();
        while chosen.len() < count.min(limit) {
            let candidate = self.random.usize(..limit);
            if !chosen.contains(&candidate) {
                chosen.push(candidate);
            }
        }
        chosen
    }

    pub fn write(&self, name: &str, stage: Stage, text: &str) -> io::Result<()> {
        let path = self.root.join(name);
        fs::create_dir_all(path.parent().unwrap_or(&self.root))?;
        let mut file = File::create(path)?;
        file.write_all(text.as_bytes())?;
        file.set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(stage as u64))
    }

    pub fn source(&self, name: &str, text: &str) -> io::Result<()> {
        self.write(name, Stage::Source, text)
    }
}

/// A piece of text for each number, joined by spaces.
pub fn words(
    numbers: impl IntoIterator<Item = usize>,
    word: impl FnMut(usize) -> String,
) -> String {
    numbers.into_iter().map(word).collect::<Vec<_>>().join(" ")
}

/// A piece of text for each number, each ended by a newline.
pub fn lines(
    numbers: impl IntoIterator<Item = usize>,
    mut line: impl FnMut(usize) -> String,
) -> String {
    numbers.into_iter().map(|number| line(number) + "\n").collect()
}
