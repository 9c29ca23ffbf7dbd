//! Patterns, with what `$(wildcard)` finds for them in GNU Make 4.4.1.

use std::borrow::Cow;

use bstr::{BString, ByteSlice};

use super::pattern::Encoding::{Bytes, Utf8};
use super::pattern::*;

const FILES: &[u8] =
    b"! * - .h 5 : A [ [] [a [a- [ab \\ ] ^ a a.c a\\ a] b \xc3\xa9 \xc3\xa9\xff \xe2\x82\xac \xff";

#[track_caller]
fn check(encoding: Encoding, pattern: &[u8], expected: &[u8]) {
    let wildcard = Wildcard::new(pattern);
    let found = FILES.split_str(" ").filter(|name| wildcard.matches_in(name, || encoding));
    assert_eq!(BString::from(bstr::join(" ", found)), expected.as_bstr());
}

#[test]
fn stars() {
    check(Bytes, b"a*", br"a a.c a\ a]");
    check(Bytes, b"*.c", b"a.c");
    check(Bytes, b"a*a", b"");
    check(Bytes, b"a**c", b"a.c");
    check(Bytes, b"***b", b"[ab b");
    check(Bytes, b"*a*]", b"a]");
}

#[test]
fn only_a_literal_dot_matches_a_leading_dot() {
    check(Bytes, b"*h", b"");
    check(Bytes, b"*.h", b"");
    check(Bytes, b"?h", b"");
    check(Bytes, b"[.]*", b"");
    check(Bytes, b".*", b".h");
    check(Bytes, br"\.*", b".h");
}

#[test]
fn backslashes() {
    check(Bytes, br"\*", b"*");
    check(Bytes, br"a\\", br"a\");
    check(Bytes, br"*\", b"");
    check(Bytes, br"\[a?", b"[a- [ab");
    check(Bytes, br"[\]]", b"]");
    check(Bytes, br"[a\-c]", b"- a");
}

#[test]
fn sets() {
    check(Bytes, b"[a-b]", b"a b");
    check(Bytes, b"[b-a]", b"");
    check(Bytes, b"[!!-a]", b"b \xff");
    check(Bytes, b"[^!-a]", b"b \xff");
    check(Bytes, b"[]]", b"]");
    check(Bytes, b"[]-a]", b"] ^ a");
    check(Bytes, b"[Z-]]", b"");
    check(Bytes, br"[Z-\]]", br"[ \ ]");
    check(Bytes, b"[a-]", b"- a");
    check(Bytes, b"[--5]", b"- 5");
    check(Bytes, b"[a-b-5]", b"- 5 a b");
    check(Bytes, b"[[]", b"[");
    check(Bytes, br"[\!a]", b"! a");
}

#[test]
fn classes_and_symbols() {
    check(Bytes, b"[[:upper:][:digit:]]", b"5 A");
    check(Bytes, b"[[:punct:]]", br"! * - : [ \ ] ^");
    check(Bytes, b"[[:digit:]-a]", b"- 5 a");
    check(Bytes, b"[[:alpha]]", b"[] a]");
    check(Bytes, b"[[=a=]]", b"a");
    check(Bytes, b"[[.a.]-b]", b"a b");
}

#[test]
fn malformed_sets() {
    check(Bytes, b"[a*", b"[a [a- [ab");
    check(Bytes, b"[]*", b"[]");
    check(Bytes, b"[[:alpha:]", b"[a");
    check(Bytes, b"*[a-", b"");
    check(Bytes, b"[[.a]", b"");
    check(Bytes, b"[[:foo:]]", b"");
    check(Bytes, b"[a[:foo:]b]", b"a");
    check(Bytes, b"[![:foo:]]", b"");
    check(Bytes, b"[[.hyphen.]]", b"");
}

#[test]
fn a_character_is_a_byte_in_the_c_locale() {
    check(Bytes, b"?", b"! * - 5 : A [ \\ ] ^ a b \xff");
    check(Bytes, b"??", b"[] [a a\\ a] \xc3\xa9");
    check(Bytes, b"???", b"[a- [ab a.c \xc3\xa9\xff \xe2\x82\xac");
    check(Bytes, b"[[:alpha:]]", b"A a b");
    check(Bytes, b"[\xc3\xa9]", b"");
    check(Bytes, b"[\xc3\xa9]*", b"\xc3\xa9 \xc3\xa9\xff");
    check(Bytes, b"*\xa9", b"\xc3\xa9");
    check(Bytes, b"\xc3?", b"\xc3\xa9");
}

#[test]
fn a_utf8_locale_adds_whole_characters() {
    check(Utf8, b"?", b"! * - 5 : A [ \\ ] ^ a b \xc3\xa9 \xe2\x82\xac \xff");
    check(Utf8, b"??", b"[] [a a\\ a] \xc3\xa9");
    check(Utf8, b"???", b"[a- [ab a.c \xc3\xa9\xff \xe2\x82\xac");
    check(Utf8, b"[[:alpha:]]", b"A a b \xc3\xa9");
    check(Utf8, b"[\xc3\xa9]", b"\xc3\xa9");
    check(Utf8, b"[\xc3\xa9]*", b"\xc3\xa9 \xc3\xa9\xff");
    check(Utf8, b"*\xa9", b"\xc3\xa9");
    check(Utf8, b"\xc3?", b"\xc3\xa9");
}

#[test]
fn locales_name_their_encoding() {
    assert_eq!(Encoding::of(b"C.utf8"), Utf8);
    assert_eq!(Encoding::of(b"de_DE.UTF-8@euro"), Utf8);
    assert_eq!(Encoding::of(b"POSIX"), Bytes);
}

#[test]
fn magic_is_unescaped_and_closed() {
    for text in ["*", "a?", "[a]", r"\\*", r"\[a*"] {
        assert!(has_magic(text.as_bytes()), "{text}");
    }
    for text in ["", "a.c", "[a", "]a[", r"\*", r"\[a]", r"[a\]"] {
        assert!(!has_magic(text.as_bytes()), "{text}");
    }
}

#[test]
fn unescaping_drops_one_level_of_backslashes() {
    assert_eq!(*unescape(br"\a\*\\b\"), *br"a*\b\");
    assert!(matches!(unescape(b"a.c"), Cow::Borrowed(b"a.c")));
}
