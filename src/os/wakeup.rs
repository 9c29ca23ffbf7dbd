//! Sleeping until something happens in one of a set of folders.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use notify::event::ModifyKind;
use notify::{
    Config, ErrorKind, Event, EventKind, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher,
};

use super::signals::{self, Held};
use crate::text::HashSet;

/// It says only that it is worth looking, so no event can be lost or misread.
pub struct Wakeup {
    /// `None` if the kernel has refused, and looking now and then has to do.
    watcher: Option<RecommendedWatcher>,
    has_rung: Arc<AtomicBool>,
    pub refusal: Option<String>,
}

impl Wakeup {
    /// It rings when a name comes or goes in a folder, or one of `files` is written.
    pub fn new(files: HashSet<PathBuf>) -> Self {
        let has_rung = Arc::new(AtomicBool::new(false));
        let bell = has_rung.clone();
        let hear = move |event: notify::Result<Event>| {
            let counts = |event: &Event| match event.kind {
                EventKind::Modify(ModifyKind::Data(_) | ModifyKind::Metadata(_)) => {
                    event.paths.iter().any(|path| files.contains(path))
                }
                _ => true,
            };
            if event.as_ref().map_or(true, counts) && !bell.swap(true, Ordering::SeqCst) {
                signals::wake_main_thread();
            }
        };
        // Signals must go to the main thread.
        let _held = Held::new();
        let watcher =
            RecommendedWatcher::new(hear, Config::default().with_event_kinds(EventKindMask::CORE));
        let refusal = watcher.as_ref().err().map(describe);
        Self { watcher: watcher.ok(), has_rung, refusal }
    }

    /// One that is gone or may not be read is passed over.
    pub fn add(&mut self, folder: &Path) {
        let Some(watcher) = &mut self.watcher else { return };
        if let Err(error) = watcher.watch(folder, RecursiveMode::NonRecursive)
            && matches!(error.kind, ErrorKind::MaxFilesWatch)
        {
            // The watches that it has are better left to other programs.
            (self.watcher, self.refusal) = (None, Some(describe(&error)));
        }
    }

    /// Returns early if a signal asks make to stop.
    pub fn sleep(&self) {
        const POLL: Duration = Duration::from_millis(500);
        let held = Held::new();
        while !self.has_rung.swap(false, Ordering::SeqCst) && signals::pending().is_none() {
            held.sleep_at_most(self.watcher.is_none().then_some(POLL), None);
            if self.watcher.is_none() {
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
