//! The random bytes that programs draw whatever they are asked to do, for hash tables and for the
//! names of temporary files.

use super::{compilers, perl, python, utilities};

/// One request for random bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Draw {
    /// Opening `/dev/urandom`.
    Device,
    /// A request for this many bytes that does not wait if the system has too little entropy.
    Hasty(u64),
    Patient,
}

/// The draws that a process may still make as mere seeds, without its output counting as random. A
/// forked copy has none left.
#[derive(Default)]
pub struct Seeds {
    for_allocator: u8,
    for_interpreter: u8,
}

impl Seeds {
    pub fn at_start() -> Self {
        Self { for_allocator: 1, for_interpreter: perl::SEEDS }
    }

    pub fn awaits_script(&self) -> bool {
        self.for_interpreter > 0
    }

    /// An interpreter has all its seeds once it opens its script.
    pub fn note_script(&mut self) {
        self.for_interpreter = 0;
    }

    /// Whether the draw is only a seed. `executable` gives the name of the file that is running.
    pub fn take(&mut self, draw: Draw, executable: impl FnOnce() -> Vec<u8>) -> bool {
        /// The key of the C library's `malloc`.
        const ALLOCATOR: Draw = Draw::Hasty(8);
        let take = |left: &mut u8| left.checked_sub(1).map(|rest| *left = rest).is_some();
        if draw == ALLOCATOR && take(&mut self.for_allocator) {
            return true;
        }
        let name = executable();
        let is_interpreters = match draw {
            Draw::Device => perl::is_interpreter(&name),
            _ => draw == Draw::Hasty(python::SEED_SIZE) && python::is_interpreter(&name),
        };
        // The C library now and then draws like that for the name of a temporary file too.
        (draw == ALLOCATOR && utilities::is_plain(&name))
            || (is_interpreters && take(&mut self.for_interpreter))
            || compilers::draws_only_names(&name)
    }
}
