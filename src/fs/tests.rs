//! `Disk` over files in memory.

use crate::fs::{Disk, MemoryFiles, Mtime};

fn disk_with(names: &[&str]) -> (Disk, MemoryFiles) {
    let files = MemoryFiles::default();
    names.iter().for_each(|name| files.set(name, 10));
    (Disk::in_memory(files.clone()), files)
}

#[test]
fn a_wildcard_crosses_folders() {
    let (mut disk, _) = disk_with(&["b/y.c", "a/x.c", "a/x.h", "ab", "z.c"]);
    assert_eq!(disk.glob(b"*/*.c"), [b"a/x.c", b"b/y.c"]);
    assert_eq!(disk.glob(b"*/"), [b"a/", b"b/"]);
    assert_eq!(disk.mtime(b"./a/x.c").unwrap(), Mtime::from_seconds(10));
}

#[test]
fn a_listing_lasts_for_one_epoch() {
    let (mut disk, files) = disk_with(&["src/old.c", "src/kept.c"]);
    assert!(disk.listing(b"src/").is_some());
    files.remove("src/old.c");
    files.set("src/new.c", 20);
    assert!(disk.exists(b"src/old.c") && !disk.exists(b"src/new.c"));
    disk.forget();
    assert!(!disk.exists(b"src/old.c") && disk.exists(b"src/new.c"));
}
