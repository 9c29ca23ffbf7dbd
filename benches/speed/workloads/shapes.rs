//! Shapes of makefile that people have found slow in GNU Make.

use std::io;

use super::tree::{Stage, Tree, lines, words};

/// Each module needs all earlier ones. None exists, and the program that needs them is up to date.
pub fn secondary_modules(tree: &mut Tree) -> io::Result<()> {
    let count = tree.scaled(23);
    let modules = |count| words(0..count, |n| format!("module{n}.a"));
    let rules =
        lines(0..count, |n| format!("module{n}.a: module{n}.src {} ; touch $@", modules(n)));
    (0..count).try_for_each(|n| tree.source(&format!("module{n}.src"), ""))?;
    tree.write("app", Stage::Linked, "")?;
    tree.source("Makefile", &format!(".SECONDARY:\napp: {} ; touch $@\n{rules}", modules(count)))
}

pub fn exported_shell(tree: &mut Tree) -> io::Result<()> {
    let count = tree.scaled(6);
    let variables = lines(0..count, |n| format!("VALUE{n} = $(shell echo {n})"));
    let uses = words(0..count, |n| format!("$$VALUE{n}"));
    tree.source("Makefile", &format!("export\n{variables}all: ; @echo {uses}\n"))
}

const MODULE_RULES: &str = "\
define module
$1_VERSION := 1.0
$1_SITE := mirror/$1
$1_LICENSE := MIT
$1_DIR := out/$1
$1_SETTINGS := $$(filter $1_%,$$(.VARIABLES))
MODULES += $1
endef
all: ; @echo $(words $(foreach m,$(MODULES),$($m_SETTINGS))) $(MOD0_SETTINGS)
";

pub fn filter_variables(tree: &mut Tree) -> io::Result<()> {
    let modules = lines(0..tree.scaled(2_000), |n| format!("$(eval $(call module,MOD{n}))"));
    tree.source("Makefile", &format!("{MODULE_RULES}{modules}"))
}

const ARCHIVE_RULES: &str = "\
OBJECTS := $(patsubst %.c,%.o,$(wildcard *.c))
lib.a: $(patsubst %,lib.a(%),$(OBJECTS)) ; ranlib $@
";

pub fn archive_members(tree: &mut Tree) -> io::Result<()> {
    let (count, date) = (tree.scaled(1_500), Stage::Compiled as u64);
    // The name, date, owner, group, mode and size, and then two bytes of contents.
    let member = |name| format!("{name:<16}{date:<12}{:<6}{:<6}{:<8}{:<10}`\nx", 0, 0, 644, 2);
    let members = lines(0..count, |n| member(format!("unit{n}.o/")));
    (0..count).try_for_each(|n| tree.source(&format!("unit{n}.c"), ""))?;
    tree.write("lib.a", Stage::Linked, &format!("!<arch>\n{members}"))?;
    tree.source("Makefile", ARCHIVE_RULES)
}

pub fn vpath_folders(tree: &mut Tree) -> io::Result<()> {
    let count = tree.scaled(1_000);
    for n in 0..count {
        tree.source(&format!("dir{n}/unit{n}.c"), "")?;
        tree.write(&format!("unit{n}.o"), Stage::Compiled, "")?;
    }
    tree.write("app", Stage::Linked, "")?;
    let paths = lines(0..count, |n| format!("vpath %.c dir{n}"));
    let objects = words(0..count, |n| format!("unit{n}.o"));
    tree.source("Makefile", &format!("{paths}app: {objects} ; touch $@\n%.o: %.c ; touch $@\n"))
}

pub fn writes_between_wildcards(tree: &mut Tree) -> io::Result<()> {
    let count = tree.scaled(1_000);
    for n in 0..count {
        tree.source(&format!("data/unit{n}.c"), "")?;
        tree.source(&format!("data/unit{n}.flags"), "-O2\n")?;
    }
    let steps = lines(0..count, |n| {
        format!("$(file >data/unit{n}.flags,-O2)\nFOUND += $(wildcard data/unit{n}.[cs])")
    });
    tree.source("Makefile", &format!("FOUND :=\n{steps}all: ; @echo $(words $(FOUND)) sources\n"))
}

const STEP_RULES: &str = "\
.NOTPARALLEL: all
.PHONY: all $(STEPS)
all: $(STEPS) ; @echo $(words $^) steps
$(filter %00,$(STEPS)): ; @true
$(filter-out %00,$(STEPS)): ; @:
";

/// One step in a hundred starts a program.
pub fn notparallel_list(tree: &mut Tree) -> io::Result<()> {
    let steps = words(0..tree.scaled(40_000), |n| format!("step{n}"));
    tree.source("Makefile", &format!("STEPS := {steps}\n{STEP_RULES}"))
}

pub fn double_colon(tree: &mut Tree) -> io::Result<()> {
    let count = tree.scaled(8_000);
    (0..count).try_for_each(|n| tree.source(&format!("parts/{n}"), ""))?;
    tree.write("all", Stage::Linked, "")?;
    tree.source("Makefile", &lines(0..count, |n| format!("all:: parts/{n} ; touch $@")))
}

pub fn second_expansion(tree: &mut Tree) -> io::Result<()> {
    let count = tree.scaled(4_500);
    let parts = words(0..count, |n| format!("part{n}"));
    let rules = lines(0..count, |n| format!("all: $$(PART{n})\nPART{n} = part{n}"));
    let head = format!(".SECONDEXPANSION:\n.PHONY: all {parts}\nall: ; @echo $(words $^) parts\n");
    tree.source("Makefile", &(head + &rules))
}
