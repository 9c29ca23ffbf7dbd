//! The stored sample of the format, entries that a hostile store might hold, and the executor.

use std::fs;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::path::Path;
use std::sync::{Arc, RwLock};
use std::time::Duration;

use tempfile::TempDir;

use super::account::Account;
use super::cached::Cached;
use super::disk::{Hashes, Listing, Project};
use super::format::{
    CacheEntry, CacheJob, Channel, Contents, Digest, Effect, Environment, Fact, Format, Index,
    Input, InputState, JobKind, Mode, ObjectId, Output, Row, Setting, Volatile, Writing,
};
use super::hit::facts::{self, fact_digest};
use super::hit::older::Older;
use super::hit::restore::restore;
use super::hit::{Finder, HitUse, Miss, Objects, Stores, check, format_1, leftovers};
use super::miss::{Keeper, storing, verify};
use super::sharing::Shared;
use super::store::{LocalStore, Shelf, Store};
use crate::console::Console;
use crate::exec::action::{Action, ActionId, Effects, Origin, Outcome, Subject, SubjectKind};
use crate::exec::executors::{Executor, Opening, Start, Wires};
use crate::os::observe::Trace;
use crate::os::process::{CStrings, Command, Exit};
use crate::os::status::Kind;
use crate::os::streams::{Layout, Printed, Stream};

const SAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/testdata");

fn job() -> CacheJob {
    let variables = ["PATH=/bin", "GITHUB_SHA=1", "GITHUB_RUN_ID=2"];
    CacheJob {
        kind: JobKind::Recipe,
        directory: b"/project".into(),
        names: vec![b"out".into()],
        commands: vec![vec![b"./generate".into(), b"in".into()]],
        environment: Environment::new(variables.into_iter().map(str::as_bytes)),
        private_variables: Vec::new(),
        layout: Layout { are_joined: false, out_is_terminal: false, err_is_terminal: false },
        is_parallel: false,
    }
}

fn setting(project: &[u8]) -> Setting {
    Setting {
        project: project.into(),
        older_project: b"/project".into(),
        directory: b"/project".into(),
        umask: 0o22,
        user: 1000,
        group: 1000,
        architecture: "x86_64".into(),
        volatile: Volatile::with(Vec::new()),
    }
}

