//! A recipe as it was written.

use std::cell::{Cell, OnceCell};

use crate::syntax::recipe::{self, LineFlags};
use crate::text::{Location, is_space};

pub struct Recipe {
    pub text: &'static [u8],
    /// Its first line; `None` if it is built in.
    pub location: Option<Location>,
    /// The `.RECIPEPREFIX` that it was written under.
    pub prefix: u8,
    lines: OnceCell<Box<[RecipeLine]>>,
    /// The line that any job for this recipe reached most recently, or 0 if that job reached the end.
    reached_line: Cell<usize>,
}

pub struct RecipeLine {
    pub text: &'static [u8],
    written: LineFlags,
    /// The line's expansion began with a `+`.
    turned_recursive: Cell<bool>,
}

impl RecipeLine {
    pub fn flags(&self) -> LineFlags {
        match self.turned_recursive.get() {
            true => self.written | LineFlags::RECURSIVE,
            false => self.written,
        }
    }

    pub fn mark_recursive(&self) {
        self.turned_recursive.set(true);
    }
}

impl Recipe {
    pub fn new(text: &'static [u8], location: Option<Location>, prefix: u8) -> Self {
        Self { text, location, prefix, lines: OnceCell::new(), reached_line: Cell::new(0) }
    }

    pub fn built_in(text: &'static str) -> Self {
        Self::new(text.as_bytes(), None, b'\t')
    }

    /// Notes that a job has reached this line, or with `None` the end of the recipe.
    pub fn note_line(&self, line: Option<usize>) {
        self.reached_line.set(line.unwrap_or(0));
    }

    /// The location that messages give for a recipe that has started. As in GNU Make, all jobs of a
    /// recipe share this location, so under `-j` an error may name the line of another job.
    pub fn reached_location(&self) -> Option<Location> {
        self.location.map(|first| first.below(self.reached_line.get()))
    }

    /// Whether there is nothing to expand or run, as in `target: ;`.
    pub fn is_blank(&self) -> bool {
        self.text.iter().all(|&byte| is_space(byte) || b"-@+".contains(&byte))
    }

    /// The logical lines. Most recipes never run, so they are cut up only when first asked for.
    pub fn lines(&self, one_shell: bool) -> &[RecipeLine] {
        self.lines.get_or_init(|| {
            let describe = |text| {
                let written = recipe::written_flags(text);
                RecipeLine { text, written, turned_recursive: Cell::new(false) }
            };
            recipe::lines(self.text, one_shell).into_iter().map(describe).collect()
        })
    }

    /// Whether some line is written as a sub-make.
    pub fn has_recursive_line(&self, one_shell: bool) -> bool {
        self.lines(one_shell).iter().any(|line| line.written.contains(LineFlags::RECURSIVE))
    }

    /// Whether every line runs even under `-n`, `-q` and `-t`.
    pub fn is_all_recursive(&self, one_shell: bool) -> bool {
        self.lines(one_shell).iter().all(|line| line.flags().contains(LineFlags::RECURSIVE))
    }
}
