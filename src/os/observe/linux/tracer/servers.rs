//! Whether all that a command reaches on this machine's own addresses is a server of its own.

use bstr::ByteSlice;

use crate::os::observe::linux::caller::Caller;
use crate::text::HashSet;

#[derive(Default)]
pub struct Servers {
    /// The inodes of the sockets that it has bound, or listens on.
    sockets: HashSet<u64>,
    /// The ports that it has asked for.
    asked: HashSet<u16>,
    /// Those that it has been seen to hold.
    held: HashSet<u16>,
    /// Those that it has tried while nobody held them, as when it waits for its server to start.
    unanswered: HashSet<u16>,
    /// The files of the sockets that it has made.
    pub files: HashSet<Box<[u8]>>,
}

impl Servers {
    /// The socket is the first argument of the call. `port` is 0 if the system chooses it.
    pub fn note_own(&mut self, port: u16, caller: &Caller) {
        let name = caller.file(caller.arguments[0] as i32).unwrap_or_default();
        let inode = name.strip_prefix(b"socket:[").and_then(|it| it.strip_suffix(b"]"));
        self.sockets.extend(inode.and_then(|it| it.to_str().ok()?.parse::<u64>().ok()));
        self.asked.insert(port);
    }

    /// Returns `false` if someone else's socket has this port.
    pub fn reach(&mut self, port: u16, caller: &Caller) -> bool {
        if port == 0 || self.held.contains(&port) {
            return true;
        }
        let Some(holders) = holders(port, caller.thread()) else { return false };
        let are_own = holders.iter().all(|it| self.sockets.contains(it));
        let known = if holders.is_empty() { &mut self.unanswered } else { &mut self.held };
        known.extend(are_own.then_some(port));
        are_own
    }

    /// Whether it has looked for a server that it never started. Next time one may be there.
    pub fn has_sought_others(&self) -> bool {
        self.unanswered.iter().any(|it| !self.asked.contains(it) && !self.held.contains(it))
    }
}

/// The inodes of the sockets that would get what is sent to a port.
fn holders(port: u16, thread: i32) -> Option<Vec<u64>> {
    const LISTENING: &str = "0A";
    let (ending, mut all) = (format!(":{port:04X}"), Vec::new());
    for table in ["tcp", "tcp6", "udp", "udp6"] {
        let text = match std::fs::read_to_string(format!("/proc/{thread}/net/{table}")) {
            Err(_) if table.ends_with('6') => continue,
            text => text.ok()?,
        };
        for row in text.lines().map(|line| Vec::from_iter(line.split_whitespace())) {
            if let [_, local, _, state, _, _, _, _, _, inode, ..] = row[..]
                && local.ends_with(&ending)
                && (state == LISTENING || table.starts_with("udp"))
            {
                all.push(inode.parse().ok()?);
            }
        }
    }
    Some(all)
}
