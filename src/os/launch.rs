//! The system calls that start a program.

use std::ffi::{CStr, c_int};
use std::os::fd::{AsRawFd, BorrowedFd};

use rustix::io::Errno;
use rustix::process::Pid;

use super::c_strings::CStrings;
use super::signals;

pub(super) struct Launch<'a> {
    pub path: &'a CStr,
    pub arguments: &'a CStrings,
    pub environment: &'a CStrings,
    /// What replaces descriptors 0, 1 and 2.
    pub streams: [Option<BorrowedFd<'a>>; 3],
    #[cfg_attr(not(target_os = "linux"), allow(dead_code))]
    pub directory: Option<&'a CStr>,
}

impl Launch<'_> {
    fn redirections(&self) -> impl Iterator<Item = (c_int, c_int)> {
        self.streams.iter().zip(0..).filter_map(|(from, to)| Some((from.as_ref()?.as_raw_fd(), to)))
    }

    /// Puts the streams in place for this process, and tells whether it could.
    #[cfg(target_os = "linux")]
    pub fn redirect(&self) -> bool {
        // SAFETY: `dup2` takes any numbers, and only a new child replaces its standard streams.
        self.redirections().all(|(from, to)| unsafe { libc::dup2(from, to) } == to)
    }

    /// Runs the program in place of this process, which is a new child with memory of its own.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    pub fn execute_here(&self) -> ! {
        let (arguments, environment) = (self.arguments.pointers(), self.environment.pointers());
        self.execute(&arguments, &environment);
        // SAFETY: it has no preconditions.
        unsafe { libc::_exit(127) }
    }

    /// Returns only if it fails. It allocates nothing and takes no lock.
    #[cfg(target_os = "linux")]
    fn execute(&self, arguments: &[*mut libc::c_char], environment: &[*mut libc::c_char]) {
        if self.directory.is_none_or(|it| rustix::process::chdir(it).is_ok()) && self.redirect() {
            // SAFETY: the set is initialised, and the lists are in the form that `execve` wants.
            unsafe {
                libc::sigprocmask(libc::SIG_SETMASK, &signals::set_of([]), std::ptr::null_mut());
                let path = self.path.as_ptr();
                libc::execve(path, arguments.as_ptr().cast(), environment.as_ptr().cast());
            }
        }
    }

    #[cfg(target_os = "linux")]
    pub fn start(&self) -> Result<Pid, Errno> {
        self.start_after(None)
    }

    /// Does what `posix_spawn` does, less the new stack and the 120 calls of `sigaction` with which
    /// that begins each child. Make's handler may run in the child, since it only takes a note.
    ///
    /// The child first calls `prelude`, while it still shares make's descriptors. That must neither
    /// allocate nor take a lock, and needs Linux 5.9.
    #[cfg(target_os = "linux")]
    pub fn start_after(&self, prelude: Option<&dyn Fn()>) -> Result<Pid, Errno> {
        use std::cell::{Cell, RefCell};
        use std::ffi::c_void;
        use std::mem::ManuallyDrop;

        type Child<'a> = &'a dyn Fn() -> c_int;
        extern "C" fn enter(child: *mut c_void) -> c_int {
            // SAFETY: it is the `Child` below, and its owner is suspended.
            unsafe { (*child.cast::<Child>())() }
        }
        /// A preloaded library, such as Bear's, copies both lists on this stack.
        const ROOM: usize = 256 << 10;
        thread_local! {
            /// Never dropped, so that an exit handler of a loaded object can still run a command.
            static STACK: RefCell<ManuallyDrop<Vec<u128>>> =
                const { RefCell::new(ManuallyDrop::new(Vec::new())) };
        }

        let (arguments, environment) = (self.arguments.pointers(), self.environment.pointers());
        let failure = Cell::new(None);
        // SAFETY: these calls allocate nothing and take no lock, as a child that shares make's
        // memory must not.
        let mut child: Child = &|| unsafe {
            // No descriptor is in this range. Containers refuse the plainer `unshare`.
            let is_apart = prelude.is_none_or(|prelude| {
                prelude();
                let (none, flags) = (u32::MAX, libc::CLOSE_RANGE_UNSHARE);
                libc::syscall(libc::SYS_close_range, none, none, flags) == 0
            });
            if is_apart {
                self.execute(&arguments, &environment);
            }
            failure.set(Some(last_error()));
            libc::_exit(127)
        };
        let pid = STACK.with_borrow_mut(|stack| {
            stack.reserve(ROOM / size_of::<u128>() + arguments.len() + environment.len());
            let top = stack.spare_capacity_mut().as_mut_ptr_range().end;
            let sharing = if prelude.is_some() { libc::CLONE_FILES } else { 0 };
            let flags = libc::CLONE_VM | libc::CLONE_VFORK | sharing | libc::SIGCHLD;
            // SAFETY: the stack is aligned and unused, and `CLONE_VFORK` suspends this thread until
            // the child has left it.
            unsafe { libc::clone(enter, top.cast(), flags, (&raw mut child).cast()) }
        });
        let pid = Pid::from_raw(pid.max(0)).ok_or_else(last_error)?;
        let Some(error) = failure.get() else { return Ok(pid) };
        let options = rustix::process::WaitOptions::empty();
        let _ = rustix::io::retry_on_intr(|| rustix::process::waitpid(Some(pid), options));
        Err(error)
    }

    #[cfg(not(target_os = "linux"))]
    pub fn start(&self) -> Result<Pid, Errno> {
        let (arguments, environment) = (self.arguments.pointers(), self.environment.pointers());
        let mut pid = 0;
        // SAFETY: the actions and attributes are initialised before use and destroyed after. The
        // lists are in the form that `posix_spawn` wants.
        let error = unsafe {
            let (mut actions, mut attributes) = (std::mem::zeroed(), std::mem::zeroed());
            libc::posix_spawn_file_actions_init(&mut actions);
            libc::posix_spawnattr_init(&mut attributes);
            for (from, to) in self.redirections() {
                libc::posix_spawn_file_actions_adddup2(&mut actions, from, to);
            }
            libc::posix_spawnattr_setsigmask(&mut attributes, &signals::set_of([]));
            libc::posix_spawnattr_setflags(&mut attributes, libc::POSIX_SPAWN_SETSIGMASK as _);
            let (path, argv, envp) = (self.path.as_ptr(), arguments.as_ptr(), environment.as_ptr());
            let error = libc::posix_spawn(&mut pid, path, &actions, &attributes, argv, envp);
            libc::posix_spawn_file_actions_destroy(&mut actions);
            libc::posix_spawnattr_destroy(&mut attributes);
            error
        };
        Pid::from_raw(pid).filter(|_| error == 0).ok_or_else(|| Errno::from_raw_os_error(error))
    }
}

#[cfg(target_os = "linux")]
pub(super) fn last_error() -> Errno {
    Errno::from_io_error(&std::io::Error::last_os_error()).unwrap_or(Errno::INVAL)
}
