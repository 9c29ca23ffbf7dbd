//! The content of files. A file is read only if its size, times or inode say that it may have changed.

use crate::db::TargetId;
use crate::fs::{Disk, Epoch};
use crate::graph::LookAhead;
use crate::os::files;
use crate::os::status::{Kind, Status};
use crate::record::{Content, Digest, Sample};
use crate::text::{HashMap, keep};

pub(super) fn fingerprint(status: Status) -> Digest {
    Digest::of(&status.fingerprint())
}

/// One file, as it was last seen.
#[derive(Clone, Copy, Default)]
pub(super) struct Probe {
    path: &'static [u8],
    epoch: Option<Epoch>,
    pub status: Option<Status>,
    sample: Option<Sample>,
    /// `sample` is up to date with `status`.
    is_sampled: bool,
}

impl Probe {
    #[inline]
    fn update(
        &mut self,
        path: &'static [u8],
        epoch: Epoch,
        read_ahead: impl FnOnce() -> Option<Status>,
    ) -> &mut Self {
        if self.epoch != Some(epoch) || !std::ptr::eq(self.path, path) {
            let status = read_ahead().or_else(|| Status::behind(path));
            *self = Self { path, epoch: Some(epoch), status, is_sampled: false, ..*self };
        }
        self
    }

    /// `known` is an earlier sample, which spares the reading if it still holds.
    #[inline]
    pub fn sample(&mut self, known: Option<Sample>) -> Option<Sample> {
        if !std::mem::replace(&mut self.is_sampled, true) {
            self.sample = self.take_sample(known);
        }
        self.sample
    }

    /// Like `sample`, for a file that a recipe makes. A large one is not read, since its time nearly always shows a
    /// change.
    #[inline]
    pub fn sample_if_modest(&mut self, known: Option<Sample>) -> Option<Sample> {
        const LARGEST: u64 = 64 << 20;
        self.status.filter(|status| status.size <= LARGEST).and_then(|_| self.sample(known))
    }

    fn take_sample(&self, known: Option<Sample>) -> Option<Sample> {
        /// Reading a disk image would take far longer than plain make's whole run.
        const LARGEST: u64 = 4 << 30;
        let status = self.status.filter(|it| it.kind == Kind::File && it.size <= LARGEST)?;
        let fingerprint = fingerprint(status);
        let mut earlier = [self.sample, known].into_iter().flatten();
        let (fingerprint, bytes) = match earlier.find(|it| it.fingerprint == Some(fingerprint)) {
            Some(sample) => (sample.fingerprint, sample.content.bytes),
            None => {
                let is_settled = status.is_settled(files::now());
                (is_settled.then_some(fingerprint), Digest::of_file(self.path, &status)?)
            }
        };
        Some(Sample { fingerprint, content: Content { bytes, mode: Some(status.mode) } })
    }
}

/// Each file is looked at once for as long as no command has run.
pub(super) struct Probes {
    by_target: Vec<Probe>,
    /// For the files that no makefile names yet.
    by_path: HashMap<&'static [u8], Probe>,
    ahead: Option<LookAhead>,
}

impl Probes {
    pub fn new(ahead: Option<LookAhead>) -> Self {
        Self { by_target: Vec::new(), by_path: HashMap::default(), ahead }
    }

    #[inline]
    pub fn of_target(&mut self, id: TargetId, path: &'static [u8], disk: &Disk) -> &mut Probe {
        if id.index() >= self.by_target.len() {
            self.by_target.resize(id.index() + 1, Probe::default());
        }
        self.by_target[id.index()].update(path, disk.epoch(), || {
            self.ahead.take_if(|ahead| !ahead.is_current(disk));
            self.ahead.as_ref()?.status(id)
        })
    }

    pub fn of_path(&mut self, path: &[u8], epoch: Epoch) -> &mut Probe {
        let kept = self.by_path.get_key_value(path).map(|(&kept, _)| kept);
        let path = kept.unwrap_or_else(|| keep(path));
        self.by_path.entry(path).or_default().update(path, epoch, || None)
    }
}
