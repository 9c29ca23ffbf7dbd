//! Make's standard input, and whether a command has got at it.

use std::ffi::c_int;

use crate::os::files;

pub struct Input {
    /// The make that runs the command, and its descriptor for that input.
    owner: i32,
    descriptor: c_int,
    /// The numbers to which a shell has copied it.
    copies: Vec<c_int>,
}

impl Input {
    pub fn new(owner: i32, descriptor: c_int) -> Self {
        Self { owner, descriptor, copies: Vec::new() }
    }

    pub fn note_copy(&mut self, number: c_int) {
        self.copies.push(number);
    }

    /// Whether a program that this thread starts would get a copy, whose use is not watched.
    pub fn is_handed_on_by(&self, thread: i32) -> bool {
        self.copies.iter().any(|&number| self.is_open_as(number, thread))
    }

    /// Whether the make has `file` open under this number, as it has the pipe of `make IN=<(command)`.
    pub fn is_beside(&self, number: c_int, file: &[u8]) -> bool {
        files::link_text(format!("/proc/{}/fd/{number}", self.owner).as_bytes())
            .is_some_and(|it| it == file)
    }

    pub fn is_open_as(&self, number: c_int, thread: i32) -> bool {
        const KCMP_FILE: c_int = 0;
        let Self { owner, descriptor, .. } = *self;
        let [own, theirs] = [descriptor, number].map(i64::from);
        // SAFETY: the arguments are plain numbers.
        let order = unsafe { libc::syscall(libc::SYS_kcmp, owner, thread, KCMP_FILE, own, theirs) };
        if order >= 0 {
            return order == 0;
        }
        // Without that call, another opening of the same file has to count too.
        let paths = [format!("/proc/{owner}/fd/{own}"), format!("/proc/{thread}/fd/{theirs}")];
        let [own, theirs] = paths.map(|it| files::identity(it.as_bytes()));
        own == theirs
    }
}
