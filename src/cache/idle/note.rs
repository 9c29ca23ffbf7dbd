//! The note of an idle make: finding it, leaving it, and telling the make above.

use std::fs::File;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::time::Duration;

use bstr::ByteSlice;
use rustix::process::{Pid, getpid, getppid};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::cache::format::{Channel, Credentials, Digest, Environment};
use crate::cache::hit::Finder;
use crate::cache::seal::Seal;
use crate::cache::sharing::Shared;
use crate::cache::store::{Shelf, Store};
use crate::console::Console;
use crate::fs::looks::{self, Answer, Question};
use crate::os::observe::machine;
use crate::os::status::Status;
use crate::os::streams::{self, Stream};
use crate::os::system;
use crate::text::path::absolute;

/// This type is stored. Its key includes the status of rmake's own executable, so no other release reads it.
#[derive(Serialize, Deserialize)]
pub(super) struct Note {
    key: Digest,
    pub directory: Vec<u8>,
    /// The questions and their answers. Relative paths start from `directory`.
    pub looks: Vec<((Question, Vec<u8>), Answer)>,
    /// What the make printed, encrypted by a `Seal` unless it is empty.
    printed: Vec<u8>,
    /// How long it took, and how many makes it stands for.
    pub cost: (Duration, u32),
}

/// What an idle make adds to the build's log.
#[derive(Serialize, Deserialize)]
struct Report {
    process: i32,
    parent: i32,
    level: u32,
    given: Digest,
}

/// One make that may turn out to be idle.
pub struct Idleness {
    /// A digest of the make's arguments and variables. It unlocks the `Seal`, so it is never stored: the note's key is
    /// a digest of it.
    given: Digest,
    finder: Arc<Finder>,
    shared: Arc<Shared>,
    log: File,
    level: u32,
    /// In microseconds.
    began: u64,
    /// The sum of `Note::cost` over the idle makes below this one.
    pub(super) below: std::sync::Mutex<(Duration, u32)>,
}

type Transcript = Vec<(Stream, Vec<u8>)>;

impl Note {
    /// `given` stands for the arguments and the variables of its make.
    fn seal(&self, given: Digest) -> Seal {
        let data = self.looks.iter().filter(|it| it.0.0 == Question::Data);
        let sources = data.map(|it| absolute(&it.0.1, &self.directory));
        Seal::new([&given.0[..]].into_iter(), sources.collect())
    }

    fn transcript(&self, given: Digest) -> Option<Transcript> {
        if self.printed.is_empty() {
            return Some(Vec::new());
        }
        let pieces: Vec<(Channel, _)> =
            postcard::from_bytes(&self.seal(given).open(&self.printed)?).ok()?;
        Some(pieces.into_iter().map(|(channel, text)| (channel.into(), text)).collect())
    }
}

impl Idleness {
    pub(in crate::cache) fn new(
        arguments: &[Vec<u8>],
        console: &Console,
        (finder, shared): (Arc<Finder>, Arc<Shared>),
    ) -> Option<Self> {
        let (setting, environment) = (&finder.stores.setting, environment());
        let value = |name| environment.lasting_value(name).unwrap_or_default();
        let variables = environment.iter().flat_map(|(name, _)| [name.to_vec(), value(name)]);
        let it = console.destinations().layout();
        let names = rustix::system::uname();
        let widths = streams::widths().into_iter().flat_map(u16::to_le_bytes);
        // These descriptors tell a make that it may not use the jobserver. It then prints a warning.
        let is_shut_out = environment.get(b"MAKEFLAGS").is_some_and(|it| it.contains_str("=-2,-2"));
        let given = Digest::of_parts([
            Digest::of_parts([
                names.nodename().to_bytes(),
                &Vec::from_iter(widths),
                &[is_shut_out.into()],
            ]),
            Digest::of_parts([
                &b"rmake cache 3 idle"[..],
                &setting.directory,
                &machine::boot_id()?,
            ]),
            Digest::of(&Status::behind(b"/proc/self/exe")?.fingerprint()),
            Digest::of_parts([setting.umask, setting.user, setting.group].map(u32::to_le_bytes)),
            Digest::of(&[it.are_joined, it.out_is_terminal, it.err_is_terminal].map(u8::from)),
            Digest::of_parts(arguments),
            Digest::of_parts(variables),
        ]);
        let (log, began) = (shared.open_idle_log().ok()?, system::microseconds());
        Some(Self {
            given,
            finder,
            shared,
            log,
            level: console.level,
            began,
            below: Default::default(),
        })
    }

