//! Giving this process a root folder of its own, in which the rest of the machine shows read-only.

use std::ffi::CString;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

use rustix::mount::{self, MountFlags, MountPropagationFlags};
use rustix::process::{getegid, geteuid};
use rustix::thread::{UnshareFlags, unshare_unsafe};

use crate::os::process::{Child, Exit, Pid};

/// An empty folder in memory, which is gone when the process ends.
pub struct PrivateRoot(pub PathBuf);

impl PrivateRoot {
    /// The process must have only one thread. It becomes this user and group, on a host of this name.
    pub fn new(folder: PathBuf, user: (u32, u32), host: &[u8]) -> io::Result<Self> {
        // A step that fails cannot be taken back, so a copy of the process tries first.
        // SAFETY: there is only one thread, and the copy ends at once.
        let copy = match unsafe { libc::fork() } {
            // SAFETY: it must run no handlers of the original.
            0 => unsafe { libc::_exit(enter_namespaces(user).is_err().into()) },
            id => Pid::from_raw(id.max(0)).ok_or_else(io::Error::last_os_error)?,
        };
        if Child::new(copy).wait() != Some(Exit::SUCCESS) {
            return Err(io::ErrorKind::PermissionDenied.into());
        }
        enter_namespaces(user)?;
        let _ = rustix::system::sethostname(host);
        fs::create_dir(&folder)?;
        mount::mount(c"rmake", &folder, c"tmpfs", MountFlags::NOSUID, c"mode=755")?;
        // Otherwise it would show within itself, below the folder that holds it.
        mount::mount_change(&folder, MountPropagationFlags::UNBINDABLE)?;
        Ok(Self(folder))
    }

    /// Fills it up with what the machine has, except in the folders that are `closed`, and enters it.
    pub fn enter(self, closed: &[&Path]) -> io::Result<()> {
        fill(Path::new("/"), &self.0, closed)?;
        Ok(rustix::process::chroot(&self.0)?)
    }
}

fn enter_namespaces((user, group): (u32, u32)) -> io::Result<()> {
    let flags = UnshareFlags::NEWNS | UnshareFlags::NEWUTS;
    // SAFETY: none of these flags parts the descriptors from those of another thread.
    let unshare = |more| unsafe { unshare_unsafe(flags | more) };
    let own = (geteuid().as_raw(), getegid().as_raw());
    if own != (user, group) || unshare(UnshareFlags::empty()).is_err() {
        unshare(UnshareFlags::NEWUSER)?;
        fs::write("/proc/self/setgroups", "deny")?;
        fs::write("/proc/self/uid_map", format!("{user} {} 1", own.0))?;
        fs::write("/proc/self/gid_map", format!("{group} {} 1", own.1))?;
    }
    Ok(mount::mount_change(c"/", MountPropagationFlags::PRIVATE | MountPropagationFlags::REC)?)
}

fn fill(real: &Path, copy: &Path, closed: &[&Path]) -> io::Result<()> {
    for entry in real.read_dir().into_iter().flatten().flatten() {
        let (from, to, kind) = (entry.path(), copy.join(entry.file_name()), entry.file_type()?);
        match to.symlink_metadata() {
            Ok(own) if own.is_dir() && kind.is_dir() && !closed.contains(&&*from) => {
                fill(&from, &to, closed)?
            }
            Ok(_) => {}
            Err(_) if kind.is_symlink() => {
                from.read_link().iter().try_for_each(|it| std::os::unix::fs::symlink(it, &to))?
            }
            Err(_) => {
                if kind.is_dir() { fs::create_dir(&to) } else { fs::write(&to, "") }?;
                // It may have gone meanwhile.
                let is_bound = mount::mount_bind_recursive(&from, &to).is_ok();
                if is_bound && from != Path::new("/proc") && from != Path::new("/dev") {
                    make_read_only(&to)?;
                }
            }
        }
    }
    Ok(())
}

/// Before Linux 5.12 it does nothing.
fn make_read_only(mount: &Path) -> io::Result<()> {
    const READ_ONLY: u64 = 1;
    // What to set, what to clear, the propagation, and a user namespace.
    let (name, change) = (CString::new(mount.as_os_str().as_bytes())?, [READ_ONLY, 0, 0, 0]);
    let (call, size) = (libc::SYS_mount_setattr, size_of_val(&change));
    // SAFETY: the call takes a C string, and these four numbers with their size.
    unsafe {
        libc::syscall(call, libc::AT_FDCWD, name.as_ptr(), libc::AT_RECURSIVE, &change, size)
    };
    Ok(())
}
