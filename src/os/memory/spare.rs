//! How much more memory programs can have without swapping or being killed.

use std::fs::read_to_string;
use std::path::Path;

/// The files of a control group, in one version of that interface.
struct Controller {
    folder: &'static str,
    limits: &'static [&'static str],
    usage: &'static str,
    /// The line of `memory.stat` with cached files that the kernel would drop first.
    droppable: &'static str,
}

const UNIFIED: Controller = Controller {
    folder: "sys/fs/cgroup",
    limits: &["memory.max", "memory.high"],
    usage: "memory.current",
    droppable: "inactive_file",
};

const LEGACY: Controller = Controller {
    folder: "sys/fs/cgroup/memory",
    limits: &["memory.limit_in_bytes"],
    usage: "memory.usage_in_bytes",
    droppable: "total_inactive_file",
};

/// In bytes: the least of what the machine and each control group around make have left.
pub fn spare() -> Option<u64> {
    spare_below(Path::new("/"))
}

fn spare_below(root: &Path) -> Option<u64> {
    let machine = field(&root.join("proc/meminfo"), "MemAvailable:").map(|it| it << 10);
    let groups = read_to_string(root.join("proc/self/cgroup")).unwrap_or_default();
    let of_line = |line: &str| {
        let (names, group) = line.split_once(':')?.1.split_once(':')?;
        let controller = match names {
            "" => &UNIFIED,
            _ => names.split(',').any(|name| name == "memory").then_some(&LEGACY)?,
        };
        // A container may see only its own part of the path, mounted as the root.
        let around = Path::new(group.trim_start_matches('/')).ancestors();
        around.filter_map(|it| controller.spare(&root.join(controller.folder).join(it))).min()
    };
    groups.lines().filter_map(of_line).chain(machine).min()
}

impl Controller {
    fn spare(&self, group: &Path) -> Option<u64> {
        let number = |name: &str| read_to_string(group.join(name)).ok()?.trim().parse::<u64>().ok();
        let limit = self.limits.iter().filter_map(|name| number(name)).min()?;
        let droppable = field(&group.join("memory.stat"), self.droppable).unwrap_or(0);
        Some(limit.saturating_sub(number(self.usage)?.saturating_sub(droppable)))
    }
}

fn field(file: &Path, name: &str) -> Option<u64> {
    read_to_string(file).ok()?.lines().find_map(|line| {
        let mut words = line.split_whitespace();
        (words.next()? == name).then(|| words.next()?.parse().ok())?
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spare_with(files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in
            [("proc/meminfo", "MemFree: 1 kB\nMemAvailable: 8 kB\n")].iter().chain(files)
        {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        spare_below(root.path())
    }

    #[test]
    fn without_a_limit_the_machine_counts() {
        let files = [("proc/self/cgroup", "0::/a\n"), ("sys/fs/cgroup/a/memory.max", "max\n")];
        assert_eq!(spare_with(&files), Some(8192));
    }

    #[test]
    fn a_group_further_out_counts_less_its_cached_files() {
        let files = [
            ("proc/self/cgroup", "0::/a/b\n"),
            ("sys/fs/cgroup/a/memory.max", "1000\n"),
            ("sys/fs/cgroup/a/memory.current", "900\n"),
            ("sys/fs/cgroup/a/memory.stat", "active_file 7\ninactive_file 300\n"),
        ];
        assert_eq!(spare_with(&files), Some(400));
    }

    #[test]
    fn a_container_with_the_old_interface_sees_its_group_as_the_root() {
        let files = [
            ("proc/self/cgroup", "3:cpu:/x\n2:memory:/docker/1\n0::/\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "1000\n"),
            ("sys/fs/cgroup/memory/memory.usage_in_bytes", "1200\n"),
        ];
        assert_eq!(spare_with(&files), Some(0));
    }
}
