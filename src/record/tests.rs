use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use tempfile::TempDir;

use super::{Access, Digest, Entry, Folder, JobToken, Key, Output, Record, State};
use crate::fs::Epoch;

fn open(root: &TempDir, access: Access) -> (Record, Key) {
    let folder = Folder::open(root.path().join("record").as_os_str().as_bytes()).unwrap();
    let mut record = Record::new(folder, access);
    let key = Key { log: record.log_of(b""), file: b"out", rule: Digest::default() };
    (record, key)
}

fn entry(process: u32, state: State<'static>) -> Entry<'static> {
    Entry { job: Some(JobToken { process, started: 0 }), seal: None, state }
}

fn failed() -> State<'static> {
    let (times, content) = (Digest::of(b"times"), Some(Digest::of(b"content")));
    State::Failed(Output { times, content, is_empty: false, record_time: 7 })
}

/// Each entry is written by a make of its own.
fn write(root: &TempDir, entries: &[Entry]) -> PathBuf {
    for entry in entries {
        let (mut record, key) = open(root, Access::ReadAndWrite);
        record.put(key, entry);
        record.save();
        assert_eq!(record.take_warnings(), [""; 0]);
    }
    root.path().join("record/track").join(Digest::of(b"").to_string())
}

fn read(root: &TempDir) -> Option<Entry<'static>> {
    let (mut record, key) = open(root, Access::Read);
    record.get(key, Epoch::default())
}

#[test]
fn only_its_own_job_ends_a_running_entry() {
    let root = TempDir::new().unwrap();
    write(&root, &[entry(1, State::Running), entry(2, State::Running), entry(1, failed())]);
    assert_eq!(read(&root), Some(entry(2, State::Running)));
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
        let (mut record, key) = open(&root, Access::Read);
        assert_eq!(record.get(key, Epoch::default()), None);
        assert!(record.damaged(key.log).is_some() && record.take_warnings().len() == 1);
        assert_eq!(fs::read(&path).unwrap(), bytes);
    }
}

#[test]
fn a_repaired_log_remembers_the_damage() {
    let root = TempDir::new().unwrap();
    fs::write(write(&root, &[entry(1, failed())]), b"rubbish").unwrap();
    let (mut record, key) = open(&root, Access::ReadAndWrite);
    assert_eq!(record.get(key, Epoch::default()), None);
    record.save();
    let (mut record, key) = open(&root, Access::Read);
    assert_eq!(record.get(key, Epoch::default()), None);
    assert!(record.damaged(key.log).is_some() && record.take_warnings().is_empty());
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_that_is_written_right_after_damage_is_newer_than_that() {
    let root = TempDir::new().unwrap();
    fs::write(write(&root, &[entry(1, failed())]), b"rubbish").unwrap();
    let (mut record, key) = open(&root, Access::Read);
    assert_eq!(record.get(key, Epoch::default()), None);
    let new = root.path().join("new");
    fs::write(&new, b"").unwrap();
    let status = crate::os::files::status(new.as_os_str().as_bytes()).unwrap();
    assert!(status.modified > record.damaged(key.log).unwrap());
}