fn stores(folder: &Path) -> Stores {
    let local = Arc::new(LocalStore::new(folder, Format::Three, u64::MAX));
    let hashes = Arc::new(Hashes::new(tempfile::tempfile().unwrap(), Some(local.clone()), b"/"));
    Stores {
        local,
        older: Vec::new(),
        server: None,
        uploads: None,
        hashes,
        setting: setting(b"/project"),
    }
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
fn sample_entry(key: Digest, large: ObjectId) -> CacheEntry {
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
    let contents = Contents::Object(large);
    let fact = Fact::Variable("GITHUB_SHA".into());
    CacheEntry {
        key,
        milliseconds: 1500,
        facts: vec![(fact.clone(), fact_digest(&fact, key, &job(), &setting(b"/")))],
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
        audience: Default::default(),
        hints: Vec::new(),
        compilations: 0,
    }
}

fn bytes_of(path: &Path) -> &[u8] {
    path.as_os_str().as_bytes()
}

fn sparse(extents: Vec<std::ops::Range<u64>>, data: &[u8]) -> Effect {
    let contents = Contents::Sparse { size: 1 << 20, extents, data: ObjectId::of(data) };
    Effect::File { mode: Mode(0o644), contents, writing: Writing::Afresh }
}

fn entry_with(outputs: Vec<Output>) -> CacheEntry {
    CacheEntry { outputs, ..sample_entry(Digest::of(b""), ObjectId::of(b"")) }
}

fn restore_into(project: &Path, outputs: Vec<Output>) -> io::Result<()> {
    let store = TempDir::new().unwrap();
    let objects = Objects::new(stores(store.path()).local);
    restore(bytes_of(project), &entry_with(outputs), &objects, b"out", store.path())
}

/// The entry that format 2 has a sample of: that of format 1, and what is new.
fn second_sample(key: Digest) -> CacheEntry {
    let mut entry = sample_entry(key, ObjectId::of("large ".repeat(2000).as_bytes()));
    let facts = [Fact::VariablesFrom("GITHUB_".into()), Fact::Time("missing".into())];
    entry.facts.extend(facts.map(|it| (it.clone(), fact_digest(&it, key, &job(), &setting(b"/")))));
    entry.outputs.push(output("image", sparse(vec![0..2, 8192..8194], b"boot")));
    entry
}

/// That of format 3: the same again, and what is new.
fn third_sample(key: Digest) -> CacheEntry {
    let mut entry = CacheEntry { compilations: 2, ..second_sample(key) };
    let new = [
        Fact::MappedCheckout,
        Fact::Variables(vec!["PA*".into()]),
        Fact::User,
        Fact::Umask,
        Fact::Architecture,
        Fact::Output,
        Fact::Program("no-such-program".into()),
    ];
    let all = entry.facts.drain(..).map(|it| it.0).chain(new).collect();
    facts::give(&mut entry, all, &job(), &setting(b"/project"));
    entry
}

fn older_sample(format: Format) -> LocalStore {
    LocalStore::new(&Path::new(SAMPLES).join(format!("cache-{}", format as u8)), format, u64::MAX)
}

#[test]
fn the_sample_of_format_1_is_found_and_taken_over() {
    let (new, job, old) = (TempDir::new().unwrap(), job(), older_sample(Format::One));
    let stores = stores(new.path());
    let key = job.older_key(&stores.setting, Format::One);
    let index = old.get_bytes(Shelf::Indexes, key, Index::LARGEST).unwrap().unwrap();
    let stored = format_1::unpack(Index::parse_older(key, &index).unwrap()[0], &old).unwrap();
    let mut entry = CacheEntry::parse_older(stored).unwrap();
    assert_eq!(entry, sample_entry(key, entry.objects().next().unwrap()));
    // It has only looked at a file of the project.
    let (project, objects) = (Project(b"/project"), Objects::new(stores.local.clone()));
    assert!(!format_1::would_be_stored(&entry, &job, project));
    entry.inputs.retain(|it| !matches!(it.state, InputState::File { .. }));
    assert!(format_1::would_be_stored(&entry, &job, project));
    format_1::convert(&mut entry, &job, project, &old, &objects).unwrap();
    check_and_restore(&entry, &objects, &stores);
}

#[test]
fn the_sample_of_format_2_is_found_and_taken_over() {
    let (new, job, old) = (TempDir::new().unwrap(), job(), older_sample(Format::Two));
    let (stores, format) = (stores(new.path()), Format::Two);
    let older = Older { store: &old, format, job: &job, setting: &stores.setting };
    let entry = older.entries(1).next().unwrap();
    assert_eq!(entry, second_sample(job.older_key(&stores.setting, format)));
    let objects = Objects::new(stores.local.clone());
    let converted = older.convert(entry.clone(), job.key(&stores.setting), &objects).unwrap();
    assert!(converted.has(&Fact::AllVariables) && converted.outputs == entry.outputs);
    check_and_restore(&entry, &objects, &stores);

    // The project may now be a checkout around the directory.
    let setting = setting(b"/");
    let moved = Older { setting: &setting, ..older }.entries(1).next().unwrap();
    assert_eq!(moved.outputs[0].path, "project/parts");
}

#[test]
fn the_sample_of_format_3_is_found_and_restored() {
    let (stores, job) = (stores(&Path::new(SAMPLES).join("cache-3")), job());
    let key = job.key(&stores.setting);
    let row = stores.local.index(key).unwrap().rows.remove(0);
    let stored = stores.local.object_bytes(row.entry, Duration::ZERO).unwrap();
    let entry = CacheEntry::parse(&stored).unwrap();
    assert_eq!((&entry, &row), (&third_sample(key), &Row::of(&entry, row.entry)));
    assert!(facts::audiences(key, &job, &stores.setting).contains(&row.audience));
    assert_eq!(storing::precedent(&entry, &[], &[], key, &stores), storing::Precedent::Here);
    let other = CacheJob { commands: Vec::new(), ..self::job() };
    let other_key = other.key(&stores.setting);
    assert_eq!(stores.explain(&other, other_key, Default::default()), Miss::Command);
    let folder = check_and_restore(&entry, &Objects::new(stores.local.clone()), &stores);
    let image = fs::read(folder.path().join("image")).unwrap();
    assert_eq!(
        (image.len(), &image[..3], &image[8191..8195]),
        (1 << 20, &b"bo\0"[..], &b"\0ot\0"[..])
    );
}

/// What the entries of actions have beyond those of recipes.
fn sample_of_action(key: Digest) -> CacheEntry {
    let mut entry = third_sample(key);
    let states = [
        ("parts/part", InputState::Present { mode: Mode(0o644), is_empty: false }),
        ("stale", InputState::Compared { newer: Vec::new(), not_newer: vec![1] }),
    ];
    entry.inputs.extend(states.map(|(path, state)| Input { path: path.into(), state }));
    entry.outputs.extend([
        output("out", Effect::Dated { rank: 0 }),
        output("out.d", Effect::Dated { rank: 7 }),
        output("image", Effect::DatedLike { input: "in".into(), in_whole_seconds: true }),
    ]);
    let all = entry.facts.drain(..).map(|it| it.0).chain([Fact::MakeOptions]).collect();
    facts::give(&mut entry, all, &job(), &setting(b"/project"));
    entry
}

#[test]
fn the_sample_of_an_action_is_found_and_restored() {
    let stores = stores(&Path::new(SAMPLES).join("cache-3-actions"));
    let key = CacheJob { kind: JobKind::Vouched, ..job() }.key(&stores.setting);
    let row = stores.local.index(key).unwrap().rows.remove(0);
    let entry = CacheEntry::parse(&stores.local.object_bytes(row.entry, Duration::ZERO).unwrap());
    assert_eq!(entry, Some(sample_of_action(key)));
    let folder = check_and_restore(&entry.unwrap(), &Objects::new(stores.local.clone()), &stores);
    let time = |name| folder.path().join(name).metadata().unwrap();
    let gap = time("out.d").modified().unwrap().duration_since(time("out").modified().unwrap());
    assert_eq!(gap.unwrap(), Duration::from_micros(7));
    assert_eq!((time("image").mtime(), time("image").mtime_nsec()), (time("in").mtime(), 0));
}

/// The fuzzer in `fuzz/` goes further.
#[test]
fn no_damage_to_an_entry_gets_past_its_parser() {
    let (sound, mut random) =
        (sample_of_action(Digest::of(b"")).stored(), fastrand::Rng::with_seed(1));
    for _ in 0..20_000 {
        let mut bytes = sound.clone();
        (0..random.usize(1..4)).for_each(|_| bytes[random.usize(..sound.len())] = random.u8(..));
        super::fuzzing::read(&bytes);
    }
}

#[test]
fn only_the_drafts_of_a_make_that_is_gone_are_cleared() {
    let folder = TempDir::new().unwrap();
    let (lists, at) = (folder.path().join("lists"), |name: &str| folder.path().join(name));
    let names = [".rmake-draft-live", ".rmake-draft-left", "other"];
    names.iter().for_each(|name| fs::write(at(name), "").unwrap());
    let mut live = leftovers::DraftList::new(&lists);
    live.add(bytes_of(&at(names[0]))).unwrap();
    fs::write(lists.join("killed"), [bytes_of(&at(names[1])), bytes_of(&at(names[2]))].join(&0))
        .unwrap();
    leftovers::clear(&lists);
    assert_eq!(names.map(|name| at(name).exists()), [true, false, true]);
}

fn check_and_restore(entry: &CacheEntry, objects: &Objects, stores: &Stores) -> TempDir {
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
    assert_eq!(check::difference(entry, &job(), &setting(root), &stores.hashes), None);

    restore(root, entry, objects, b"out", &at("nowhere/lists")).unwrap();
    assert_eq!(fs::read_to_string(at("side/soft")).unwrap(), "large ".repeat(2000));
    assert_eq!(at("side/hard").metadata().unwrap().nlink(), 2);
    let unlike = verify::differences(
        entry,
        objects,
        Project(root),
        &Trace::default(),
        &[Printed::default()],
    );
    assert_eq!(unlike, ["standard output", "standard error"]);
    folder
}

#[test]
fn an_entry_that_names_a_place_outside_is_malformed() {
    let is_accepted = |output| CacheEntry::parse(&entry_with(vec![output]).stored()).is_some();
    assert!(is_accepted(output("a/..b", file(""))));
    for path in
        ["../a", "a/../../b", "/tmp/a", "", ".", "a//b", "a/", "a\0", ".git/hooks/a", "a/.GIT"]
    {
        assert!(!is_accepted(output(path, file(""))), "{path}");
        assert!(!is_accepted(output("a", Effect::HardLink { original: path.into() })), "{path}");
    }
    assert!(!is_accepted(output("a", Effect::ModeSet { mode: Mode(0o4755) })));
    assert!(is_accepted(output("a", sparse(vec![1..2, 8..10], b"abc"))));
    for extents in [vec![1..2, 8..9], vec![8..10, 1..2], vec![1..2, u64::MAX - 2..u64::MAX]] {
        assert!(!is_accepted(output("a", sparse(extents, b"abc"))));
    }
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
        let _ = restore_into(&at("project"), outputs.clone());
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
    let contents = Contents::Object(ObjectId::of(b"lost"));
    outputs.push(output(
        "out",
        Effect::File { mode: Mode(0o644), contents, writing: Writing::Afresh },
    ));
    assert!(restore_into(folder.path(), outputs).is_err());
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    assert_eq!(fs::read(folder.path().join("log")).unwrap(), b"old");
}

/// bazel-remote decodes an index, and adds the name of a worker before it sends that back.
#[test]
fn an_index_may_come_back_with_more_fields() {
    let key = Digest::of(b"key");
    let mut index = Index::empty(key);
    index.put_first(Row::of(&second_sample(key), ObjectId::of(b"entry")));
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
    let shared = Arc::new(Shared::create(b"/", b"/", Digest::of(b"")).unwrap());
    let finder = Finder {
        stores,
        hit_use: HitUse::Restore,
        finds_reasons: false,
        may_restore: RwLock::new(true),
    };
    let keeper = Keeper::new(finder.into(), shared.clone(), b"/nowhere").unwrap();
    let mut cached = Cached::new(
        Echoing::default(),
        keeper,
        Account::new(shared.clone(), false, false),
        super::triage::Triage::Outside,
        None,
    );

    let command = |name: &str| Command {
        arguments: vec![name.into()],
        ends_in_script: false,
        surroundings: None,
    };
    let (foreseen, environment) = (["a", "b"].map(command), CStrings::default());
    // Returns what was replayed.
    let mut run = |kind, names: [&str; 2], exit| {
        let subject = Subject {
            names: vec![b"/"],
            kind,
            private_variables: Vec::new(),
            mobility: Default::default(),
        };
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
