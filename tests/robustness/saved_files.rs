//! A makefile gives the same result however an editor saved it.

use crate::project::Project;

/// Line ends matter most in a `define`, after a backslash and at the end of a value.
const CLEAN: &str = "\
# Grüße
NAMES := naïve \\
  日本語
define steps
@echo one
@echo two \\
  halves
endef
ifeq ($(words $(NAMES)),2)
include part.mk
endif
all: $(NAMES) ; $(steps)
$(NAMES):
\t@echo [$@] [$(PART)] \\
\t  continued
";

const PART: &str = "PART = été\n";

const EXPECTED: &str = "[naïve] [été] continued\n[日本語] [été] continued\none\ntwo halves\n";

#[track_caller]
fn check(save: impl Fn(&str) -> Vec<u8>) {
    let folder = "My Documents/prøject (2)";
    let project = Project::new("").with(&format!("{folder}/Makefile"), save(CLEAN));
    let project = project.with(&format!("{folder}/part.mk"), save(PART));
    assert_eq!(project.succeed(&format!("make -sC '{folder}'")), EXPECTED);
    assert_eq!(project.succeed(&format!("cd '{folder}' && make -f - <Makefile")), EXPECTED);
}

fn utf16(text: &str, bytes_of: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(bytes_of).collect()
}

#[test]
fn line_ends() {
    for end in ["\n", "\r\n", "\r"] {
        check(|text| text.replace('\n', end).into());
        check(|text| text.trim_end().replace('\n', end).into());
    }
}

#[test]
fn mixed_line_ends() {
    check(|text| {
        let ends = ["\r\n", "\n"].into_iter().cycle();
        text.lines().zip(ends).flat_map(<[_; 2]>::from).collect::<String>().into()
    });
}

#[test]
fn byte_order_marks() {
    for end in ["\n", "\r\n", "\r"] {
        check(|text| format!("\u{feff}{}", text.replace('\n', end)).into());
        check(|text| utf16(&text.replace('\n', end), u16::to_le_bytes));
        check(|text| utf16(&text.replace('\n', end), u16::to_be_bytes));
    }
}

/// 0x85 and 0xA0 are whitespace in Latin-1, but not to make.
#[test]
#[cfg_attr(target_vendor = "apple", ignore = "its file names must be UTF-8")]
fn latin_1_stays_as_it_is() {
    let project = Project::new(b"V := caf\xe9\xa0\x85x\nall: $V.out\n%.out: ; @echo $* >$@\n");
    let outcome = project.0.shell("make && make && ls *.out && cat *.out").unwrap();
    let expected = b"make: Nothing to be done for 'all'.\ncaf\xe9\xa0\x85x.out\ncaf\xe9\xa0\x85x\n";
    assert_eq!(outcome.stdout, expected);
}
