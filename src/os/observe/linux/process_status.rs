//! What `/proc` tells about a watched process.

use bstr::ByteSlice;

use crate::os::files;

pub struct ProcessStatus(Vec<u8>);

impl ProcessStatus {
    /// `None` if the thread is gone.
    pub fn of(thread: i32) -> Option<Self> {
        read(thread, "status").map(Self)
    }

    pub fn own() -> Option<Self> {
        Self::of(std::process::id() as i32)
    }

    pub fn field(&self, name: &str) -> Option<&[u8]> {
        self.0.lines().find_map(|it| it.strip_prefix(name.as_bytes())).map(<[u8]>::trim_ascii)
    }

    fn number(&self, name: &str, radix: u32) -> Option<i32> {
        i32::from_str_radix(self.field(name)?.to_str().ok()?, radix).ok()
    }

    pub fn process(&self) -> Option<i32> {
        self.number("Tgid:", 10)
    }

    pub fn parent(&self) -> Option<i32> {
        self.number("PPid:", 10)
    }

    pub fn umask(&self) -> Option<u32> {
        self.number("Umask:", 8).map(|it| it as u32)
    }

    /// It only waits to be collected.
    pub fn is_dead(&self) -> bool {
        self.field("State:").is_some_and(|it| it.starts_with(b"Z"))
    }

    pub fn is_traced(&self) -> bool {
        self.number("TracerPid:", 10) != Some(0)
    }
}

fn read(thread: i32, name: &str) -> Option<Vec<u8>> {
    std::fs::read(format!("/proc/{thread}/{name}")).ok()
}

/// Whether one of the links in its folder, such as `ns/pid`, is the same as make's.
pub fn shares(thread: i32, link: &str) -> bool {
    let text = |of: &str| files::link_text(format!("/proc/{of}/{link}").as_bytes());
    text(&thread.to_string()) == text("self")
}

/// Whether names and ids mean the same to it as to make, and it has the same rights.
pub fn is_at_home(thread: i32) -> bool {
    let both = ProcessStatus::of(thread).zip(ProcessStatus::own());
    let rights = ["Uid:", "Gid:", "Groups:"];
    both.is_some_and(|(theirs, own)| rights.iter().all(|it| theirs.field(it) == own.field(it)))
        && ["root", "ns/mnt", "ns/pid", "ns/user"].iter().all(|it| shares(thread, it))
}

/// Whether its time, its memory and the size of its files are limited as make's are.
pub fn has_same_limits(thread: i32) -> bool {
    const NAMES: [&str; 4] =
        ["Max cpu time", "Max file size", "Max data size", "Max address space"];
    let limits = |thread| {
        let text = read(thread, "limits").unwrap_or_default();
        bstr::concat(text.lines().filter(|line| NAMES.iter().any(|it| line.starts_with_str(it))))
    };
    limits(thread) == limits(std::process::id() as i32)
}

/// Whether the code at this address is the loader's.
pub fn is_in_loader(thread: i32, address: u64) -> bool {
    /// Libraries lie below it, and no loader is as large.
    const LARGEST: u64 = 512 << 10;
    let vector = read(thread, "auxv").unwrap_or_default();
    let pairs = vector.as_chunks::<8>().0.as_chunks::<2>().0.iter();
    pairs.map(|it| it.map(u64::from_ne_bytes)).any(|[kind, start]| {
        kind == libc::AT_BASE && start != 0 && (start..start + LARGEST).contains(&address)
    })
}

pub fn has_mapped(thread: i32, name: &str) -> bool {
    read(thread, "maps").is_some_and(|it| it.contains_str(name))
}

pub fn has_children(process: i32) -> bool {
    read(process, &format!("task/{process}/children")).is_some_and(|it| !it.is_empty())
}
