//! Which of the files that commands look at a person may be working on.

use bstr::ByteSlice;

use crate::os::{checkout, files, temporary};
use crate::text::path::{as_path, join, split_directory};
use crate::text::{HashMap, is_among};
use crate::tools::{utilities, version_control};

/// What commands read here are tools and their data. A makefile may still name such a file.
const SYSTEM_FOLDERS: [&str; 14] = [
    "/bin/", "/dev/", "/etc/", "/lib/", "/lib64/", "/nix/", "/opt/", "/proc/", "/run/", "/sbin/",
    "/sys/", "/tmp/", "/usr/", "/var/",
];

pub(super) struct Scope {
    /// The checkout around the make, or else its directory. It has a final slash.
    project: Vec<u8>,
    /// The highest folder whose listing counts, with a final slash.
    highest: Vec<u8>,
    /// The folder for temporary files, with a final slash.
    temporary: Vec<u8>,
    /// For each folder that has been asked about, whether programs keep it for themselves.
    kept_by_programs: HashMap<Vec<u8>, bool>,
}

impl Scope {
    pub fn around(directory: &[u8]) -> Self {
        let top = checkout::top_of(directory);
        let temporary = join(&files::real_path(&temporary::directory()).unwrap_or_default(), b"");
        Self {
            project: join(top.unwrap_or(directory), b""),
            // Without a checkout, make may be in a build folder within the sources.
            highest: top.map_or_else(|| split_directory(directory).0.into(), |it| join(it, b"")),
            temporary,
            kept_by_programs: HashMap::default(),
        }
    }

    pub fn holds(&mut self, path: &[u8]) -> bool {
        let is_inside = join(path, b"").starts_with(&self.project);
        let common = path.iter().zip(&self.project).take_while(|(a, b)| a == b).count();
        let (shared, rest) = path.split_at(path[..common].rfind_byte(b'/').unwrap_or(0));
        // A project in `/tmp/x` or `/usr/src/x` has its other parts there too.
        let depth = shared.iter().filter(|&&byte| byte == b'/').count();
        let is_near = depth >= 3 || depth == 2 && shared.starts_with(b"/tmp/");
        let is_of_system =
            SYSTEM_FOLDERS.iter().any(|it| join(path, b"").starts_with(it.as_bytes()));
        let is_temporary = join(path, b"").strip_prefix(&self.temporary[..]).is_some_and(|rest| {
            !self.project.starts_with(&self.temporary)
                || rest.starts_with(temporary::PREFIX.as_bytes())
        });
        !is_temporary
            && (is_inside || !rest.contains_str("/.") && (is_near || !is_of_system))
            && !self.is_kept_by_programs(path)
    }

    /// Names come and go in the folders above the project for reasons of their own.
    pub fn holds_listing(&mut self, folder: &[u8]) -> bool {
        let with_slash = join(folder, b"");
        self.holds(folder) && (with_slash == self.highest || !self.highest.starts_with(&with_slash))
    }

    /// Such a file holds a makefile that has come from standard input.
    pub fn is_of_make(&self, path: &[u8]) -> bool {
        path.strip_prefix(&self.temporary[..])
            .is_some_and(|it| it.starts_with(temporary::PREFIX.as_bytes()) && !it.contains(&b'/'))
    }

    fn is_kept_by_programs(&mut self, path: &[u8]) -> bool {
        let (folder, name) = split_directory(path);
        if self.project.starts_with(&join(path, b"")) {
            return false;
        }
        let folder = &folder[..folder.len().saturating_sub(1)];
        let is_in_such = self.kept_by_programs.get(folder).copied().unwrap_or_else(|| {
            let is_above = self.project.starts_with(&join(folder, b""));
            let is_kept = !is_above && is_cache(folder)
                || !folder.is_empty() && self.is_kept_by_programs(folder);
            // A folder that is not there yet may come as a cache.
            if files::is_directory(folder) {
                self.kept_by_programs.insert(folder.into(), is_kept);
            }
            is_kept
        });
        is_in_such || is_of_programs(name)
    }
}

/// A name such as `/dev/stdin` means another file in each process. The empty name is the root.
pub(super) fn is_on_disk(path: &[u8]) -> bool {
    let is_virtual = path.starts_with(b"/proc/") || path.starts_with(b"/dev/");
    !path.is_empty() && (!is_virtual || path.starts_with(b"/dev/shm/"))
}

/// Whether a folder bears the mark that Cargo, pytest and others put on their caches.
pub(super) fn is_cache(folder: &[u8]) -> bool {
    files::identity(&join(folder, b"CACHEDIR.TAG")).is_some()
}

fn is_of_programs(name: &[u8]) -> bool {
    let mut names = version_control::FOLDERS.iter().chain(&utilities::CACHES);
    names.any(|it| it.as_bytes() == name) || utilities::holds_packages(name)
}

/// Whether a name in a listing is worth a build. Editors leave their own beside an open file.
pub(super) fn counts_in_listing(name: &[u8]) -> bool {
    let is_of_vim = name.starts_with(b".")
        && name.rsplit_str(".").next().is_some_and(|it| is_among("swp swo swx", it));
    let is_of_editor = name.ends_with(b"~")
        || name.starts_with(b".#")
        || name.starts_with(b"#")
        || name == b"4913";
    !is_of_vim && !is_of_editor && !is_of_programs(name)
}

pub(super) fn names_in(folder: &[u8]) -> impl Iterator<Item = Vec<u8>> + use<> {
    let entries = as_path(folder).read_dir().into_iter().flatten().flatten();
    entries.map(|it| it.file_name().into_encoded_bytes()).filter(|it| counts_in_listing(it))
}
