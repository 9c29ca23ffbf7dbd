//! The stored sample of the format, entries that a hostile store might hold, and the executor.

use std::fs;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::path::Path;
use std::sync::{Arc, RwLock};
use std::time::Duration;

use tempfile::TempDir;

use super::cached::Cached;
use super::disk::{Hashes, Listing, Project};
use super::format::{
    CacheEntry, CacheJob, Channel, Contents, Digest, Effect, Environment, Fact, Index, Input,
    InputState, Mode, Object, Output, Setting, Volatile, Writing,
};
use super::hit::restore::restore;
use super::hit::{Finder, HitUse, Objects, Stores, check, fact_digest};
use super::miss::verify;
use super::sharing::Shared;
use super::store::{LocalStore, Store};
use crate::console::Console;
use crate::exec::action::{Action, ActionId, Effects, Origin, Outcome, Subject, SubjectKind};
use crate::exec::executors::{Executor, Opening, Start, Wires};
use crate::os::observe::Trace;
use crate::os::process::{CStrings, Command, Exit};
use crate::os::status::Kind;
use crate::os::streams::{Layout, Printed, Stream};

const SAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/testdata/cache-1");

fn job() -> CacheJob {
    let variables = ["PATH=/bin", "GITHUB_SHA=1", "GITHUB_RUN_ID=2"];
    CacheJob {
        names: vec![b"out"],
        commands: vec![vec![b"./generate".into(), b"in".into()]],
        environment: Environment::new(variables.into_iter().map(str::as_bytes)),
        layout: Layout { are_joined: false, out_is_terminal: false, err_is_terminal: false },
        is_parallel: false,
    }
}

fn stores(folder: &Path) -> Stores {
    let setting = Setting {
        project: b"/project".into(),
        directory: b"/project".into(),
        umask: 0o22,
        user: 1000,
        group: 1000,
        architecture: "x86_64",
        volatile: Volatile::with(Vec::new()),
    };
    let local = Arc::new(LocalStore::new(folder, u64::MAX));
    let hashes = Arc::new(Hashes::new(tempfile::tempfile().unwrap(), local.clone(), b"/"));
    Stores { local, server: None, uploads: None, hashes, setting }
}

fn output(path: &str, effect: Effect) -> Output {
    Output { path: path.into(), effect }
}

fn file(text: &str) -> Effect {
    Effect::File {
        mode: Mode(0o644),
        contents: Contents::Inline(text.into()),
        writing: Writing::Afresh,
    }
}

/// It has every kind of input and output.
fn sample_entry(key: Digest, large: &Object) -> CacheEntry {
    let (mode, folder) = (Mode(0o644), Mode(0o755));
    let mut listing = Listing::default();
    listing.set(b"part", Some(Kind::File));
    let inputs = [
        ("missing", InputState::Absent),
        ("in", InputState::Contents { mode, size: 4, digest: Digest::of(b"text") }),
        ("parts/part", InputState::File { mode, size: 4 }),
        ("parts", InputState::Listing { mode: folder, digest: listing.digest() }),
        (".", InputState::Folder { mode: folder }),
        ("link", InputState::Link { target: "in".into() }),
        ("/dev/null", InputState::Special),
        ("out.d", InputState::Overwritten { mode }),
        ("out", InputState::OverwrittenOrAbsent { mode: folder }),
        ("stale", InputState::FileOrAbsent),
        ("side", InputState::FolderOrAbsent),
    ];
    let contents = Contents::Object(large.id());
    let fact = Fact::Variable("GITHUB_SHA".into());
    CacheEntry {
        key,
        milliseconds: 1500,
        facts: vec![(fact.clone(), fact_digest(&fact, key, &job().environment))],
        inputs: inputs.map(|(path, state)| Input { path: path.into(), state }).into(),
        outputs: vec![
            output("parts", Effect::Touched),
            output("side", Effect::Folder { mode: folder }),
            output("stale", Effect::Removed),
            output("in", Effect::ModeSet { mode: Mode(0o600) }),
            output("out.d", file("out: in\n")),
            output("out", Effect::File { mode: folder, contents, writing: Writing::InPlace }),
            output("side/hard", Effect::HardLink { original: "out".into() }),
            output("side/soft", Effect::Link { target: "../out".into() }),
        ],
        printed: vec![vec![
            (Channel::Out, Contents::Inline("made\n".into())),
            (Channel::Err, Contents::Inline("warned\n".into())),
        ]],
        needs_serial_build: true,
    }
}

fn bytes_of(path: &Path) -> &[u8] {
    path.as_os_str().as_bytes()
}

