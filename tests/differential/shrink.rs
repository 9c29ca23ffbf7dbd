//! Cuts a case down while the two makes still differ on it.

use std::cmp::Reverse;
use std::io;
use std::time::{Duration, Instant};

use crate::bench::Bench;
use crate::case::{Case, File};
use crate::cuts::{self, Cut};
use crate::run::Limit;

/// Reached only with a large tree or a hang, which make each try slow.
const PATIENCE: Duration = Duration::from_secs(60);

/// Short, so that a hang can be shrunk. The result is judged again with the full limit.
const TRY_LIMIT: Limit =
    Limit { elapsed: Duration::from_secs(2), processor: Duration::from_millis(500) };

struct Shrinker<'a> {
    bench: &'a Bench<'a>,
    case: Case,
    deadline: Instant,
}

pub fn shrink(bench: &Bench, case: Case) -> io::Result<Case> {
    let mut shrinker = Shrinker { bench, case, deadline: Instant::now() + PATIENCE };
    loop {
        let before = shrinker.case.clone();
        shrinker.drop_items(|case| &mut case.arguments)?;
        shrinker.drop_items(|case| &mut case.environment)?;
        shrinker.attempt(|case| case.terminal = None)?;
        if !shrinker.case.to_string().contains("-j") {
            shrinker.attempt(|case| case.gate = None)?;
        }
        shrinker.drop_runs_of_files()?;
        // The makefiles come first, as they are the longest.
        let mut files = Vec::from_iter(shrinker.case.files.clone());
        files.sort_by_key(|(_, file)| Reverse(file.text.len()));
        for (name, _) in files {
            shrinker.shrink_file(&name)?;
        }
        if shrinker.case == before {
            return Ok(before);
        }
    }
}

impl Shrinker<'_> {
    /// Keeps the edit if it changes the case and the makes still differ.
    fn attempt(&mut self, edit: impl FnOnce(&mut Case)) -> io::Result<bool> {
        let mut case = self.case.clone();
        edit(&mut case);
        if case == self.case || may_recurse_forever(&case) || Instant::now() > self.deadline {
            return Ok(false);
        }
        let expected = self.bench.run_reference(&case)?;
        let differs =
            expected.ended_normally() && self.bench.run_subject(&case, TRY_LIMIT)? != expected;
        if differs {
            self.case = case;
        }
        Ok(differs)
    }

    /// Tries pairs too, for an option and its value.
    fn drop_items(&mut self, list: fn(&mut Case) -> &mut Vec<String>) -> io::Result<()> {
        for count in [2, 1] {
            let mut at = 0;
            while at + count <= list(&mut self.case).len() {
                if !self.attempt(|case| drop(list(case).drain(at..at + count)))? {
                    at += 1;
                }
            }
        }
        Ok(())
    }

    /// A large tree has too many files to try one by one.
    fn drop_runs_of_files(&mut self) -> io::Result<()> {
        for count in [128, 32] {
            let names = Vec::from_iter(self.case.files.keys().cloned());
            for run in names.chunks_exact(count) {
                self.attempt(|case| case.files.retain(|name, _| !run.contains(name)))?;
            }
        }
        Ok(())
    }

    fn shrink_file(&mut self, name: &str) -> io::Result<()> {
        if self.attempt(|case| drop(case.files.remove(name)))? {
            return Ok(());
        }
        self.replace(name, File::new(&self.case.files[name].text, 0))?;
        for count in [64, 16, 8, 4, 3, 2, 1] {
            self.cut(name, |text| cuts::lines(text, count))?;
        }
        self.cut(name, cuts::conditionals)?;
        self.cut(name, cuts::references)?;
        self.cut(name, cuts::words)
    }

    fn cut(&mut self, name: &str, cuts: impl Fn(&str) -> Vec<Cut>) -> io::Result<()> {
        let mut refused = 0;
        loop {
            let File { text, age } = &self.case.files[name];
            let Some(cut) = cuts(text).into_iter().nth(refused) else {
                return Ok(());
            };
            if !self.replace(name, File::new(&cut.apply(text), *age))? {
                refused += 1;
            }
        }
    }

    fn replace(&mut self, name: &str, file: File) -> io::Result<bool> {
        self.attempt(|case| drop(case.files.insert(name.into(), file)))
    }
}

/// A sub-make that loses its `-f` or `-C` reads the makefile that started it.
fn may_recurse_forever(case: &Case) -> bool {
    let texts = case.files.values().map(|file| &file.text);
    texts
        .flat_map(|text| ["(MAKE)", "{MAKE}"].map(|call| text.split(call).skip(1)))
        .flatten()
        .any(|rest| !rest.starts_with(" -f sub.mk") && !rest.starts_with(" -C sub"))
}
