//! Sleeping until something happens in one of a set of folders.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use notify::{Config, ErrorKind, Event, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher};

use super::files;
use super::signals::{self, Held};
use crate::text::{HashMap, HashSet};

/// It says only that it is worth looking, so no event can be lost or misread.
pub struct Wakeup {
    /// `None` if the kernel has refused, and looking now and then has to do.
    watcher: Option<RecommendedWatcher>,
    /// Each with the numbers that tell it from another folder of the same name.
    folders: HashMap<PathBuf, (u64, u64)>,
    interest: Arc<Mutex<Interest>>,
    has_rung: Arc<AtomicBool>,
    pub refusal: Option<String>,
}

/// What is worth waking up for.
#[derive(Default)]
pub struct Interest {
    /// All that happens to a file of such a name, in any of the folders.
    pub names: HashSet<OsString>,
    /// Any name that comes or goes in one of these.
    pub listed: HashSet<PathBuf>,
}

impl Interest {
    fn covers(&self, event: &Event) -> bool {
        let is_of_name = !matches!(
            event.kind,
            notify::EventKind::Access(_)
                | notify::EventKind::Modify(notify::event::ModifyKind::Data(_))
        );
        let counts = |path: &PathBuf| {
            path.file_name().is_none_or(|it| self.names.contains(it))
                || is_of_name && path.parent().is_some_and(|it| self.listed.contains(it))
        };
        event.paths.is_empty() || event.paths.iter().any(counts)
    }
}

impl Default for Wakeup {
    fn default() -> Self {
        let (has_rung, interest) =
            (Arc::new(AtomicBool::new(false)), Arc::<Mutex<Interest>>::default());
        let (bell, wanted) = (has_rung.clone(), interest.clone());
        let hear = move |event: notify::Result<Event>| {
            let counts =
                event.map_or(true, |it| wanted.lock().expect("no thread panics").covers(&it));
            if counts && !bell.swap(true, Ordering::SeqCst) {
                signals::wake_main_thread();
            }
        };
        // Signals must go to the main thread.
        let _held = Held::new();
        let kinds = EventKindMask::CORE | EventKindMask::ACCESS_CLOSE;
        let watcher = RecommendedWatcher::new(hear, Config::default().with_event_kinds(kinds));
        let refusal = watcher.as_ref().err().map(describe);
        Self { watcher: watcher.ok(), folders: HashMap::default(), interest, has_rung, refusal }
    }
}

impl Wakeup {
    pub fn interest(&self) -> MutexGuard<'_, Interest> {
        self.interest.lock().expect("no thread panics")
    }

    /// Returns whether it is new. One that is gone or may not be read is passed over.
    pub fn add(&mut self, folder: &Path) -> bool {
        let identity = files::identity(folder.as_os_str().as_encoded_bytes());
        let (Some(watcher), Some(identity)) = (&mut self.watcher, identity) else { return false };
        if self.folders.insert(folder.to_owned(), identity) == Some(identity) {
            return false;
        }
        let Err(error) = watcher.watch(folder, RecursiveMode::NonRecursive) else { return true };
        // It is tried again after the next notification.
        self.folders.remove(folder);
        if matches!(error.kind, ErrorKind::MaxFilesWatch) {
            // The watches that it has are better left to other programs.
            (self.watcher, self.refusal) = (None, Some(describe(&error)));
        }
        false
    }

    /// Also returns once `is_over` holds, which is asked when a child has ended, or for a signal that
    /// asks make to stop.
    pub fn sleep(&self, longest: Option<Duration>, mut is_over: impl FnMut() -> bool) {
        let held = Held::new();
        while !self.has_rung.swap(false, Ordering::SeqCst)
            && signals::pending().is_none()
            && !is_over()
        {
            held.sleep_at_most(longest, None);
            if longest.is_some() {
                return;
            }
        }
    }
}

fn describe(error: &notify::Error) -> String {
    match &error.kind {
        ErrorKind::Io(error) => super::system::describe(error),
        ErrorKind::MaxFilesWatch => "the system's limit on watches is reached".to_owned(),
        _ => error.to_string(),
    }
}
