//! Archives built by hand, with the results that GNU Make 4.4.1 gives for them.

use std::io::Cursor;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;

use bstr::BString;
use tempfile::NamedTempFile;

use super::scan::Scanner;
use super::*;
use crate::fs::{Disk, Mtime};

const NAME_TABLE: &str = "a_very_long_member_name.o/\nanother_long_name.o/\n";

fn header([name, date, uid, gid, mode, size]: [&str; 6]) -> String {
    format!("{name:16}{date:12}{uid:6}{gid:6}{mode:8}{size:10}`\n")
}

fn dated(name: &str, date: &str, contents: &str) -> String {
    let size = contents.len().to_string();
    let padding = "\n".repeat(contents.len() % 2);
    header([name, date, "0", "0", "644", &size]) + contents + &padding
}

fn entry(name: &str, contents: &str) -> String {
    dated(name, "1000", contents)
}

fn archive(entries: &[String]) -> String {
    format!("!<arch>\n{}", entries.concat())
}

fn read(entries: &[String]) -> Result<Vec<Member>, ArchiveError> {
    Index::read(Cursor::new(archive(entries)), b"l.a").members().map(Vec::from)
}

fn names(entries: &[String]) -> Vec<BString> {
    let members = read(entries).unwrap();
    members.into_iter().map(|it| it.name.into()).collect()
}

fn on_disk(entries: &[String]) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    std::fs::write(&file, archive(entries)).unwrap();
    file
}

fn path(file: &NamedTempFile) -> &[u8] {
    file.path().as_os_str().as_bytes()
}

#[test]
fn reads_gnu_names() {
    let entries = [
        entry("/", "\0\0\0\0"),
        entry("//", NAME_TABLE),
        entry("/27", "odd"),
        entry("b c.o/", ""),
        entry("/0", "xx"),
    ];
    assert_eq!(names(&entries), ["", "another_long_name.o", "b c.o", "a_very_long_member_name.o"]);
}

#[test]
fn reads_bsd_names() {
    let entries = [entry("#1/20", "bsd_long_name_x.o\0\0\0d"), entry("b.o", "")];
    assert_eq!(names(&entries), ["bsd_long_name_x.o", "b.o"]);
}

#[test]
fn only_short_names_may_have_been_cut() {
    let entries = [entry("//", NAME_TABLE), entry("/0", ""), entry("fifteen_chars_x/", "")];
    let [long, short] = &read(&entries).unwrap()[..] else { panic!("expected two members") };
    assert!(long.is_named(b"some/dir/a_very_long_member_name.o"));
    assert!(!long.is_named(b"a_very_long_member_name.oo"));
    assert!(!long.is_named(b"a_very_long_mem"));
    assert!(short.is_named(b"fifteen_chars_xyz"));
    assert!(!short.is_named(b"fifteen_chars_"));
}

#[test]
fn other_files_are_not_archives() {
    for text in ["", "!<arch>", "!<thin>\n", "hello you all"] {
        let result = Scanner::new(Cursor::new(text), b"l.a");
        assert!(matches!(result, Err(ArchiveError::NotAnArchive)), "{text}");
    }
    assert!(matches!(member_time(b".", b"a.o"), Err(ArchiveError::NotAnArchive)));
    assert!(matches!(member_time(b"no/such.a", b"a.o"), Err(ArchiveError::Missing)));
}

#[test]
fn members_end_where_the_damage_begins() {
    let bad_names = ["/999", "/26", "/-1", "/3x", "#1/0", "#1/x", "#1/999", "#1/999999999"];
    let others = ["half a header".to_owned(), header(["//", "", "", "", "", "9999999999"])];
    for damage in bad_names.map(|name| entry(name, "xx")).into_iter().chain(others) {
        let entries = [entry("//", NAME_TABLE), entry("a.o/", ""), damage, entry("b.o/", "")];
        assert_eq!(names(&entries), ["a.o"], "{}", entries[2]);
    }
}

#[test]
fn the_first_bad_field_is_named() {
    for (fields, field) in [
        (["c.o/", "x", "x", "x", "9", "x"], "mode"),
        (["c.o/", "x", "x", "x", "", "-1"], "size"),
        (["c.o/", "2x", "x", "x", "", ""], "date"),
        (["c.o/", " 2", "x", "x", "", ""], "uid"),
        (["c.o/", "2 x", "", "2\0", "", ""], "gid"),
    ] {
        let message = read(&[header(fields)]).unwrap_err().to_string();
        assert_eq!(message, format!("Invalid {field} for archive l.a member c.o"));
    }
}

#[test]
fn no_corrupt_byte_invents_a_member() {
    let entries = [entry("//", NAME_TABLE), entry("/27", "x"), entry("#1/4", "b.o\0")];
    let intact = archive(&entries).into_bytes();
    for place in 0..intact.len() {
        for byte in *b"\0\n /9\xff" {
            let mut bytes = intact.clone();
            bytes[place] = byte;
            for damaged in [&bytes[..], &bytes[..=place]] {
                let index = Index::read(Cursor::new(damaged), b"l.a");
                assert!(index.members().unwrap_or_default().len() <= entries.len());
            }
        }
    }
}

#[test]
fn a_members_time_is_its_first_nonzero_date() {
    let file =
        on_disk(&[dated("a.o/", "0", ""), dated("a.o/", "2000", ""), dated("b.o/", "x", "")]);
    assert_eq!(member_time(path(&file), b"a.o").unwrap(), 2000);
    let past_the_damage = member_time(path(&file), b"c.o");
    assert!(matches!(past_the_damage, Err(ArchiveError::BadField { .. })));
    let mut disk = Disk::default();
    assert_eq!(disk.member_time(path(&file), b"x/a.o").unwrap(), Mtime::from_seconds(2000));
    assert!(matches!(disk.member_time(path(&file), b"c.o"), Err(ArchiveError::BadField(_))));
    assert_eq!(disk.member_time(b"no/such.a", b"a.o").unwrap(), Mtime::Missing);
}

#[test]
fn touching_changes_one_date_and_nothing_else() {
    let entries = |date: &str| [entry("a.o/", "x"), dated("b.o/", date, "y"), entry("b.o/", "z")];
    let file = on_disk(&entries("0"));
    let written = file.as_file().metadata().unwrap().mtime();
    touch_member(path(&file), b"b.o").unwrap();
    let date = member_time(path(&file), b"b.o").unwrap();
    assert!(date >= written);
    assert_eq!(std::fs::read_to_string(&file).unwrap(), archive(&entries(&date.to_string())));
}

#[test]
fn touching_tells_an_absent_member_from_a_damaged_archive() {
    let touch = |entries: &[String]| touch_member(path(&on_disk(entries)), b"b.o");
    assert!(matches!(touch(&[entry("a.o/", "")]), Err(ArchiveError::NoSuchMember)));
    assert!(matches!(touch(&["b.o/".to_owned()]), Err(ArchiveError::NotAnArchive)));
}
