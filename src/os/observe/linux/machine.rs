//! The files in which Linux tells about the machine and its processes.

use bstr::ByteSlice;

use crate::os::observe::trace::{Touched, Uses};

const SINKS: [&str; 3] = ["/dev/null", "/dev/zero", "/dev/full"];

/// Run-time libraries read these.
const ROUTINE: [&str; 15] = [
    "/proc/self/",
    "/proc/filesystems",
    "/proc/mounts",
    "/proc/meminfo",
    "/proc/cpuinfo",
    "/proc/stat",
    "/proc/cgroups",
    "/proc/version_signature",
    "/proc/sys/vm/",
    "/proc/sys/crypto/",
    "/proc/sys/kernel/ngroups_max",
    "/proc/sys/kernel/cap_last_cap",
    "/sys/devices/system/",
    "/sys/fs/",
    "/sys/kernel/mm/",
];

/// Whether the kernel makes a path up, so that it is no file to remember.
pub fn is_virtual(path: &[u8]) -> bool {
    let is_below =
        |top: &[u8]| path.strip_prefix(top).is_some_and(|it| matches!(it, [] | [b'/', ..]));
    is_below(b"/proc") || is_below(b"/sys") || (is_below(b"/dev") && !is_below(b"/dev/shm"))
}

pub fn is_random_device(path: &[u8]) -> bool {
    matches!(path, b"/dev/urandom" | b"/dev/random")
}

/// Whether it is a device that opens at once.
pub fn never_waits(path: &[u8]) -> bool {
    is_random_device(path) || SINKS.iter().any(|it| path == it.as_bytes())
}

/// Whether this use of a virtual file does not show in what programs write. Run-time libraries read
/// much about the machine.
pub fn is_routine(file: &Touched) -> bool {
    let path = &*file.path;
    let is_only_read = !file.uses.intersects(Uses::CHANGING);
    // Before they start a program, some list their own descriptors in order to close them.
    let is_descriptor_list = path.starts_with(b"/proc/") && path.ends_with(b"/fd");
    (Uses::LOOKED | Uses::LINK_READ | Uses::PASSED).contains(file.uses)
        || is_descriptor_list
        || never_waits(path)
        || path == b"/proc/self/coredump_filter"
        || (file.before.is_none() && is_only_read && !path.starts_with(b"/proc/self/"))
        || (is_only_read
            && !path.ends_with(b"/environ")
            && ROUTINE.iter().any(|it| path.starts_with_str(it)))
}

/// Whether a look at a virtual file tells what this machine has, such as `/dev/kvm`.
pub fn shows_equipment(path: &[u8]) -> bool {
    const OWN: [&str; 6] =
        ["/proc/self", "/proc/thread-self", "/dev/tty", "/dev/pts", "/dev/fd", "/dev/std"];
    let is_of_process = matches!(path.strip_prefix(b"/proc/"), Some([b'0'..=b'9', ..]));
    !is_of_process && !OWN.iter().chain(&ROUTINE).any(|it| path.starts_with_str(it))
}

/// What a program could learn about the processor.
pub fn processor() -> Vec<u8> {
    const FIELDS: [&str; 6] = ["vendor_id", "model", "flags", "cache size", "Features", "CPU "];
    let text = std::fs::read("/proc/cpuinfo").unwrap_or_default();
    let lines = text.lines().filter(|line| FIELDS.iter().any(|it| line.starts_with_str(it)));
    let usable = std::thread::available_parallelism().map_or(0, usize::from);
    [bstr::join("\n", lines), usable.to_string().into_bytes()].concat()
}

/// It is another after each start of the machine.
pub fn boot_id() -> Option<Vec<u8>> {
    std::fs::read("/proc/sys/kernel/random/boot_id").ok()
}
