//! A filtered process that waits in a system call: looking into it, and answering it.

use std::ffi::c_long;
use std::ops::Deref;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::os::unix::ffi::OsStringExt;

use hashbrown::hash_map::Entry;
use rustix::io::Errno;

use crate::os::files;
use crate::os::launch::last_error;
use crate::text::HashMap;
use crate::text::path::{join, split_directory};

/// The `AUDIT_ARCH_` value of this machine. Under another, the numbers mean other calls.
pub const ARCHITECTURE: u32 = if cfg!(target_arch = "x86_64") { 0xc000_003e } else { 0xc000_00b7 };

/// The x32 ABI has the same `AUDIT_ARCH_` value as x86-64, and its own numbers from here on.
pub const FIRST_X32_CALL: u32 = 0x4000_0000;

const SMALLEST_PAGE: u64 = 4096;

pub struct Caller<'a> {
    listener: BorrowedFd<'a>,
    id: u64,
    request: Request,
    /// Where in its code the call is made.
    pub instruction: u64,
}

/// A call that a thread is making.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Request {
    thread: i32,
    /// `None` in a program for another machine, whose numbers mean other calls.
    pub call: Option<c_long>,
    pub arguments: [u64; 6],
}

impl Deref for Caller<'_> {
    type Target = Request;

    fn deref(&self) -> &Request {
        &self.request
    }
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
        let notice = unsafe {
            let mut notice: libc::seccomp_notif = std::mem::zeroed();
            let request = libc::SECCOMP_IOCTL_NOTIF_RECV;
            (libc::ioctl(listener.as_raw_fd(), request, &raw mut notice) == 0).then_some(notice)?
        };
        let libc::seccomp_data { nr, arch, args: arguments, instruction_pointer } = notice.data;
        let call = (arch == ARCHITECTURE && (nr as u32) < FIRST_X32_CALL).then_some(nr.into());
        let request = Request { thread: notice.pid as i32, call, arguments };
        Some(Self { listener, id: notice.id, request, instruction: instruction_pointer })
    }

    /// It is no longer once it has been killed.
    pub fn is_waiting(&self) -> bool {
        let (listener, request) = (self.listener.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_ID_VALID);
        // SAFETY: the request takes the address of an id.
        unsafe { libc::ioctl(listener, request, &raw const self.id) == 0 }
    }

    pub fn replace_descriptor(&self, number: u32, file: BorrowedFd) -> bool {
        self.add_descriptor(file, Some(number)).is_some()
    }

    /// Gives the caller a copy of `file`, under this number or any that is free.
    fn add_descriptor(&self, file: BorrowedFd, number: Option<u32>) -> Option<i32> {
        let gift = libc::seccomp_notif_addfd {
            id: self.id,
            flags: number.map_or(0, |_| libc::SECCOMP_ADDFD_FLAG_SETFD as u32),
            srcfd: file.as_raw_fd() as u32,
            newfd: number.unwrap_or(0),
            newfd_flags: 0,
        };
        let (listener, request) = (self.listener.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_ADDFD);
        // SAFETY: the request takes this structure.
        Some(unsafe { libc::ioctl(listener, request, &gift) }).filter(|&it| it >= 0)
    }

    pub fn reply(self, reply: Reply) {
        let (listener, id) = (self.listener.as_raw_fd(), self.id);
        let mut response = libc::seccomp_notif_resp { id, val: 0, error: 0, flags: 0 };
        match reply {
            Reply::Proceed => response.flags = libc::SECCOMP_USER_NOTIF_FLAG_CONTINUE as u32,
            Reply::Pretend => {}
            Reply::Fail(error) => response.error = -error.raw_os_error(),
            Reply::Give(file) => match self.add_descriptor(file, None) {
                Some(descriptor) => response.val = descriptor.into(),
                None => response.error = -libc::EMFILE,
            },
        }
        // SAFETY: the request takes this structure.
        let send = || unsafe { libc::ioctl(listener, libc::SECCOMP_IOCTL_NOTIF_SEND, &response) };
        // Any other failure means that the caller has gone.
        while send() < 0 && last_error() == Errno::INTR {}
    }
}

impl Request {
    pub fn native(thread: i32, call: c_long, arguments: [u64; 6]) -> Self {
        Self { thread, call: Some(call), arguments }
    }

    pub fn thread(&self) -> i32 {
        self.thread
    }

    /// Fills `buffer` from the caller's memory.
    pub fn read(&self, address: u64, buffer: &mut [u8]) -> Option<()> {
        let local = libc::iovec { iov_base: buffer.as_mut_ptr().cast(), iov_len: buffer.len() };
        let remote = libc::iovec { iov_base: address as *mut _, iov_len: buffer.len() };
        // SAFETY: the kernel writes only to the buffer, and checks the other address itself.
        let count = unsafe { libc::process_vm_readv(self.thread(), &local, 1, &remote, 1, 0) };
        (count == buffer.len() as isize).then_some(())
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

    /// An argument list or an environment. Its strings lie close together, so whole pages are read.
    pub fn strings(&self, list: u64) -> Option<Vec<Vec<u8>>> {
        let mut pages = HashMap::<u64, Vec<u8>>::default();
        // Gives the bytes from an address on, up to the end that `find_end` finds in a page.
        let mut read = |mut address: u64, find_end: &dyn Fn(&[u8]) -> Option<usize>| {
            let mut bytes = Vec::new();
            loop {
                let offset = address % SMALLEST_PAGE;
                let page = match pages.entry(address - offset) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(new) => {
                        let mut page = vec![0; SMALLEST_PAGE as usize];
                        self.read(address - offset, &mut page)?;
                        new.insert(page)
                    }
                };
                let rest = &page[offset as usize..];
                let end = find_end(rest);
                bytes.extend_from_slice(&rest[..end.unwrap_or(rest.len())]);
                if end.is_some() {
                    return Some(bytes);
                }
                address += rest.len() as u64;
            }
        };
        let find_null =
            |it: &[u8]| Some(8 * it.as_chunks::<8>().0.iter().position(|it| *it == [0; 8])?);
        let addresses = match list {
            0 => Vec::new(),
            // No compiler lays a list out so.
            _ if !list.is_multiple_of(8) => return None,
            _ => read(list, &find_null)?,
        };
        let addresses = addresses.as_chunks::<8>().0.iter().map(|it| u64::from_ne_bytes(*it));
        addresses.map(|address| read(address, &|it| memchr::memchr(0, it))).collect()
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

    /// The name of the file that it is running, which for a script is the interpreter.
    pub fn executable(&self) -> Vec<u8> {
        split_directory(&self.executable_path()).1.to_vec()
    }

    pub fn executable_path(&self) -> Vec<u8> {
        files::link_text(format!("/proc/{}/exe", self.thread).as_bytes()).unwrap_or_default()
    }

    pub fn program_name(&self) -> Vec<u8> {
        let name = std::fs::read(format!("/proc/{}/comm", self.thread())).unwrap_or_default();
        name.trim_ascii_end().to_vec()
    }
}
