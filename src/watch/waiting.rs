//! Waiting between two builds.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::inputs::{Changes, Inputs};
use crate::console::Console;
use crate::error::{Result, check_interrupt};
use crate::fs::Disk;
use crate::os::wakeup::Wakeup;
use crate::report::{printable, some_of};
use crate::text::path::{as_path, shorten};
use crate::text::{HashMap, HashSet};

/// A burst of changes, as from `git switch`, is over when there has been none for this long.
const CALM: Duration = Duration::from_millis(60);
const LONGEST_BURST: Duration = Duration::from_secs(5);
/// A file that has changed during this many builds in a row is taken for the build's own work. That
/// is for writes that were not seen, such as those of a `$(shell)` or of another kind of make.
const MOST_REPEATS: u32 = 3;

#[derive(Default)]
pub struct Vigil {
    /// For each file that changed during the last build, in how many builds in a row it has.
    repeats: HashMap<Vec<u8>, u32>,
    has_warned: bool,
}

impl Vigil {
    /// Returns once something has changed, and says what.
    pub fn await_change(&mut self, inputs: &mut Inputs, console: &mut Console) -> Result {
        let mut disk = Disk::default();
        let mut changes = inputs.changes(&mut disk);
        inputs.accepted = self.take_repeats(&mut changes, console);
        let files = inputs.watched_files();
        let of_files: HashSet<_> =
            files.iter().filter_map(|it| it.parent()).map(Path::to_owned).collect();
        let (mut wakeup, mut watched) = (Wakeup::new(files), HashSet::default());
        loop {
            if changes.is_empty() {
                let searched = disk.searched_directories().map(as_path);
                let wanted = with_all_above(of_files.iter().map(PathBuf::as_path).chain(searched));
                if wanted == watched {
                    self.warn_of_refusal(&wakeup, console);
                    wakeup.sleep();
                    // This keeps a busy folder from taking all of a processor.
                    std::thread::sleep(CALM / 4);
                }
                // What changes before a folder is watched is found by the look that follows.
                watched = wanted;
                watched.iter().for_each(|folder| wakeup.add(folder));
            } else if let changes = await_calm(changes, inputs)?
                && !changes.is_empty()
            {
                let names = some_of(changes.keys().map(|name| as_typed(name, console)));
                console.warn(format_args!("watch: changed: {names}"));
                return Ok(());
            }
            check_interrupt()?;
            disk = Disk::default();
            changes = inputs.changes(&mut disk);
        }
    }

    /// Takes out of `changes` the files that have changed during too many builds in a row.
    fn take_repeats(&mut self, changes: &mut Changes, console: &mut Console) -> Changes {
        let count = |name: &Vec<u8>| (name.clone(), self.repeats.get(name).map_or(1, |it| it + 1));
        self.repeats = changes.keys().map(count).collect();
        for name in changes.keys().filter(|&name| self.repeats[name] == MOST_REPEATS) {
            let name = as_typed(name, console);
            console.warn(format_args!(
                "watch: '{name}' changes during each build, which starts no other"
            ));
        }
        changes.extract_if(.., |name, _| self.repeats[name] >= MOST_REPEATS).collect()
    }

    fn warn_of_refusal(&mut self, wakeup: &Wakeup, console: &mut Console) {
        if let Some(cause) = &wakeup.refusal
            && !std::mem::replace(&mut self.has_warned, true)
        {
            console.warn(format_args!("watch: warning: {cause}; looking twice a second instead"));
        }
    }
}

fn as_typed(name: &[u8], console: &Console) -> String {
    printable(shorten(name, console.directory.as_deref().unwrap_or_default()))
}

fn await_calm(mut changes: Changes, inputs: &Inputs) -> Result<Changes> {
    let start = Instant::now();
    loop {
        std::thread::sleep(CALM);
        check_interrupt()?;
        let before = std::mem::replace(&mut changes, inputs.changes(&mut Disk::default()));
        if before == changes || start.elapsed() >= LONGEST_BURST {
            return Ok(changes);
        }
    }
}

/// The folders that exist, by their real names. Those above them tell when one is made or replaced.
fn with_all_above<'a>(folders: impl Iterator<Item = &'a Path>) -> HashSet<PathBuf> {
    let all: HashSet<_> = folders.flat_map(Path::ancestors).collect();
    all.into_iter().filter_map(|folder| folder.canonicalize().ok()).collect()
}
