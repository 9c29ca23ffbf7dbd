//! The processes of this machine, as Linux shows them in `/proc`. Elsewhere there seem to be none.

use bstr::ByteSlice;

#[derive(Clone, Copy)]
pub(super) struct Process {
    pub id: u32,
    pub parent: u32,
    pub group: u32,
    pub state: ProcessState,
    /// In clock ticks since the machine started.
    pub start: u64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum ProcessState {
    Busy,
    Asleep,
    Ended,
}

impl Process {
    /// `None` also for the `/proc` of another namespace, whose numbers mean other processes here.
    pub fn own() -> Option<Self> {
        Self::read("self").filter(|own| own.id == std::process::id())
    }

    /// Those that are no older than this one, and have not ended.
    pub fn since(&self) -> impl Iterator<Item = Self> {
        let entries = std::fs::read_dir("/proc").into_iter().flatten().flatten();
        let names = entries.filter_map(|entry| entry.file_name().into_string().ok());
        let all = names.filter(|name| name.parse::<u32>().is_ok()).filter_map(|it| Self::read(&it));
        all.filter(|it| it.start >= self.start && it.state != ProcessState::Ended)
    }

    /// The file holds `ID (NAME) STATE PARENT GROUP ...`, where the name may be anything.
    pub fn read(name: &str) -> Option<Self> {
        const START_FIELD: usize = 19;
        let stat = std::fs::read(format!("/proc/{name}/stat")).ok()?;
        let fields: Vec<_> = stat.rsplit_once_str(") ")?.1.to_str().ok()?.split(' ').collect();
        Some(Self {
            start: fields.get(START_FIELD)?.parse().ok()?,
            id: stat.split_once_str(" ")?.0.to_str().ok()?.parse().ok()?,
            parent: fields[1].parse().ok()?,
            group: fields[2].parse().ok()?,
            state: match fields[0] {
                "R" | "D" => ProcessState::Busy,
                "Z" | "X" => ProcessState::Ended,
                _ => ProcessState::Asleep,
            },
        })
    }
}
