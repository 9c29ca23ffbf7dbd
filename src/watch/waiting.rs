//! Waiting for a change, between two builds or during one.

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::{Duration, Instant};

use super::inputs::Inputs;
use super::logs::Logs;
use super::repeats::Repeats;
use super::sight::Changes;
use super::way::Ways;
use crate::console::Console;
use crate::error::{Result, check_interrupt};
use crate::fs::Disk;
use crate::os::alarm::Mark;
use crate::os::journal::Journal;
use crate::os::status::{Kind, Status};
use crate::os::wakeup::Wakeup;
use crate::os::{files, mounts};
use crate::report::{printable, some_of};
use crate::text::HashSet;
use crate::text::path::{as_path, shorten};

/// A burst of changes, as from `git switch`, is over when there has been none for this long.
const CALM: Duration = Duration::from_millis(50);
const LONGEST_BURST: Duration = Duration::from_secs(5);
/// Between two looks, where there are no notifications.
const INTERVAL: Duration = Duration::from_millis(500);
/// A process that outlives its build by more than this is taken for a server.
const LONGEST_STRAGGLE: Duration = Duration::from_secs(10);

#[derive(PartialEq, Eq)]
pub enum Waking {
    Changed,
    BuildEnded,
}

#[derive(Default)]
pub struct Vigil {
    wakeup: Wakeup,
    /// That of the latest build, with how much of it has been read.
    journal: Option<(Rc<Journal>, usize)>,
    inputs: Inputs,
    /// Those of the build before.
    earlier: Inputs,
    repeats: Repeats,
    logs: Logs,
    /// The mark of the processes that the latest build has left running, and when that build ended.
    stragglers: Option<(Mark, Instant)>,
    /// The files and folders that make writes for its own options.
    own_files: Vec<Vec<u8>>,
    /// Those that hold inputs, and all above them, which tell when one is made or replaced.
    folders: HashSet<PathBuf>,
    /// A folder whose file system does not tell of what other machines write.
    silent_folder: Option<PathBuf>,
    has_warned: bool,
}

impl Vigil {
    pub fn new(own_files: Vec<Vec<u8>>) -> Self {
        let own_files = own_files.iter().map(|it| Ways::default().find_file(it).end).collect();
        Self { own_files, ..Self::default() }
    }

    pub fn begin_build(&mut self, journal: Rc<Journal>) {
        self.earlier = std::mem::take(&mut self.inputs);
        (self.journal, self.stragglers) = (Some((journal, 0)), None);
        self.repeats.begin_build();
    }

    pub fn end_build(&mut self, has_succeeded: bool, mark: Mark) {
        self.read_journal();
        self.journal = None;
        self.inputs.writes.settle();
        self.stragglers = self.inputs.left_process.map(|_| (mark, Instant::now()));
        let earlier = std::mem::take(&mut self.earlier);
        if !has_succeeded {
            self.inputs.inherit(earlier);
        }
    }

    pub fn has_inputs(&self) -> bool {
        !self.inputs.is_empty()
    }

    /// Has make see that what was built from a file which has been saved since is out of date.
    pub fn backdate_targets(&mut self, console: &mut Console) {
        let changes = self.changes(&mut Disk::default(), console);
        self.inputs.targets.backdate(&changes, &mut self.inputs.writes);
    }

    /// To be called once all processes of a build that was cut short have gone.
    pub fn remove_unfinished_targets(&mut self, console: &mut Console) {
        for name in self.inputs.targets.remove_unfinished(&mut self.inputs.writes) {
            let name = as_typed(&name, console);
            console.warn(format_args!("*** Deleting file '{name}'"));
        }
    }

    /// Returns once something has changed, and says what, or once a build that is running `has_ended`.
    pub fn wait(
        &mut self,
        mut has_ended: impl FnMut() -> bool,
        console: &mut Console,
    ) -> Result<Waking> {
        loop {
            check_interrupt()?;
            if has_ended() {
                return Ok(Waking::BuildEnded);
            }
            let (start, mut disk) = (Instant::now(), Disk::default());
            let changes = self.changes(&mut disk, console);
            let effort = start.elapsed();
            if !changes.is_empty() {
                let changes = self.await_calm(changes, console)?;
                if !changes.is_empty() {
                    let names = some_of(changes.keys().map(|name| as_typed(name, console)));
                    console.warn(format_args!("watch: changed: {names}"));
                    return Ok(Waking::Changed);
                }
            // What changes before a folder is watched is found by the look that follows.
            } else if !self.watch_more(&disk) {
                let interval = self.stragglers.map(|_| CALM * 2).or(self.interval(console));
                let interval = interval.map(|it| it.max(effort * 10));
                self.wakeup.sleep(interval, &mut has_ended);
                // This keeps a busy folder, or a running build, from taking much of a processor.
                let pause = if self.journal.is_some() { effort * 5 } else { effort * 3 };
                std::thread::sleep(pause.clamp(CALM / 5, INTERVAL).saturating_sub(start.elapsed()));
            }
        }
    }