#[test]
fn the_stored_sample_is_found_and_restored() {
    let (stores, job) = (stores(SAMPLE.as_ref()), job());
    let key = job.key(&stores.setting);
    let entry = CacheEntry::unpack(
        &stores.local.object(stores.local.index(key).unwrap().entries[0], Duration::ZERO).unwrap(),
    )
    .unwrap();
    let objects = Objects(
        entry.objects().map(|id| stores.local.object(id, Duration::ZERO).unwrap()).collect(),
    );
    assert_eq!(entry, sample_entry(key, &objects.0[0]));
    let other = CacheJob { commands: Vec::new(), ..self::job() };
    assert_eq!(stores.explain_new_key(&other), "its command changed");

    let folder = TempDir::new().unwrap();
    let (root, at) = (bytes_of(folder.path()), |name| folder.path().join(name));
    let set_mode =
        |name, mode| fs::set_permissions(at(name), fs::Permissions::from_mode(mode)).unwrap();
    fs::create_dir(at("parts")).unwrap();
    for name in ["in", "parts/part", "out.d", "stale"] {
        fs::write(at(name), "text").unwrap();
        set_mode(name, 0o644);
    }
    [".", "parts"].into_iter().for_each(|name| set_mode(name, 0o755));
    symlink("in", at("link")).unwrap();
    assert_eq!(check::difference(&entry, &job.environment, Project(root), &stores.hashes), None);

    restore(root, &entry.outputs, &objects, b"out").unwrap();
    assert_eq!(fs::read_to_string(at("side/soft")).unwrap(), "large ".repeat(2000));
    assert_eq!(at("side/hard").metadata().unwrap().nlink(), 2);
    let unlike = verify::differences(
        &entry,
        &objects,
        Project(root),
        &Trace::default(),
        &[Printed::default()],
    );
    assert_eq!(unlike, ["standard output", "standard error"]);
}

#[test]
fn an_entry_that_names_a_place_outside_is_malformed() {
    let is_accepted = |output| {
        let entry = CacheEntry {
            outputs: vec![output],
            ..sample_entry(Digest::of(b""), &Object::pack(b""))
        };
        CacheEntry::unpack(&entry.pack()).is_some()
    };
    assert!(is_accepted(output("a/..b", file(""))));
    for path in
        ["../a", "a/../../b", "/tmp/a", "", ".", "a//b", "a/", "a\0", ".git/hooks/a", "a/.GIT"]
    {
        assert!(!is_accepted(output(path, file(""))), "{path}");
        assert!(!is_accepted(output("a", Effect::HardLink { original: path.into() })), "{path}");
    }
    assert!(!is_accepted(output("a", Effect::ModeSet { mode: Mode(0o4755) })));
}

#[test]
fn nothing_is_done_through_a_link() {
    let link = |path, target: &str| output(path, Effect::Link { target: target.into() });
    let hard_link =
        |path, original: &str| output(path, Effect::HardLink { original: original.into() });
    let set_mode = |path| output(path, Effect::ModeSet { mode: Mode(0o777) });
    let attempts = [
        vec![output("door/new", file("x"))],
        vec![output("door/kept", file("x"))],
        vec![output("door/kept", Effect::Removed)],
        vec![output("door/new", Effect::Folder { mode: Mode(0o755) })],
        vec![output("door", Effect::Folder { mode: Mode(0o755) }), output("door/new", file("x"))],
        vec![link("own", "../outside"), output("own/new", file("x"))],
        vec![link("own", "../outside"), output("own/kept", Effect::Removed)],
        vec![link("own", "../outside/kept"), output("own", file("x"))],
        vec![link("own", "../outside/kept"), set_mode("own")],
        vec![link("own", "../outside/kept"), output("own", Effect::Touched)],
        vec![hard_link("own", "door/kept"), set_mode("own")],
        vec![hard_link("own", "window"), set_mode("own")],
        vec![set_mode("window")],
        vec![output("window", file("x"))],
    ];
    for outputs in attempts {
        let folder = TempDir::new().unwrap();
        let at = |name| folder.path().join(name);
        ["project", "outside"].into_iter().for_each(|name| fs::create_dir(at(name)).unwrap());
        fs::write(at("outside/kept"), "kept").unwrap();
        symlink("../outside", at("project/door")).unwrap();
        symlink("../outside/kept", at("project/window")).unwrap();
        let look = || {
            let kept = at("outside/kept").metadata().unwrap();
            (
                at("outside").read_dir().unwrap().count(),
                kept.len(),
                kept.mode(),
                kept.nlink(),
                kept.modified().ok(),
            )
        };
        let before = look();
        let _ = restore(bytes_of(&at("project")), &outputs, &Objects(Vec::new()), b"");
        assert_eq!(look(), before, "{outputs:?}");
    }
}

