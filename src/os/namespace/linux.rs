//! Entering a mount namespace between `fork` and `execve`.

use std::ffi::CString;
use std::io::{self, PipeReader, PipeWriter, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use rustix::fs::{CWD, FileType, Mode};
use rustix::io::Errno;
use rustix::mount::{self, MountFlags, MountPropagationFlags};
use rustix::process::{self, Pid, Signal};
use rustix::thread::{self, CapabilitySet, UnshareFlags};

use super::ids;
use super::mount_point::MountPoint;
use crate::os::signals;
use crate::text::path::as_path;

/// Starts `command` in `directory`, with `folder` and all that is mounted in it at `point`. The
/// program ends if this process is killed.
pub fn spawn(
    mut command: Command,
    folder: &[u8],
    point: &MountPoint,
    directory: &[u8],
) -> io::Result<Pid> {
    let mut steps = if point.lock.is_some() { Vec::new() } else { imagine(&point.path)? };
    steps.push(Step::Bind { from: c_name(as_path(folder))?, to: c_name(&point.path)? });
    steps.push(Step::GoTo(c_name(as_path(directory))?));
    let ((requests, request), (answer, answers)) = (io::pipe()?, io::pipe()?);
    let mapper = signals::spawn_thread(std::thread::Builder::new(), || map(requests, answers))?;
    let restore = signals::keep_broken_pipe_action();
    let prepare = move || {
        enter(&request, &answer)?;
        // What is mounted outside later still shows, and nothing that is mounted here gets out.
        mount::mount_change(c"/", MountPropagationFlags::DOWNSTREAM | MountPropagationFlags::REC)?;
        let umask = process::umask(Mode::empty());
        steps.iter().try_for_each(Step::take)?;
        process::umask(umask);
        restore();
        Ok(process::set_parent_process_death_signal(Some(Signal::KILL))?)
    };
    signals::defer_for_passing_on();
    // SAFETY: the closure only makes system calls, with names that are ready, and allocates nothing.
    let child = unsafe { command.pre_exec(prepare) }.spawn();
    // This closes the pipe for which the mapper may still be waiting.
    drop(command);
    mapper.join().unwrap_or(Ok(()))?;
    Ok(Pid::from_child(&child?))
}

/// Whoever may have a mount namespace alone needs no user namespace, and keeps every right.
fn enter(mut request: &PipeWriter, mut answer: &PipeReader) -> io::Result<()> {
    // SAFETY: neither flag parts the descriptors from those of another thread.
    let unshare = |flags| unsafe { thread::unshare_unsafe(flags) };
    if unshare(UnshareFlags::NEWNS).is_ok() {
        return Ok(());
    }
    let is_allowed = |it: &CapabilitySet| thread::capability_is_in_bounding_set(*it) == Ok(true);
    let allowed: CapabilitySet = CapabilitySet::all().iter().filter(is_allowed).collect();
    unshare(UnshareFlags::NEWUSER | UnshareFlags::NEWNS)?;
    request.write_all(&process::getpid().as_raw_pid().to_ne_bytes())?;
    let mut is_mapped = [0];
    answer.read_exact(&mut is_mapped)?;
    // `execve` takes all capabilities from any user but root, who is to gain none by this.
    for capability in CapabilitySet::all().iter().filter(|it| !allowed.contains(*it)) {
        let _ = thread::remove_capability_from_bounding_set(capability);
    }
    if is_mapped == [1] { Ok(()) } else { Err(Errno::PERM.into()) }
}

fn map(mut requests: PipeReader, mut answers: PipeWriter) -> io::Result<()> {
    let mut process = [0; 4];
    if requests.read_exact(&mut process).is_err() {
        return Ok(());
    }
    let result = ids::map_to_themselves(i32::from_ne_bytes(process));
    answers.write_all(&[result.is_ok().into()]).and(result)
}

enum Step {
    GoTo(CString),
    /// Mounts an empty file system in memory.
    Cover(CString),
    Create(CString, FileType),
    Link {
        text: CString,
        at: CString,
    },
    Bind {
        from: CString,
        to: CString,
    },
    Seal(CString),
    BecomeRoot(CString),
}

impl Step {
    fn take(&self) -> rustix::io::Result<()> {
        let (mode, flags) = (Mode::from_raw_mode(0o755), MountFlags::NOSUID | MountFlags::NODEV);
        match self {
            Self::GoTo(name) => process::chdir(name),
            Self::Cover(name) => mount::mount(c"rmake", name, c"tmpfs", flags, c"mode=755"),
            Self::Create(name, FileType::Directory) => rustix::fs::mkdir(name, mode),
            Self::Create(name, kind) => rustix::fs::mknodat(CWD, name, *kind, mode, 0),
            Self::Link { text, at } => rustix::fs::symlink(text, at),
            Self::Bind { from, to } => mount::mount_bind_recursive(from, to),
            Self::Seal(name) => {
                mount::mount_remount(name, flags | MountFlags::BIND | MountFlags::RDONLY, c"")
            }
            Self::BecomeRoot(name) => process::chroot(name),
        }
    }
}

/// Covers the nearest folder that exists with a copy that has the same entries, and `path` too.
/// The copy is read-only, since what was written to it would be lost.
fn imagine(path: &Path) -> io::Result<Vec<Step>> {
    let missing: Vec<_> = path.ancestors().take_while(|it| !it.exists()).collect();
    let base = path.ancestors().nth(missing.len()).ok_or(Errno::NOENT)?;
    // A name that starts at `/` passes under what is mounted on it, unless it goes up first.
    let is_root = base.parent().is_none();
    let copy = if is_root { Path::new("/..") } else { base };
    // The working directory stays under the cover, and so still leads to the real entries.
    let mut steps = vec![Step::GoTo(c_name(base)?), Step::Cover(c_name(base)?)];
    for entry in base.read_dir()? {
        let entry = entry?;
        let (from, to) = (c_name(entry.file_name())?, c_name(copy.join(entry.file_name()))?);
        let kind = entry.file_type()?;
        if kind.is_symlink() {
            steps.push(Step::Link { text: c_name(entry.path().read_link()?)?, at: to });
        } else {
            let kind = if kind.is_dir() { FileType::Directory } else { FileType::RegularFile };
            steps.extend([Step::Create(to.clone(), kind), Step::Bind { from, to }]);
        }
    }
    steps.extend(is_root.then_some(Step::BecomeRoot(c_name(copy)?)));
    for folder in missing.iter().rev() {
        steps.push(Step::Create(c_name(folder)?, FileType::Directory));
    }
    steps.push(Step::Seal(c_name(base)?));
    Ok(steps)
}

fn c_name(path: impl AsRef<Path>) -> io::Result<CString> {
    Ok(CString::new(path.as_ref().as_os_str().as_bytes())?)
}