    fn read_journal(&mut self) {
        if let Some((journal, done)) = &mut self.journal {
            let text = journal.read_from(*done).unwrap_or_default();
            *done += text.len();
            self.inputs.read(&text);
        }
    }

    fn changes(&mut self, disk: &mut Disk, console: &mut Console) -> Changes {
        self.read_journal();
        let mut changes = self.inputs.changes(disk);
        let is_own =
            |name: &[u8]| self.own_files.iter().any(|own| as_path(name).starts_with(as_path(own)));
        changes.retain(|name, _| !is_own(name));
        self.logs.sift(&mut changes);
        self.look_for_stragglers();
        for name in self.repeats.sift(&mut changes, &self.inputs.writes) {
            let name = as_typed(&name, console);
            console.warn(format_args!(
                "watch: '{name}' changes during each build, which starts no other"
            ));
        }
        changes
    }

    /// What changed before they ended may be their work. A server goes on for too long to say that.
    fn look_for_stragglers(&mut self) {
        self.stragglers.take_if(|(_, since)| since.elapsed() > LONGEST_STRAGGLE);
        if self.stragglers.take_if(|(mark, _)| !mark.is_on_any()).is_some()
            && let Some(from) = self.inputs.left_process
        {
            self.inputs.writes.add_blind_span(from, Some(files::now()));
        }
    }

    fn await_calm(&mut self, mut changes: Changes, console: &mut Console) -> Result<Changes> {
        let start = Instant::now();
        loop {
            std::thread::sleep(CALM);
            check_interrupt()?;
            let before =
                std::mem::replace(&mut changes, self.changes(&mut Disk::default(), console));
            if before == changes || start.elapsed() >= LONGEST_BURST {
                return Ok(changes);
            }
        }
    }

    /// Asks for notifications about all that has been seen. Returns whether any of that is new.
    fn watch_more(&mut self, disk: &Disk) -> bool {
        let (mut interest, mut is_new) = (self.wakeup.interest(), false);
        let journal = self.journal.iter().map(|it| it.0.name().to_vec());
        let files: Vec<_> = self.inputs.take_new().into_iter().chain(journal).collect();
        let listed: Vec<_> =
            self.inputs.listed_folders().chain(disk.searched_directories()).map(as_path).collect();
        for folder in &listed {
            is_new |= folder.canonicalize().is_ok_and(|it| interest.listed.insert(it));
        }
        let holders =
            files.iter().filter_map(|it| as_path(it).parent()).chain(listed.iter().copied());
        for folder in holders {
            if !self.folders.contains(folder) {
                self.silent_folder = self.silent_folder.take().or_else(|| silent_one(folder));
                self.folders.extend(folder.ancestors().map(Path::to_owned));
            }
        }
        let paths =
            files.iter().map(|it| as_path(it)).chain(self.folders.iter().map(PathBuf::as_path));
        for name in paths.filter_map(Path::file_name) {
            is_new |= !interest.names.contains(name) && interest.names.insert(name.to_owned());
        }
        drop(interest);
        let real = self.folders.iter().filter_map(|it| it.canonicalize().ok());
        // A folder does not tell of a write through a hard link in another.
        let has_other_names = |it: Status| it.kind == Kind::File && it.links > 1;
        let linked = files.iter().filter(|it| Status::of(it).is_some_and(has_other_names));
        let all = real.chain(linked.map(|it| as_path(it).to_owned()));
        all.fold(is_new, |is_new, path| self.wakeup.add(&path) || is_new)
    }

    /// `None` if notifications will do.
    fn interval(&mut self, console: &mut Console) -> Option<Duration> {
        let silent = || {
            let folder =
                as_typed(self.silent_folder.as_ref()?.as_os_str().as_encoded_bytes(), console);
            Some(format!("the file system of '{folder}' may not tell of changes"))
        };
        let cause = self.wakeup.refusal.clone().or_else(silent)?;
        if !std::mem::replace(&mut self.has_warned, true) {
            console.warn(format_args!("watch: warning: {cause}; looking twice a second instead"));
        }
        Some(INTERVAL)
    }
}

/// The folder, or the nearest above it that exists, if its file system is not known to notify.
fn silent_one(folder: &Path) -> Option<PathBuf> {
    let folder = folder.ancestors().find(|it| it.exists())?;
    (!mounts::tells_of_changes(folder.as_os_str().as_encoded_bytes())).then(|| folder.to_owned())
}

fn as_typed(name: &[u8], console: &Console) -> String {
    printable(shorten(name, console.directory.as_deref().unwrap_or_default()))
}
