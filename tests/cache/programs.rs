//! Builds with real programs, with the cache and without. Both must do the same, while the sources,
//! the checkout's path, the login and the variables change at random.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::process::Command;

use fastrand::Rng;
use filetime::FileTime;
use walkdir::WalkDir;

use crate::families::{FAMILIES, Family};
use crate::project::{Built, Project, Tree, run, seeds};
use crate::skipping::say_skipped;

const VARIABLES: [&str; 7] =
    ["GIT_COMMIT", "CI_JOB_ID", "CIRCLE_SHA1", "PLAIN", "FLAGS", "CPATH", "SOURCE_DATE_EPOCH"];

/// These keep the tools off the network.
const TOOL_SETTINGS: [(&str, &str); 4] = [
    ("npm_config_update_notifier", "false"),
    ("GOTOOLCHAIN", "local"),
    ("GOPROXY", "off"),
    ("CARGO_NET_OFFLINE", "true"),
];

type Source = (&'static Family, usize);

#[derive(Clone, Copy)]
enum Change {
    /// The size stays. With the digit that it has, only the time changes.
    Edit(Source, u8),
    Mode(Source, u32),
    /// It becomes a link to a file with this digit.
    Link(Source, u8),
    Clean {
        keeps_private: bool,
    },
}

impl Change {
    fn random(families: &[&'static Family], random: &mut Rng) -> Self {
        let family = *random.choice(families).unwrap();
        let (source, digit) = ((family, random.usize(..family.sources.len())), random.u8(1..=2));
        match random.u8(..6) {
            0 => Self::Mode(source, random.choice([0o644, 0o755]).unwrap()),
            1 => Self::Link(source, digit),
            _ => Self::Edit(source, digit),
        }
    }

    fn describe(self) -> String {
        let name = |(family, index): Source| format!("{}/{}", family.name, family.sources[index].0);
        match self {
            Self::Edit(source, digit) => format!("write {digit} to {}", name(source)),
            Self::Mode(source, mode) => format!("chmod {mode:o} {}", name(source)),
            Self::Link(source, digit) => format!("link {} to a {digit}", name(source)),
            Self::Clean { keeps_private } => {
                format!("clean, keeping private files: {keeps_private}")
            }
        }
    }

    fn apply(self, root: &Path, families: &[&Family], time: FileTime) {
        let path = |(family, index): Source| root.join(family.name).join(family.sources[index].0);
        let write = |path: &Path, (family, index): Source, digit: u8| {
            fs::write(path, family.sources[index].1.replace("{}", &digit.to_string())).unwrap();
            filetime::set_file_mtime(path, time).unwrap();
        };
        match self {
            Self::Edit(source, digit) => write(&path(source), source, digit),
            Self::Mode(source, mode) => {
                fs::set_permissions(path(source), Permissions::from_mode(mode)).unwrap();
            }
            Self::Link(source, digit) => {
                let name = format!("linked{digit}-{}", source.0.sources[source.1].0);
                write(&path(source).with_file_name(&name), source, digit);
                fs::remove_file(path(source)).and_then(|()| symlink(name, path(source))).unwrap();
                filetime::set_symlink_file_times(path(source), time, time).unwrap();
            }
            Self::Clean { keeps_private } => {
                for family in families {
                    for entry in fs::read_dir(root.join(family.name)).unwrap().flatten() {
                        let name = entry.file_name().into_string().unwrap();
                        let is_private = family.private.contains(&&*name);
                        let is_source = family.sources.iter().any(|it| name.ends_with(it.0));
                        if !(is_source || name == ".git" || (is_private && keeps_private)) {
                            let path = entry.path();
                            fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path)).unwrap();
                        }
                    }
                }
            }
        }
    }
}

/// What all sequences share.
struct Bench {
    families: Vec<&'static Family>,
    /// One store serves all, so that each compiler is hashed once.
    store: tempfile::TempDir,
    search_path: OsString,
    /// By family, its hits and its misses.
    counts: BTreeMap<&'static str, [usize; 2]>,
}

