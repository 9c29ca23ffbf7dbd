//! Telling the lookout of a command's calls, and of the state in which each write leaves its file.
//!
//! A person may save a file while the recipe that has formatted it is still running. So that state is
//! taken as soon as the write is over, and not at the end of the command. Neither `write` nor `close`
//! is stopped, but the next call that is shows whether the file is still open.

use std::time::{Duration, Instant};

use crate::os::holders;
use crate::os::observe::sighting::{self, Lookout, Sighting};
use crate::os::observe::trace::{Touched, Uses};
use crate::os::status::{Kind, Status};
use crate::text::HashMap;

pub struct Informant {
    lookout: Lookout,
    /// That of the call which is being noted.
    thread: i32,
    /// Its program is Git, which reads all of a tree, or a guest, which tells itself what it needs.
    is_browsing: bool,
    /// The changes to files that were there before, which a person may be editing.
    under_way: Vec<Write>,
    /// By path, what the other changes have found.
    others: HashMap<Box<[u8]>, Option<Status>>,
}

struct Write {
    path: Box<[u8]>,
    before: Status,
    /// The first has made the call, and the others may have inherited its descriptor.
    threads: Vec<i32>,
    /// When it was last found to be open.
    seen_open: Option<Instant>,
}

impl Informant {
    /// `None` if nobody wants to hear.
    pub fn new() -> Option<Self> {
        let (under_way, others) = Default::default();
        Some(Self {
            lookout: sighting::lookout()?,
            thread: 0,
            is_browsing: false,
            under_way,
            others,
        })
    }

    /// To be called before each call is noted.
    pub fn begin_call(&mut self, thread: i32, starts_program: bool, is_browsing: bool) {
        /// Asking takes a system call for each descriptor, so it is not done at every call.
        const PAUSE: Duration = Duration::from_millis(5);
        (self.thread, self.is_browsing) = (thread, is_browsing);
        self.under_way.retain_mut(|write| {
            write.threads.extend((!write.threads.contains(&thread)).then_some(thread));
            if !starts_program && write.seen_open.is_some_and(|it| it.elapsed() < PAUSE) {
                return true;
            }
            let (now, first) = (Status::of(&write.path), write.threads[0]);
            let has_begun = now != Some(write.before) || thread == first || !holders::exists(first);
            if !has_begun || write.is_open(now) {
                write.seen_open = Some(Instant::now());
                return true;
            }
            (self.lookout)(Sighting::Wrote {
                path: &write.path,
                before: Some(write.before),
                left: now,
            });
            false
        });
    }

    /// `file` does not have `uses` yet.
    pub fn note(&mut self, file: &Touched, uses: Uses) {
        let (path, looking) = (&*file.path, Uses::NEEDING_CONTENTS | Uses::LOOKED | Uses::PASSED);
        let is_own = file.uses.intersects(Uses::CHANGING) || self.is_browsing;
        if uses.intersects(looking) && !file.uses.intersects(looking) && !is_own {
            (self.lookout)(Sighting::Looking(path));
        }
        if uses.contains(Uses::LISTED) && !file.uses.contains(Uses::LISTED) && !self.is_browsing {
            (self.lookout)(Sighting::Listing(path));
        }
        let is_known =
            || self.others.contains_key(path) || self.under_way.iter().any(|it| *it.path == *path);
        if !uses.intersects(Uses::CHANGING) || is_known() {
            return;
        }
        (self.lookout)(Sighting::Writing(path));
        match Status::of(path) {
            Some(before) if file.before.is_some_and(|it| it.kind == Kind::File) => {
                let threads = vec![self.thread];
                self.under_way.push(Write { path: path.into(), before, threads, seen_open: None });
            }
            before => _ = self.others.insert(path.into(), before),
        }
    }

    /// To be called when the command has ended.
    pub fn end(&mut self) {
        let under_way = self.under_way.drain(..).map(|it| (it.path, Some(it.before)));
        for (path, before) in under_way.chain(self.others.drain()) {
            (self.lookout)(Sighting::Wrote { path: &path, before, left: Status::of(&path) });
        }
    }
}

impl Write {
    fn is_open(&mut self, file: Option<Status>) -> bool {
        let first = self.threads[0];
        self.threads.retain(|&it| it == first || holders::exists(it));
        file.is_some_and(|file| self.threads.iter().any(|&it| holders::is_writing(it, file)))
    }
}
