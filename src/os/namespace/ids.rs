//! Mapping the users and groups of a new user namespace to themselves.

use std::fs::{read_to_string, write};
use std::io;

/// Root keeps all ids, and so its rights over the files of others. Anyone else may map only their
/// own. Only a process outside the namespace may do the first.
pub fn map_to_themselves(process: i32) -> io::Result<()> {
    // Under fakeroot, `geteuid` would not tell the truth.
    let status = read_to_string("/proc/self/status")?;
    for (map, field) in [("uid_map", "Uid:"), ("gid_map", "Gid:")] {
        let file = format!("/proc/{process}/{map}");
        if write(&file, all_ids(&read_to_string(format!("/proc/self/{map}"))?)).is_err() {
            let ids = status.lines().find_map(|line| line.strip_prefix(field));
            let own = ids.and_then(|it| it.split_whitespace().nth(1)).unwrap_or_default();
            write(format!("/proc/{process}/setgroups"), "deny")?;
            write(&file, format!("{own} {own} 1"))?;
        }
    }
    Ok(())
}

fn all_ids(own_map: &str) -> String {
    let range = |line: &str| {
        let mut numbers = line.split_whitespace();
        let (first, count) = (numbers.next()?, numbers.nth(1)?);
        Some(format!("{first} {first} {count}\n"))
    };
    own_map.lines().filter_map(range).collect()
}
