//! The processes of this machine, as Linux shows them in `/proc`. Elsewhere there seem to be none.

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

    pub fn read(name: &str) -> Option<Self> {
        let fields = fields_of(name)?;
        Some(Self {
            start: fields.get(22)?.parse().ok()?,
            id: fields[1].parse().ok()?,
            parent: fields[4].parse().ok()?,
            group: fields[5].parse().ok()?,
            state: match &*fields[3] {
                "R" | "D" => ProcessState::Busy,
                "Z" | "X" => ProcessState::Ended,
                _ => ProcessState::Asleep,
            },
        })
    }
}

/// Those of `ID (NAME) STATE PARENT GROUP ...`, as proc(5) numbers them. The name may be anything.
pub(super) fn fields_of(name: &str) -> Option<Vec<String>> {
    let stat =
        String::from_utf8_lossy(&std::fs::read(format!("/proc/{name}/stat")).ok()?).into_owned();
    let start = ["", stat.split_once(' ')?.0, ""].into_iter();
    Some(start.chain(stat.rsplit_once(") ")?.1.split(' ')).map(String::from).collect())
}
