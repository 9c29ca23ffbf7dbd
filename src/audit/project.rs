//! Which files belong to the project.

use std::path::Path;

use super::record::Make;
use crate::os::{files, system, temporary};
use crate::report::unicode;
use crate::text::{HashMap, HashSet};
use crate::tools::{compilers, utilities, version_control};

#[rustfmt::skip]
const SYSTEM_FOLDERS: [&str; 19] = [
    "/usr/bin", "/usr/sbin", "/usr/include", "/usr/lib", "/usr/lib64", "/usr/libexec", "/usr/share",
    "/usr/local/bin", "/usr/local/include", "/usr/local/lib", "/usr/local/share", "/bin", "/sbin",
    "/lib", "/lib64", "/etc", "/dev", "/proc", "/sys",
];

/// No makefile is asked to list a file of these folders.
pub fn is_installed(path: &[u8]) -> bool {
    let rest = |folder: &&str| path.strip_prefix(folder.as_bytes());
    SYSTEM_FOLDERS.iter().filter_map(rest).any(|it| matches!(it, [] | [b'/', ..]))
}

/// The folders in which the makes work or find their sources, and the checkouts that those are in.
#[derive(Default)]
pub struct Project {
    /// The outermost of the roots around the first make.
    pub checkout: String,
    /// For each folder that has been asked about, the installed packages that it is part of.
    packages: HashMap<String, Option<String>>,
    /// For each folder that has been asked about, whether its contents belong to the project.
    folders: HashMap<String, bool>,
    roots: HashSet<String>,
    temporary: String,
}

impl Project {
    /// The first of `makes` is the first of the build.
    pub fn of(makes: &[Make]) -> Self {
        let real = |path: Vec<u8>| unicode(&files::real_path(&path).unwrap_or(path));
        let temporary = real(temporary::directory());
        let home = system::environment_variable("HOME").map(real).unwrap_or_default();
        // These hold far more than one project.
        let is_wide = |folder: &str| {
            Path::new(&home).starts_with(folder)
                || Path::new(&temporary).starts_with(folder)
                || is_installed(folder.as_bytes())
                || ["/tmp", "/usr", "/usr/local", "/opt"].contains(&folder)
        };
        let named = makes.iter().flat_map(|it| it.source_folders.iter().chain([&it.directory]));
        let named: HashSet<&str> = named.map(String::as_str).collect();
        let mut roots: HashSet<_> =
            makes.first().map(|it| it.directory.clone()).into_iter().collect();
        for folder in named.into_iter().filter(|it| !is_wide(it)) {
            let ancestors = Path::new(folder).ancestors().filter_map(Path::to_str);
            let mut above = ancestors.take_while(|it| !is_wide(it));
            let is_checkout = |it: &&str| {
                version_control::FOLDERS.iter().any(|name| Path::new(it).join(name).exists())
            };
            roots.insert(above.find(is_checkout).unwrap_or(folder).to_owned());
        }
        let top = makes.first().map_or("/", |it| &it.directory);
        let around = roots.iter().filter(|it| Path::new(top).starts_with(it));
        let checkout = around.min_by_key(|it| it.len()).cloned().unwrap_or_default();
        Self { checkout, roots, temporary, ..Self::default() }
    }

    pub fn holds(&mut self, path: &str) -> bool {
        let Some((folder, name)) = path.rsplit_once('/') else { return false };
        if name.ends_with(compilers::COVERAGE_SUFFIX) {
            return false;
        }
        self.roots.contains(path)
            || !version_control::FOLDERS.contains(&name)
                && !utilities::CACHES.contains(&name)
                && self.holds_inside(folder)
    }

    /// The top of the virtual environment or `node_modules` that holds a file of the project.
    pub fn package_of(&mut self, path: &str) -> Option<String> {
        let folder = path.rsplit_once('/')?.0;
        // A package may itself be what is built.
        if folder.is_empty() || Path::new(&self.checkout).starts_with(folder) {
            return None;
        }
        if let Some(known) = self.packages.get(folder) {
            return known.clone();
        }
        let is_top = || {
            utilities::holds_packages(folder.rsplit('/').next().unwrap_or_default().as_bytes())
                || utilities::ENVIRONMENT_MARKS.iter().any(|it| Path::new(folder).join(it).exists())
        };
        let top = self.package_of(folder).or_else(|| is_top().then(|| folder.to_owned()));
        self.packages.insert(folder.to_owned(), top.clone());
        top
    }

    fn holds_inside(&mut self, folder: &str) -> bool {
        if let Some(&known) = self.folders.get(folder) {
            return known;
        }
        let is_root = self.roots.contains(if folder.is_empty() { "/" } else { folder });
        // See https://bford.info/cachedir/.
        let is_cache = || Path::new(folder).join("CACHEDIR.TAG").exists();
        let holds = is_root || (folder != self.temporary && self.holds(folder) && !is_cache());
        self.folders.insert(folder.to_owned(), holds);
        holds
    }
}
