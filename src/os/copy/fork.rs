//! Turning a copy of this process into a new make.

use std::ffi::{CString, c_char};

use rustix::process::{Pid, PrctlMmMap, Resource, configure_virtual_memory_map, getrlimit};

use super::conditions::Image;
use crate::os::launch::Launch;
use crate::os::signals;
use crate::text::path::split_directory;

unsafe extern "C" {
    static mut environ: *const *mut c_char;
}

/// Deep recursion asks for more by itself.
const LARGEST_STACK: u64 = 8 << 20;

/// Worked out before the fork, after which each page that is first touched costs a fault.
struct Identity {
    name: CString,
    environment: Vec<*mut c_char>,
    memory_map: PrctlMmMap,
    seed: u64,
}

/// `None` if the system has no room for a copy.
pub(super) fn start(launch: &Launch, image: &Image, entry: fn(Vec<Vec<u8>>) -> !) -> Option<Pid> {
    let identity = Identity {
        name: CString::new(split_directory(launch.path.to_bytes()).1).ok()?,
        environment: launch.environment.pointers(),
        seed: fastrand::u64(..),
        // It has the end of the heap, so it comes after all that allocates.
        memory_map: image.memory_map(launch),
    };
    // A signal for the copy must not be taken for one of this make's.
    let _held = signals::Held::new();
    // SAFETY: there is no other thread. The child never returns, so nothing is dropped twice.
    match unsafe { libc::fork() } {
        0 => become_make(launch, &identity, entry),
        pid => Pid::from_raw(pid.max(0)),
    }
}

fn become_make(launch: &Launch, identity: &Identity, entry: fn(Vec<Vec<u8>>) -> !) -> ! {
    signals::forget();
    // This lets `ps` show its own command line, which some makefiles read.
    // SAFETY: the bounds are the present ones, and the lists are never freed.
    let is_shown = unsafe { configure_virtual_memory_map(&identity.memory_map) }.is_ok();
    if !is_shown || !launch.redirect() {
        launch.execute_here();
    }
    // SAFETY: the name is a C string, and no other thread can be reading the environment.
    unsafe {
        libc::prctl(libc::PR_SET_NAME, identity.name.as_ptr());
        environ = identity.environment.as_ptr();
    }
    close_private_descriptors();
    fastrand::seed(identity.seed);
    let run = || entry(launch.arguments.iter().map(Vec::from).collect());
    // A make that is executed has a whole stack. A new one costs a fifth of a small make's time, so
    // the copy stays on its parent's while next to nothing of that is used.
    let size = getrlimit(Resource::Stack).current.map_or(LARGEST_STACK, |it| it.min(LARGEST_STACK));
    let used = identity.memory_map.start_stack.abs_diff((&raw const size).addr() as u64);
    if used <= size / 32 { run() } else { stacker::grow(size as usize, run) }
}

/// Closes those that are marked to be closed by `execve`.
fn close_private_descriptors() {
    // Make's own have the lowest free numbers, so they end before a long run of free ones.
    const BLOCK: usize = 30;
    for first in (3..).step_by(BLOCK) {
        let entry = |offset| libc::pollfd { fd: first + offset as i32, events: 0, revents: 0 };
        let mut block: [_; BLOCK] = std::array::from_fn(entry);
        // SAFETY: the size is the array's. The owners of the descriptors are never dropped.
        unsafe {
            // It fails only under a limit so low that this block has them all.
            let is_polled = libc::poll(block.as_mut_ptr(), BLOCK as _, 0) >= 0;
            let open = block.iter().filter(|it| it.revents & libc::POLLNVAL == 0).map(|it| it.fd);
            for descriptor in open.clone().filter(|&it| libc::fcntl(it, libc::F_GETFD) > 0) {
                libc::close(descriptor);
            }
            if !is_polled || open.clone().all(|it| it < first + BLOCK as i32 / 2) {
                break;
            }
        }
    }
}