impl Bench {
    fn new() -> Self {
        // Version managers put wrappers on `PATH` that need the user's own home.
        let sysroot = Command::new("rustc").args(["--print", "sysroot"]).output().unwrap().stdout;
        let first =
            [Path::new(str::from_utf8(&sysroot).unwrap().trim()).join("bin"), "/usr/bin".into()];
        let inherited = std::env::var_os("PATH").unwrap_or_default();
        let search_path = first.into_iter().chain(std::env::split_paths(&inherited));
        let search_path = std::env::join_paths(search_path).unwrap();
        let is_installed = |family: &&Family| {
            let missing = family
                .programs
                .iter()
                .find(|it| which::which_in(it, Some(&search_path), "/").is_err());
            missing
                .inspect(|it| {
                    say_skipped(
                        &format!("the recipes of {}", family.name),
                        &format!("{it} is not installed"),
                    )
                })
                .is_none()
        };
        let families = FAMILIES.iter().filter(is_installed).collect();
        Self { families, store: tempfile::tempdir().unwrap(), search_path, counts: BTreeMap::new() }
    }

    fn choose(&self, random: &mut Rng) -> &'static Family {
        let lots: Vec<_> = self.families.iter().flat_map(|&it| vec![it; it.weight]).collect();
        random.choice(lots).unwrap()
    }

    fn play(&mut self, seed: u64, first: Option<&'static Family>) {
        let random = &mut Rng::with_seed(seed);
        let mut families = vec![first.unwrap_or_else(|| self.choose(random))];
        families.extend((random.u8(..4) == 0).then(|| self.choose(random)));
        families.dedup_by_key(|it| it.name);
        let project = Project::empty();
        let root = project.0.dir();
        let home = root.with_file_name("home");
        fs::create_dir(&home).unwrap();
        let trees = ["plain", "cached"].map(|name| root.with_file_name(name));
        for tree in &trees {
            set_up(&project, &families);
            fs::rename(&root, tree).unwrap();
        }
        let mut variables = VARIABLES.map(|it| (it, None));
        let (mut root, mut login) = (root, 0);
        let (mut changes, mut history) = (Vec::<Change>::new(), String::new());
        for round in 1..=5 {
            let mut arguments = vec!["-k"];
            arguments.extend((random.u8(..3) == 0).then_some(["-j3", "-O"]).into_iter().flatten());
            arguments.extend((random.u8(..4) > 0).then_some("-B"));
            history.extend(changes.iter().map(|it| it.describe() + "\n"));
            history += &format!("{variables:?} {root:?} login {login} make {arguments:?}\n");
            let cache = format!("--cache={}", self.store.path().display());
            // Both builds run at one path, which many programs write into their outputs.
            let build = |tree: &PathBuf, option: Option<&str>| {
                fs::rename(tree, &root).unwrap();
                changes.iter().for_each(|it| it.apply(&root, &families, time_of(round, 0)));
                let mut make = project.make_as(login);
                make.current_dir(&root)
                    .envs(TOOL_SETTINGS)
                    .env("GOCACHE", self.store.path().join("go"));
                make.envs((login == 0).then_some(("HOME", &home)));
                make.args(&arguments).args(option).env("PATH", &self.search_path);
                let built = run(make.envs(variables.iter().filter_map(|it| Some((it.0, it.1?)))));
                let left = (outcome(&built), compared_files(&root, &families));
                date_new_files(&root, time_of(round, 5));
                fs::rename(&root, tree).unwrap();
                (left, built)
            };
            let ((expected, files), _) = build(&trees[0], None);
            let ((found, found_files), built) = build(&trees[1], Some(&cache));
            let context = format!("seed {seed}\n{history}");
            assert_eq!(found, expected, "{context}");
            let names = files.keys().chain(found_files.keys());
            let unlike: Vec<_> = names.filter(|&it| files.get(it) != found_files.get(it)).collect();
            assert!(unlike.is_empty(), "{unlike:?} differ: {context}");
            let name = if families.len() == 1 { families[0].name } else { "two at once" };
            let counts = self.counts.entry(name).or_default();
            *counts = [counts[0] + built.hits, counts[1] + built.misses];

            changes = Vec::from_iter(
                (random.u8(..3) > 0).then(|| Change::Clean { keeps_private: random.bool() }),
            );
            changes.extend((random.u8(..5) < 2).then(|| Change::random(&families, random)));
            match random.u8(..10) {
                0 | 1 => {
                    let values = [None, Some("1"), Some("2")];
                    variables[random.usize(..VARIABLES.len())].1 = random.choice(values).unwrap();
                }
                2 | 3 => root.set_file_name(random.choice(["b", "checkout-c"]).unwrap()),
                4 => login = random.u32(..3),
                _ => {}
            }
        }
    }

    fn report(&self, count: u64) {
        let [hits, misses] = [0, 1].map(|at| self.counts.values().map(|it| it[at]).sum::<usize>());
        println!(
            "{count} sequences: {hits} hits, {misses} misses, and no difference: {:?}",
            self.counts
        );
        // A cache that never hits would pass all the rest.
        assert!(hits * 6 > misses, "only {hits} hits beside {misses} misses");
    }
}

