use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::{
    Access, Digest, Entry, Files, JobToken, Key, Life, Output, Records, Role, Start, State,
    Whereabouts,
};
use crate::fs::Epoch;

/// The records of a make in `here`, in a build that began in `top`.
fn records_in(top: &Path, here: &Path, access: Access) -> Records {
    let tops = [top.as_os_str().as_bytes().to_vec()];
    Records::new(Whereabouts::new(b"", here.as_os_str().as_bytes(), &tops), access)
}

fn open(root: &TempDir, access: Access) -> (Records, Key) {
    let root = root.path().canonicalize().unwrap();
    let mut records = records_in(&root, &root, access);
    let key = Key { shelf: records.shelf_of(b""), file: b"out", rule: Digest::default() };
    (records, key)
}

fn entry(process: u32, state: State<'static>) -> Entry<'static> {
    Entry { job: Some(JobToken { process, started: 0 }), seal: None, state, role: Role::Maker }
}

fn running() -> State<'static> {
    State::Running(Start::default())
}

fn failed() -> State<'static> {
    State::Failed(Output { files: Files::Each(vec![None]), record_time: 7 })
}

/// Each entry is written by a make of its own.
fn write(root: &TempDir, entries: &[Entry]) -> PathBuf {
    for entry in entries {
        let (mut records, key) = open(root, Access::ReadAndWrite);
        records.put(key, entry);
        records.save();
        assert_eq!(records.take_warnings(), [""; 0]);
    }
    root.path().join(".rmake/track").join(Digest::of(b"").to_string())
}

fn read(root: &TempDir) -> Option<Entry<'static>> {
    let (mut records, key) = open(root, Access::Read);
    records.get(key, Epoch::default())
}

#[test]
fn only_its_own_job_ends_a_running_entry() {
    let root = TempDir::new().unwrap();
    write(&root, &[entry(1, running()), entry(2, running()), entry(1, failed())]);
    assert_eq!(read(&root), Some(entry(2, running())));
    write(&root, &[entry(2, failed())]);
    assert_eq!(read(&root), Some(entry(2, failed())));
    write(&root, &[entry(3, State::Forgotten)]);
    assert_eq!(read(&root), None);
}

#[test]
fn any_changed_byte_and_any_cut_inside_a_frame_is_damage() {
    let root = TempDir::new().unwrap();
    let path = write(&root, &[entry(1, failed())]);
    let sound = fs::read(&path).unwrap();
    let end_of_header = super::frame::take(&mut &sound[..]).unwrap().len();
    let changed = (0..sound.len()).map(|at| {
        let mut bytes = sound.clone();
        bytes[at] ^= 0x55;
        bytes
    });
    let cut = (0..sound.len()).filter(|&at| at != end_of_header).map(|at| sound[..at].to_vec());
    for bytes in changed.chain(cut) {
        fs::write(&path, &bytes).unwrap();
        let (mut records, key) = open(&root, Access::Read);
        assert_eq!(records.get(key, Epoch::default()), None);
        assert_eq!(records.take_warnings().len(), 1);
        assert_eq!(fs::read(&path).unwrap(), bytes);
    }
}

#[test]
fn a_repaired_log_keeps_the_entries_before_the_damage() {
    let root = TempDir::new().unwrap();
    fs::write(root.path().join("out"), b"").unwrap();
    let path = write(&root, &[entry(1, failed()), entry(2, failed())]);
    let sound = fs::read(&path).unwrap();
    fs::write(&path, &sound[..sound.len() - 1]).unwrap();
    for warnings in [1, 0] {
        let (mut records, key) = open(&root, Access::ReadAndWrite);
        assert_eq!(records.get(key, Epoch::default()), Some(entry(1, failed())));
        records.save();
        assert_eq!(records.take_warnings().len(), warnings);
    }
}

#[test]
fn a_make_is_alive_until_it_leaves() {
    let root = TempDir::new().unwrap();
    write(&root, &[entry(1, failed())]);
    let (other, other_key) = open(&root, Access::Read);
    let (mut records, key) = open(&root, Access::ReadAndWrite);
    assert_eq!(other.life_of(other_key, records.make), Life::Unknown);
    records.attend(key);
    assert_eq!(other.life_of(other_key, records.make), Life::Alive);
    records.leave(false);
    assert_eq!(other.life_of(other_key, records.make), Life::Unknown);
}

#[test]
fn a_record_above_a_checkout_does_not_capture_it() {
    let root = TempDir::new().unwrap();
    let outer = root.path().canonicalize().unwrap().join("outer");
    for directory in [".rmake", "part", "checkout/.git", "checkout/part"] {
        fs::create_dir_all(outer.join(directory)).unwrap();
    }
    for (here, expected) in
        [("part", outer.clone()), ("checkout/part", outer.join("checkout/part"))]
    {
        let mut records = records_in(&outer.join(here), &outer.join(here), Access::Read);
        let record = records.shelf_of(b"").record;
        assert_eq!(records.root(record), expected.as_os_str().as_bytes());
    }
}
