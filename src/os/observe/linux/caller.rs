//! A filtered process that waits in a system call: looking into it, and answering it.

use std::os::fd::{AsRawFd, BorrowedFd};
use std::os::unix::ffi::OsStringExt;

use rustix::io::Errno;

use super::filter::{ARCHITECTURE, FIRST_X32_CALL};
use crate::os::launch::last_error;
use crate::text::path::join;

pub struct Caller<'a> {
    listener: BorrowedFd<'a>,
    notice: libc::seccomp_notif,
}

pub enum Reply<'a> {
    /// The kernel carries the call out.
    Proceed,
    /// It returns 0, and nothing is done.
    Pretend,
    Fail(Errno),
    /// It returns a copy of this descriptor.
    Give(BorrowedFd<'a>),
}

impl<'a> Caller<'a> {
    /// Waits for the next one. `None` if it was killed before its turn came, or after a signal.
    /// Since Linux 6.11 the wait also ends once no process is under the filter.
    pub fn receive(listener: BorrowedFd<'a>) -> Option<Self> {
        // SAFETY: the notice is plain data, which the kernel wants zeroed and fills in.
        unsafe {
            let mut notice = std::mem::zeroed();
            let request = libc::SECCOMP_IOCTL_NOTIF_RECV;
            (libc::ioctl(listener.as_raw_fd(), request, &raw mut notice) == 0)
                .then_some(Self { listener, notice })
        }
    }

    pub fn thread(&self) -> i32 {
        self.notice.pid as i32
    }

    /// Whether it is a program for another machine, whose numbers mean other calls.
    pub fn is_foreign(&self) -> bool {
        self.notice.data.arch != ARCHITECTURE || self.notice.data.nr as u32 >= FIRST_X32_CALL
    }

    pub fn call(&self) -> (std::ffi::c_long, [u64; 6]) {
        (self.notice.data.nr.into(), self.notice.data.args)
    }

    pub fn reply(self, reply: Reply) {
        let (listener, id) = (self.listener.as_raw_fd(), self.notice.id);
        let mut response = libc::seccomp_notif_resp { id, val: 0, error: 0, flags: 0 };
        match reply {
            Reply::Proceed => response.flags = libc::SECCOMP_USER_NOTIF_FLAG_CONTINUE as u32,
            Reply::Pretend => {}
            Reply::Fail(error) => response.error = -error.raw_os_error(),
            Reply::Give(file) => {
                let srcfd = file.as_raw_fd() as u32;
                let gift =
                    libc::seccomp_notif_addfd { id, flags: 0, srcfd, newfd: 0, newfd_flags: 0 };
                // SAFETY: the request takes this structure.
                match unsafe { libc::ioctl(listener, libc::SECCOMP_IOCTL_NOTIF_ADDFD, &gift) } {
                    ..0 => response.error = -libc::EMFILE,
                    descriptor => response.val = descriptor.into(),
                }
            }
        }
        // SAFETY: the request takes this structure.
        let send = || unsafe { libc::ioctl(listener, libc::SECCOMP_IOCTL_NOTIF_SEND, &response) };
        // Any other failure means that the caller has gone.
        while send() < 0 && last_error() == Errno::INTR {}
    }

    /// Fills `buffer` from the caller's memory.
    pub fn read(&self, address: u64, buffer: &mut [u8]) -> Option<()> {
        let local = libc::iovec { iov_base: buffer.as_mut_ptr().cast(), iov_len: buffer.len() };
        let remote = libc::iovec { iov_base: address as *mut _, iov_len: buffer.len() };
        // SAFETY: the kernel writes only to the buffer, and checks the other address itself.
        let count = unsafe { libc::process_vm_readv(self.thread(), &local, 1, &remote, 1, 0) };
        (count == buffer.len() as isize).then_some(())
    }

    /// Overwrites a number in the caller's memory, if that is allowed.
    pub fn set_number(&self, address: u64, mut number: u64) {
        let local = libc::iovec { iov_base: (&raw mut number).cast(), iov_len: size_of::<u64>() };
        let remote = libc::iovec { iov_base: address as *mut _, iov_len: size_of::<u64>() };
        // SAFETY: the kernel only reads the number, and checks the other address itself.
        unsafe { libc::process_vm_writev(self.thread(), &local, 1, &remote, 1, 0) };
    }

    pub fn number(&self, address: u64) -> Option<u64> {
        let mut bytes = [0; size_of::<u64>()];
        self.read(address, &mut bytes).map(|()| u64::from_ne_bytes(bytes))
    }

    pub fn string(&self, address: u64) -> Option<Vec<u8>> {
        let mut text = Vec::new();
        self.push_string(address, &mut text).map(|()| text)
    }

    pub fn push_string(&self, mut address: u64, text: &mut Vec<u8>) -> Option<()> {
        const SMALLEST_PAGE: u64 = 4096;
        const PIECE: u64 = 256;
        let mut buffer = [0; PIECE as usize];
        loop {
            // A piece must not cross the end of a page, since the next may not be mapped.
            let piece = &mut buffer[..PIECE.min(SMALLEST_PAGE - address % SMALLEST_PAGE) as usize];
            self.read(address, piece)?;
            let end = memchr::memchr(0, piece);
            text.extend_from_slice(&piece[..end.unwrap_or(piece.len())]);
            if end.is_some() {
                return Some(());
            }
            address += piece.len() as u64;
        }
    }

    /// An argument list or an environment.
    pub fn strings(&self, address: u64) -> Option<Vec<Vec<u8>>> {
        let mut strings = Vec::new();
        for at in (address..u64::MAX).step_by(size_of::<u64>()).take_while(|_| address != 0) {
            match self.number(at)? {
                0 => break,
                string => strings.push(self.string(string)?),
            }
        }
        Some(strings)
    }

    /// What a descriptor is open on: a path, or a text such as `pipe:[7]`. `AT_FDCWD` gives the
    /// working directory.
    pub fn file(&self, descriptor: i32) -> Option<Vec<u8>> {
        let link = match descriptor {
            libc::AT_FDCWD => format!("/proc/{}/cwd", self.thread()),
            _ => format!("/proc/{}/fd/{descriptor}", self.thread()),
        };
        Some(std::fs::read_link(link).ok()?.into_os_string().into_vec())
    }

    /// The name at `address`, made absolute. `None` also if there is none, as when a call is about
    /// the descriptor itself.
    pub fn path(&self, directory: i32, address: u64) -> Option<Vec<u8>> {
        match self.string(address)? {
            name if name.is_empty() => None,
            name if name.starts_with(b"/") => Some(name),
            name => Some(join(&self.file(directory)?, &name)),
        }
    }

    pub fn program_name(&self) -> Vec<u8> {
        let name = std::fs::read(format!("/proc/{}/comm", self.thread())).unwrap_or_default();
        name.trim_ascii_end().to_vec()
    }
}
