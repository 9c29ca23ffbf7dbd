//! Random recipes and changes, played with the cache and without. Both must do the same.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;

use fastrand::Rng;
use filetime::FileTime;
use walkdir::WalkDir;

use crate::project::{Built, Project, run, seeds};
use crate::recipes::Makefile;

/// The values are few, so that earlier states come back.
#[derive(Clone, Debug)]
enum Change {
    Write(String, String),
    Remove(String),
    Folder(String),
    Link(String, &'static str),
    HardLink(String, String),
    Mode(String, u32),
    /// Of all that the recipes have made.
    Clean,
}

const SOURCES: [&str; 10] =
    ["Makefile", "a", "b", "link", "here", "near", "far", "maybe", "script", "tool"];

impl Change {
    fn random(random: &mut Rng, makefile: &Makefile) -> Self {
        let pick = |random: &mut Rng, names: &[&str]| (*random.choice(names).unwrap()).to_owned();
        let value = random.u8(1..=2);
        let product = random.choice(&makefile.targets).unwrap().clone()
            + &pick(random, &["", "", ".d", ".tmp"]);
        match random.u8(..16) {
            0..=3 => Self::Write(
                pick(random, &["a", "b", "../outer", "near/h", "far/h"]),
                format!("{value}\n"),
            ),
            4 => Self::Write(pick(random, &["maybe", "near/more"]), pick(random, &["", "1\n"])),
            5 => Self::Remove(pick(random, &["maybe", "near/h", "near/more", "far/h"])),
            6 => Self::Link("link".into(), random.choice(["a", "b", "maybe"]).unwrap()),
            7 => Self::Link("here".into(), random.choice(["near", "far"]).unwrap()),
            8 => Self::Mode("b".into(), random.choice([0o644, 0o755]).unwrap()),
            9 if random.bool() => {
                Self::Write("script".into(), format!("v=$v{value}$GITHUB_RUN_ID\n"))
            }
            9 => Self::Write("tool".into(), format!("#!/bin/sh\necho {value}$BUILD_NUMBER\n")),
            10 => {
                Self::Folder(if random.bool() { product } else { pick(random, &["maybe", "out"]) })
            }
            11 => Self::Write(product, "old\n".into()),
            12 => Self::Remove(product),
            13 => Self::Mode(product, random.choice([0o600, 0o644, 0o755]).unwrap()),
            14 => Self::HardLink(product.clone(), product + ".twin"),
            _ => Self::Link(
                product.clone(),
                if product.starts_with("t0") { "t0.far" } else { "nowhere/x" },
            ),
        }
    }