fn set_up(project: &Project, families: &[&'static Family]) {
    let root = project.0.dir();
    for &family in families {
        fs::create_dir_all(root.join(family.name)).unwrap();
        for index in 0..family.sources.len() {
            Change::Edit((family, index), 1).apply(&root, families, time_of(0, 0));
        }
        if family.setup != ":" {
            let outcome =
                project.0.shell(&format!("cd {} && {}", family.name, family.setup)).unwrap();
            assert!(outcome.stderr.is_empty(), "{}", String::from_utf8_lossy(&outcome.stderr));
        }
    }
    let goals: String = families.iter().map(|it| format!(" {}/out", it.name)).collect();
    let rules: String = families.iter().map(|it| it.rules).collect();
    project.write("Makefile", &format!("all:{goals}\n{rules}"));
}

/// Both trees live in one past, in which each round has ten seconds.
fn time_of(round: i64, second: i64) -> FileTime {
    FileTime::from_unix_time(1_600_000_000 + 10 * round + second, 0)
}

fn date_new_files(root: &Path, time: FileTime) {
    for entry in WalkDir::new(root).into_iter().flatten() {
        if FileTime::from_last_modification_time(&entry.path().symlink_metadata().unwrap()) > time {
            filetime::set_symlink_file_times(entry.path(), time, time).unwrap();
        }
    }
}

/// The status, and the lines of each stream in any order.
fn outcome(built: &Built) -> String {
    let sorted = |text: &str| {
        let mut lines: Vec<_> = text.lines().collect();
        lines.sort_unstable();
        lines.join("\n")
    };
    format!("{:?}\n{}\n\n{}", built.status, sorted(&built.stdout), sorted(&built.stderr))
}

fn compared_files(root: &Path, families: &[&Family]) -> Tree {
    let is_private =
        |part: &std::ffi::OsStr| families.iter().flat_map(|it| it.private).any(|it| part == *it);
    let mut files = Project::tree_at(root);
    files.retain(|path, _| !path.iter().any(is_private));
    files
}

#[test]
fn a_sample_with_each_program() {
    let mut bench = Bench::new();
    let each = bench.families.clone().into_iter().map(Some);
    let firsts: Vec<_> = each.chain([None; 20]).collect();
    firsts
        .iter()
        .zip(seeds(firsts.len() as u64))
        .for_each(|(&first, seed)| bench.play(seed, first));
    bench.report(firsts.len() as u64);
}

/// `RMAKE_COUNT` gives another number.
#[test]
#[ignore = "takes half an hour"]
fn five_thousand_sequences() {
    let count = std::env::var("RMAKE_COUNT").map_or(5000, |it| it.parse().unwrap());
    let mut bench = Bench::new();
    seeds(count).for_each(|seed| bench.play(seed, None));
    bench.report(count);
}
