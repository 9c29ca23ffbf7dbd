//! Small questions to the system: messages, users, the clock, the locale and the load.

use std::ffi::{CStr, CString};
use std::io;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::LazyLock;

use super::program;
use crate::text::path::{as_path, join};

/// The C library's text for an error, without the number that Rust adds.
pub fn describe(error: &io::Error) -> String {
    let mut text = error.to_string();
    text.truncate(text.rfind(" (os error").unwrap_or(text.len()));
    text
}

pub fn environment_variable(name: impl AsRef<[u8]>) -> Option<Vec<u8>> {
    std::env::var_os(as_path(name.as_ref())).map(OsStringExt::into_vec)
}

pub fn working_directory() -> io::Result<Vec<u8>> {
    Ok(std::env::current_dir()?.into_os_string().into_vec())
}

/// The home directory of `user`, or of whoever is logged in.
pub fn home_directory(user: Option<&[u8]>) -> Option<Vec<u8>> {
    let user = user.map(CString::new).transpose().ok()?;
    // SAFETY: the name is a C string. The results point to static storage that only this thread
    // uses, are checked for null, and are copied at once.
    unsafe {
        let name = user.as_ref().map_or_else(|| libc::getlogin().cast_const(), |u| u.as_ptr());
        let entry = if name.is_null() { None } else { libc::getpwnam(name).as_ref() }?;
        Some(CStr::from_ptr(entry.pw_dir).to_bytes().to_vec())
    }
}

/// Where rmake keeps what belongs to the user and to no project.
pub fn cache_folder() -> Option<Vec<u8>> {
    let path_in = |name| environment_variable(name).filter(|it| it.starts_with(b"/"));
    let home = || path_in("HOME").or_else(|| home_directory(None));
    Some(join(&path_in("XDG_CACHE_HOME").or_else(|| Some(join(&home()?, b".cache")))?, b"rmake"))
}

/// A directory such as `/`, `/tmp` or the user's home.
pub fn is_for_many_projects(directory: &Path) -> bool {
    const STICKY: u32 = 0o1000;
    let home = environment_variable("HOME");
    directory.parent().is_none()
        || home.is_some_and(|home| as_path(&home).starts_with(directory))
        || directory.metadata().is_ok_and(|it| it.mode() & STICKY != 0)
}

/// Where `-lname` is looked for after the search paths.
pub fn library_directories() -> [String; 4] {
    let multiarch = format!("/usr/lib/{}-linux-gnu", std::env::consts::ARCH);
    ["/lib".into(), "/usr/lib".into(), multiarch, "/usr/local/lib".into()]
}

/// The device behind a standard stream, if it is a terminal.
pub fn terminal_name(stream: impl std::os::fd::AsFd) -> Option<Vec<u8>> {
    if !rustix::termios::isatty(&stream) {
        return None;
    }
    let name = rustix::termios::ttyname(&stream, Vec::new());
    Some(name.map_or_else(|_| b"true".to_vec(), CString::into_bytes))
}

/// The present, on a clock that never jumps and that all processes share.
pub fn microseconds() -> u64 {
    let now = rustix::time::clock_gettime(rustix::time::ClockId::Monotonic);
    now.tv_sec as u64 * 1_000_000 + now.tv_nsec as u64 / 1_000
}

/// Formats a time in the local zone, as `strftime` does.
pub fn local_time(seconds: i64, format: &CStr) -> String {
    let mut buffer = [0u8; 64];
    // SAFETY: `tm` is plain data that `localtime_r` fills in, and `strftime` is given the size of
    // the buffer.
    let length = unsafe {
        let mut parts: libc::tm = std::mem::zeroed();
        libc::localtime_r(&(seconds as _), &mut parts);
        libc::strftime(buffer.as_mut_ptr().cast(), buffer.len(), format.as_ptr(), &parts)
    };
    String::from_utf8_lossy(&buffer[..length]).into_owned()
}

/// Sorts file names as the shell does, by the user's locale.
pub fn sort_by_locale(names: &mut [Vec<u8>]) {
    static HAS_COLLATION: LazyLock<bool> = LazyLock::new(|| {
        let variables = ["LC_ALL", "LC_COLLATE", "LANG"].into_iter();
        let locale = variables.filter_map(environment_variable).find(|name| !name.is_empty());
        let is_bytewise = |name: &[u8]| name == b"C" || name == b"POSIX" || name.starts_with(b"C.");
        // SAFETY: the argument is a C string, and no other thread uses the locale.
        locale.is_some_and(|name| !is_bytewise(&name))
            && !unsafe { libc::setlocale(libc::LC_COLLATE, c"".as_ptr()) }.is_null()
    });
    if names.len() < 2 || !*HAS_COLLATION {
        return names.sort_unstable();
    }
    names.iter_mut().for_each(|name| name.push(0));
    // SAFETY: each name now ends with a NUL.
    names.sort_by(|a, b| unsafe { libc::strcoll(a.as_ptr().cast(), b.as_ptr().cast()) }.cmp(&0));
    names.iter_mut().for_each(|name| name.truncate(name.len() - 1));
}

/// How busy the machine is: the runnable processes where the kernel tells, else the load average.
pub fn load() -> Option<f64> {
    let runnable = || {
        let text = std::fs::read_to_string("/proc/loadavg").ok()?;
        text.split_whitespace().nth(3)?.split('/').next()?.parse().ok()
    };
    runnable().or_else(|| {
        let mut average = 0.0;
        // SAFETY: one sample is asked for, and there is room for one.
        (unsafe { libc::getloadavg(&mut average, 1) } == 1).then_some(average)
    })
}

/// Whether a command of this name would run the program that is running now.
pub fn is_this_program(name: &[u8]) -> bool {
    let found = program::find(name, environment_variable("PATH").as_deref()).ok();
    let found = found.map(|path| as_path(&path).to_owned());
    let real = |path: Option<std::path::PathBuf>| path?.canonicalize().ok();
    real(found) == real(std::env::current_exe().ok())
}

/// Make's process group. It is 0 if its leader is outside make's PID namespace, which rustix cannot
/// represent.
pub(super) fn process_group() -> libc::pid_t {
    // SAFETY: `getpgrp` has no preconditions.
    unsafe { libc::getpgrp() }
}

pub fn change_directory(name: &[u8]) -> io::Result<()> {
    Ok(rustix::process::chdir(name)?)
}

/// Whether make has a descriptor of this number, which its commands get too.
pub fn is_inheritable(descriptor: i32) -> bool {
    // SAFETY: the call only asks, and takes any number.
    unsafe { libc::fcntl(descriptor, libc::F_GETFD) == 0 }
}