#[test]
fn a_restore_that_cannot_be_finished_changes_nothing() {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("log"), "old").unwrap();
    let mut outputs =
        vec![output("log", file("new")), output("side", Effect::Folder { mode: Mode(0o755) })];
    outputs.extend((0..20).map(|number| output(&format!("side/{number}"), file("new"))));
    let contents = Contents::Object(Object::pack(b"lost").id());
    outputs.push(output(
        "out",
        Effect::File { mode: Mode(0o644), contents, writing: Writing::Afresh },
    ));
    assert!(restore(bytes_of(folder.path()), &outputs, &Objects(Vec::new()), b"out").is_err());
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    assert_eq!(fs::read(folder.path().join("log")).unwrap(), b"old");
}

/// bazel-remote decodes an index, and adds the name of a worker before it sends that back.
#[test]
fn an_index_may_come_back_with_more_fields() {
    let key = Digest::of(b"key");
    let mut index = Index::empty(key);
    index.put_first(Object::pack(b"entry").id());
    let metadata = b"\x4a\x06\x0a\x04host";
    let returned = [&index.stored()[..], metadata].concat();
    assert_eq!(Index::parse(key, &returned), Some(index));
    assert_eq!(Index::parse(Digest::of(b"other"), &returned), None);
}

/// Its commands seem to print their names, and to use no file.
#[derive(Default)]
struct Echoing(Vec<Printed>);

impl Executor for Echoing {
    fn inner(&mut self) -> Option<&mut dyn Executor> {
        None
    }

    fn start(&mut self, action: Action, _: Wires, _: &mut Console) -> io::Result<Start> {
        self.0.push(Printed::of(vec![(Stream::Out, action.commands[0].program().into())]));
        Ok(Start::Ended(Outcome::of(Exit::SUCCESS)))
    }

    fn close(&mut self, _: ActionId, exit: Exit, _: &mut Console) -> Outcome {
        let (printed, effects) = (std::mem::take(&mut self.0), Effects::Observed(Trace::default()));
        Outcome { printed, effects, ..Outcome::of(exit) }
    }
}

#[test]
fn only_a_recipe_that_succeeded_as_foreseen_is_replayed() {
    let (folder, console) = (TempDir::new().unwrap(), &mut Console::new(b"make"));
    let mut stores = stores(folder.path());
    stores.setting.project = bytes_of(folder.path()).into();
    let shared = Arc::new(Shared::create(b"/", Digest::of(b"")).unwrap());
    let finder = Finder {
        stores,
        hit_use: HitUse::Restore,
        explains: false,
        may_restore: RwLock::new(true),
    };
    let mut cached = Cached::new(Echoing::default(), finder.into(), shared.clone());

    let command = |name: &str| Command {
        arguments: vec![name.into()],
        ends_in_script: false,
        surroundings: None,
    };
    let (foreseen, environment) = (["a", "b"].map(command), CStrings::default());
    // Returns what was replayed.
    let mut run = |kind, names: [&str; 2], exit| {
        let subject = Subject { names: vec![b"/"], kind };
        let origin = Origin::Recipe { target: b"/", subject: Some(&subject) };
        let recipe = Action::new(origin, &foreseen, &environment);
        let (id, mut replayed) = (recipe.id, Vec::new());
        let is_hit = matches!(cached.open(recipe, console), Opening::Restored(_));
        for command in names.map(|name| [command(name)]) {
            let action = Action { outer: Some(id), ..Action::new(origin, &command, &environment) };
            if let Start::Ended(outcome) = cached.start(action, Wires::default(), console).unwrap()
            {
                replayed.extend(
                    outcome.printed.into_iter().flat_map(|it| it.pieces).flat_map(|it| it.1),
                );
            }
        }
        cached.close(id, exit, console);
        is_hit.then_some(replayed)
    };
    assert_eq!(run(SubjectKind::File, ["a", "b"], Exit::Code(2)), None);
    assert_eq!(run(SubjectKind::File, ["a", "c"], Exit::SUCCESS), None);
    assert_eq!(run(SubjectKind::Phony, ["a", "b"], Exit::SUCCESS), None);
    assert_eq!(run(SubjectKind::File, ["a", "b"], Exit::SUCCESS), None);
    assert_eq!(run(SubjectKind::File, ["a", "b"], Exit::SUCCESS), Some(b"ab".into()));
    assert_eq!(run(SubjectKind::Excluded, ["a", "b"], Exit::SUCCESS), None);
    shared.remove();
}
