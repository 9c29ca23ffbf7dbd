//! Turning what a run has left into the contents of an entry, and looking it over on the way.
//!
//! Nothing is stored yet, since a later output may bar the whole run.

use bstr::{BString, ByteSlice};

use super::refusal::Refusal;
use super::times::TimeSearch;
use crate::cache::disk::{FileData, Window};
use crate::cache::format::{Contents, Credentials, Digester, ObjectId};
use crate::os::status::Status;
use crate::tools::{archives, compilers, generators};

/// Where the bytes of an object are until it is stored.
pub enum Pending<'a> {
    File(Box<[u8]>, Status),
    Bytes(&'a [u8]),
}

pub struct Packer<'a, 'b> {
    credentials: &'a Credentials,
    /// Finds a credential that the recipe has used, and so may have put in a packed output that cannot be searched.
    used_credential: &'b dyn Fn() -> Option<BString>,
    pub times: TimeSearch<'a>,
    pub objects: Vec<(ObjectId, Pending<'a>)>,
    project: &'a [u8],
    /// Some output has the project's path in it.
    pub holds_path: bool,
    /// Some output is of a kind into which its maker writes the date and the user.
    pub is_stamped: bool,
    /// How many more bytes the entry itself may hold.
    room: u64,
}

impl<'a, 'b> Packer<'a, 'b> {
    pub fn new(
        credentials: &'a Credentials,
        used_credential: &'b dyn Fn() -> Option<BString>,
        times: TimeSearch<'a>,
        project: &'a [u8],
    ) -> Self {
        let (objects, holds_path, is_stamped) = Default::default();
        Self {
            credentials,
            used_credential,
            times,
            objects,
            project,
            holds_path,
            is_stamped,
            room: 4 << 20,
        }
    }

    /// Anything short is not worth a file or a request of its own.
    fn goes_inline(&mut self, length: u64) -> bool {
        const LONGEST: u64 = 8 << 10;
        length <= LONGEST && self.room.checked_sub(length).map(|left| self.room = left).is_some()
    }

    pub fn pack_printed(&mut self, text: &'a [u8]) -> Result<Contents, Refusal> {
        self.inspect(b"", Window::whole(text))?;
        if self.goes_inline(text.len() as u64) {
            return Ok(Contents::Inline(text.into()));
        }
        let id = ObjectId::of(text);
        self.objects.push((id, Pending::Bytes(text)));
        Ok(Contents::Object(id))
    }

    pub fn pack_file(
        &mut self,
        name: &BString,
        path: &[u8],
        status: &Status,
    ) -> Result<Contents, Refusal> {
        /// Reading a larger file twice would hold the build up for long.
        const LARGEST: u64 = 4 << 30;
        let unstable = || Refusal::Unstable(name.clone());
        let data = FileData::open(path, status).ok_or_else(unstable)?;
        let size = Some(data.length()).filter(|&it| it <= LARGEST).ok_or(Refusal::TooLarge)?;
        let mut inline = (data.extents.is_none() && self.goes_inline(size)).then(Vec::new);
        let (mut digester, mut verdict) = (Digester::default(), Ok(()));
        let look = |window: Window| {
            match &mut inline {
                Some(bytes) => bytes.extend_from_slice(window.new_part()),
                None => digester.extend(window.new_part()),
            }
            if verdict.is_ok() {
                verdict = self.inspect(path, window);
            }
        };
        data.scan(look).ok_or_else(unstable)?;
        verdict?;
        if let Some(bytes) = inline {
            return Ok(Contents::Inline(bytes.into()));
        }
        let id = ObjectId { digest: digester.finish(), size };
        self.objects.push((id, Pending::File(path.into(), *status)));
        Ok(match data.extents {
            Some(extents) => Contents::Sparse { size: status.size, extents, data: id },
            None => Contents::Object(id),
        })
    }

    fn inspect(&mut self, path: &[u8], window: Window) -> Result<(), Refusal> {
        let packing = window.is_first().then(|| archives::packing_of(window.text)).flatten();
        let hidden = || packing.and_then(|_| (self.used_credential)());
        if let Some(name) = self.credentials.found_in(window.text).cloned().or_else(hidden) {
            return Err(Refusal::Secret(name));
        }
        if generators::records_failure(path, window.text) {
            return Err(Refusal::RecordedFailure);
        }
        self.holds_path |= window.text.contains_str(self.project);
        self.is_stamped |= window.is_first()
            && (archives::is_dated_library(window.text) || compilers::is_for_windows(window.text));
        self.times.look(path, window, packing);
        Ok(())
    }
}