    fn load(&self, given: Digest) -> Option<Note> {
        let key = Digest::of(&given.0);
        const LARGEST: u64 = 64 << 20;
        let stored = self.finder.stores.local.get_bytes(Shelf::Indexes, key, LARGEST).ok()??;
        let (check, rest) = stored.split_first_chunk()?;
        let note: Note = postcard::from_bytes(rest).ok()?;
        (*check == xxh3_64(rest).to_le_bytes() && note.key == key).then_some(note)
    }

    /// Prints the stored output and returns true if a note still holds. Otherwise it starts recording all that this
    /// make sees and prints.
    pub fn replay(&self, console: &mut Console) -> bool {
        let holds = |note: &Note| {
            note.looks.iter().all(|((it, path), answer)| it.ask(path) == Some(*answer))
        };
        let Some((printed, note)) = self
            .load(self.given)
            .filter(holds)
            .and_then(|it| Some((it.transcript(self.given)?, it)))
        else {
            console.transcript = Some(Vec::new());
            looks::begin();
            return false;
        };
        printed.iter().for_each(|(stream, text)| console.write_directly(*stream, text));
        self.finder.stores.local.note_use(Shelf::Indexes, note.key);
        let saved =
            (note.cost.0.as_micros() as u64).saturating_sub(system::microseconds() - self.began);
        self.shared.tally.update(|tally| {
            (tally.makes_spared, tally.saved) =
                (tally.makes_spared + note.cost.1, tally.saved + saved);
        });
        self.report();
        true
    }

    /// To be called once a make has succeeded, and has printed its last line.
    pub fn leave_note(&self, console: &mut Console, private: &[(&[u8], &[u8])]) -> Option<()> {
        let (looks, printed) = (looks::end()?, console.transcript.take()?);
        let text = bstr::concat(printed.iter().map(|it| &it.1));
        let mut credentials = Credentials::of(environment().iter().chain(private.iter().copied()));
        credentials.add_text(&text);
        (credentials.found_in(&text).is_none() && self.shared.credentials_in(&text).is_empty())
            .then_some(())?;

        let below = *self.below.lock().expect("no thread panics");
        let own = Duration::from_micros(system::microseconds() - self.began);
        let mut note = Note {
            key: Digest::of(&self.given.0),
            directory: self.finder.stores.setting.directory.clone(),
            looks: looks.into_iter().collect(),
            printed: Vec::new(),
            cost: (own.max(below.0), below.1 + 1),
        };
        if !text.is_empty() {
            let pieces = Vec::from_iter(printed.into_iter().map(|it| (Channel::from(it.0), it.1)));
            note.printed = note.seal(self.given).close(postcard::to_stdvec(&pieces).ok()?);
        }
        // A credential may be among the file names that were looked for.
        let bytes =
            postcard::to_stdvec(&note).ok().filter(|it| credentials.found_in(it).is_none())?;
        let stored = [&xxh3_64(&bytes).to_le_bytes(), &bytes[..]].concat();
        self.finder.stores.local.put_bytes(Shelf::Indexes, note.key, &stored).ok()?;
        self.report();
        Some(())
    }

    fn report(&self) {
        let (process, parent) = (getpid().as_raw_pid(), Pid::as_raw(getppid()));
        let report = Report { process, parent, level: self.level, given: self.given };
        // One write, so that those of other makes cannot cut into it.
        let _ = (&self.log).write(&postcard::to_stdvec(&report).unwrap_or_default());
    }

    pub(super) fn length_of_log(&self) -> u64 {
        self.log.metadata().map_or(0, |it| it.len())
    }

    /// The note of the idle sub-make that `process` was or has started. `since` is the length of the log before the
    /// process began.
    pub(super) fn note_of(&self, process: Pid, since: u64) -> Option<(Note, Transcript)> {
        let mut bytes = vec![0; self.length_of_log().checked_sub(since)? as usize];
        self.log.read_exact_at(&mut bytes, since).ok()?;
        let mut rest = bytes.as_bytes();
        let mut reports = std::iter::from_fn(|| {
            let report: Report;
            (report, rest) = postcard::take_from_bytes(rest).ok()?;
            Some(report)
        });
        let is_meant = |it: &Report| {
            it.level == self.level + 1 && [it.process, it.parent].contains(&process.as_raw_pid())
        };
        let given = reports.find(is_meant)?.given;
        let note = self.load(given)?;
        note.transcript(given).map(|printed| (note, printed))
    }
}

fn environment() -> Environment {
    let entry = |(name, value): (std::ffi::OsString, std::ffi::OsString)| {
        [name.as_bytes(), b"=", value.as_bytes()].concat()
    };
    Environment::new(Vec::from_iter(std::env::vars_os().map(entry)).iter().map(Vec::as_slice))
}
