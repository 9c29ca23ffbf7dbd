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

#[test]
fn a_listing_outlasts_a_write_and_gains_the_file_under_each_name_of_its_folder() {
    let (mut disk, files) = disk_with(&["src/old.c", "lib/old.c"]);
    for folder in [&b"src/"[..], b"./src/", b"lib/"] {
        assert!(disk.listing(folder).is_some());
    }
    // This one shows whether the folder is read again.
    files.set("src/unseen.c", 20);
    for name in ["src/old.c", "src//new.c"] {
        let write = || {
            files.set(name, 20);
            Ok::<_, ()>(())
        };
        disk.write(name.as_bytes(), write).unwrap();
    }
    assert_eq!(disk.glob(b"src/*.c"), [b"src/new.c", b"src/old.c"]);
    assert_eq!(disk.glob(b"./src/n*"), [b"./src/new.c"]);
    assert_eq!(disk.glob(b"lib/*.c"), [b"lib/old.c"]);
    files.remove("src/new.c");
    disk.forget();
    assert_eq!(disk.glob(b"src/*.c"), [&b"src/old.c"[..], b"src/unseen.c"]);
}