    /// A change that does not fit the tree fails alike in both.
    fn apply(&self, project: &Project) {
        let root = project.0.dir();
        let remove = |path: &Path| fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
        let _ = match self {
            Self::Write(name, text) => project.0.write(name, text.as_bytes(), 0),
            Self::Remove(name) => remove(&root.join(name)),
            Self::Folder(name) => fs::create_dir(root.join(name)),
            Self::Link(name, target) => {
                let _ = remove(&root.join(name));
                symlink(target, root.join(name))
            }
            Self::HardLink(from, to) => fs::hard_link(root.join(from), root.join(to)),
            Self::Mode(name, mode) if root.join(name).is_file() => {
                fs::set_permissions(root.join(name), Permissions::from_mode(*mode))
            }
            Self::Mode(..) => Ok(()),
            Self::Clean => {
                let all = fs::read_dir(&root).unwrap().flatten();
                let mut made = all.filter(|it| !SOURCES.iter().any(|name| it.file_name() == *name));
                made.try_for_each(|it| remove(&it.path()))
            }
        };
    }
}

fn first_changes(makefile: &Makefile) -> Vec<Change> {
    let files = [
        ("Makefile", &*makefile.text),
        ("a", "1\n"),
        ("b", "1\n"),
        ("../outer", "1\n"),
        ("near/other", ""),
        ("far/h", "1\n"),
        ("script", "v=${v}1$GITHUB_RUN_ID\n"),
        ("tool", "#!/bin/sh\necho 1$BUILD_NUMBER\n"),
    ];
    let links = [Change::Link("link".into(), "a"), Change::Link("here".into(), "far")];
    files
        .into_iter()
        .map(|(name, text)| Change::Write(name.into(), text.into()))
        .chain(links)
        .collect()
}

/// Gives all files one time, and `a` a later one, so that both trees are out of date alike.
fn level_times(project: &Project) {
    for entry in WalkDir::new(project.0.dir()).into_iter().flatten() {
        let time = FileTime::from_unix_time(1_000_000 + i64::from(entry.file_name() == "a"), 0);
        filetime::set_symlink_file_times(entry.path(), time, time).unwrap();
    }
}

fn lines(text: &str, is_ordered: bool) -> Vec<&str> {
    let mut lines: Vec<_> = text.lines().collect();
    if !is_ordered {
        lines.sort_unstable();
    }
    lines
}

fn outside_files(project: &Project, makefile: &Makefile) -> Vec<Option<Vec<u8>>> {
    let take = |target| {
        let path = project.0.dir().with_file_name(format!("{target}.outside"));
        fs::read(&path).ok().inspect(|_| fs::remove_file(&path).unwrap())
    };
    makefile.targets.iter().map(take).collect()
}

/// Returns the numbers of hits and misses.
fn play(seed: u64) -> [usize; 2] {
    let random = &mut Rng::with_seed(seed);
    let makefile = Makefile::random(random);
    let (cached, plain) = (Project::empty(), Project::empty());
    let mut variables =
        ["PLAIN", "CI_JOB_ID", "GITHUB_RUN_ID", "BUILD_NUMBER", "FLAGS"].map(|it| (it, None));
    let (mut history, mut counts) = (String::new(), [0, 0]);
    let mut changes = first_changes(&makefile);
    // An entry may also be recorded in a tree that is not clean.
    changes.extend((0..random.usize(..2)).map(|_| Change::random(random, &makefile)));
    for _ in 0..4 {
        let is_parallel = makefile.may_run_in_parallel() && random.u8(..4) == 0;
        let mut arguments = vec!["-k"];
        arguments.extend(is_parallel.then_some(["-j3", "-O"]).into_iter().flatten());
        arguments.extend((random.u8(..3) > 0).then_some("-B"));
        history += &format!("{changes:?}\n{variables:?} make {arguments:?}\n");
        let build = |project: &Project, mut make: std::process::Command| -> Built {
            changes.iter().for_each(|change| change.apply(project));
            level_times(project);
            run(make.envs(variables.iter().filter_map(|(name, value)| Some((name, (*value)?)))))
        };
        let found = build(&cached, cached.cached_make(&arguments));
        let expected = build(&plain, plain.make(&arguments));
        let context = format!("seed {seed}\n{}\n{history}{found:#?}\n{expected:#?}", makefile.text);
        let unlike = cached.unlike(&plain.tree());
        assert!(unlike.is_empty(), "{unlike:?} differ: {context}");
        assert_eq!(
            outside_files(&cached, &makefile),
            outside_files(&plain, &makefile),
            "{context}"
        );
        assert_eq!(found.status, expected.status, "{context}");
        assert_eq!(
            lines(&found.stdout, !is_parallel),
            lines(&expected.stdout, !is_parallel),
            "{context}"
        );
        assert_eq!(
            lines(&found.stderr, !is_parallel),
            lines(&expected.stderr, !is_parallel),
            "{context}"
        );
        counts = [counts[0] + found.hits, counts[1] + found.misses];

        changes = random.bool().then_some(Change::Clean).into_iter().collect();
        changes.extend((0..random.usize(..3)).map(|_| Change::random(random, &makefile)));
        if random.u8(..4) == 0 {
            variables[random.usize(..5)].1 =
                random.choice([None, Some(""), Some("1"), Some("2")]).unwrap();
        }
    }
    counts
}

fn play_many(count: u64) {
    let [hits, misses] = seeds(count).map(play).fold([0, 0], |a, b| [a[0] + b[0], a[1] + b[1]]);
    println!("{count} sequences: {hits} hits, {misses} misses, and no wrong hit");
    // A cache that never hits would pass all the rest.
    assert!(hits * 6 > misses, "only {hits} hits beside {misses} misses");
}

#[test]
fn a_sample_of_sequences() {
    play_many(100);
}

#[test]
#[ignore = "takes minutes"]
fn ten_thousand_sequences() {
    play_many(10_000);
}
