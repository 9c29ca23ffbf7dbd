//! Trees on which a plain implementation takes quadratic time.
//!
//! Most print what they computed, so that comparing output shows that the work was done.

use std::io;

use super::tree::{Tree, lines, words};

const APPEND_RULES: &str = "\
SIMPLE :=
RECURSIVE =
$(foreach item,$(ITEMS),$(eval SIMPLE += out/$(item).o)$(eval RECURSIVE += $$(OUT)/$(item).d))
$(info $(words $(SIMPLE) $(RECURSIVE)) $(lastword $(SIMPLE)) $(lastword $(RECURSIVE)))
all:
";

pub fn append(tree: &mut Tree) -> io::Result<()> {
    let items = words(0..tree.scaled(20_000), |n| format!("item{n}"));
    tree.source("Makefile", &format!("ITEMS := {items}\n{APPEND_RULES}"))
}

const FILTER_RULES: &str = "\
$(info $(words $(filter $(NAMES),$(FILES))) $(words $(filter-out $(NAMES),$(FILES))))
$(info $(words $(filter $(PATTERNS),$(FILES))) $(words $(filter-out $(PATTERNS),$(FILES))))
all:
";

/// One list is filtered by as many plain names, and then by a pattern for every 50 of them.
pub fn filter(tree: &mut Tree) -> io::Result<()> {
    let count = tree.scaled(50_000);
    let file = |n: usize| format!("dir{}/file{n}.c", n / 25);
    let files = words(0..count, file);
    let names = words(0..count, |_| file(tree.random.usize(..2 * count)));
    let patterns = words(0..count.div_ceil(50), |n| format!("dir{}/%.c", 2 * n));
    let lists = format!("FILES := {files}\nNAMES := {names}\nPATTERNS := {patterns}\n");
    tree.source("Makefile", &(lists + FILTER_RULES))
}

const PREREQUISITE_RULES: &str = "\
.PHONY: all $(PARTS)
$(PARTS):
all:
\t@echo $(words $^) $(words $+) $(lastword $^)
";

/// The target gains its prerequisites a line at a time, and every tenth of them twice.
pub fn prerequisites(tree: &mut Tree) -> io::Result<()> {
    let count = tree.scaled(100_000);
    let parts = words(0..count, |n| format!("part{n}"));
    let rules = lines((0..count).chain((0..count).step_by(10)), |n| format!("all: part{n}"));
    tree.source("Makefile", &format!("PARTS := {parts}\n{rules}{PREREQUISITE_RULES}"))
}

/// Half of the rules differ in their folder and half in their suffix.
pub fn pattern_rules(tree: &mut Tree) -> io::Result<()> {
    let count = tree.scaled(2_000);
    let rules = lines(0..count, |n| {
        let target = target_pattern(n);
        format!("all: {}\n{target}: %.in\n\techo {n} $< $@", target.replace('%', "unit"))
    });
    tree.source("unit.in", "")?;
    tree.source("Makefile", &rules)
}

/// Half of the patterns differ in their folder and half in their suffix.
pub fn pattern_variables(tree: &mut Tree) -> io::Result<()> {
    let count = tree.scaled(5_000);
    let targets = words(0..count, |n| target_pattern(n).replace('%', "unit"));
    let variables = lines(0..count, |n| format!("{}: FLAGS += -DN={n}", target_pattern(n)));
    let rules = "all: $(TARGETS)\n$(TARGETS):\n\techo $(FLAGS) $@\n";
    tree.source("Makefile", &format!("TARGETS := {targets}\n{variables}{rules}"))
}

fn target_pattern(n: usize) -> String {
    if n.is_multiple_of(2) { format!("out{n}/%.o") } else { format!("%.kind{n}") }
}

const WIDE_RULES: &str = "\
.PHONY: all $(COMPILES) $(LINKS)
all: $(LINKS)
$(LINKS): link%: compile%
$(COMPILES) $(LINKS):
\t@cat /dev/null
";

/// Each job that ends frees one more, which tempts a scheduler to look at them all again.
pub fn wide(tree: &mut Tree) -> io::Result<()> {
    let count = tree.scaled(5_000);
    let compiles = words(0..count, |n| format!("compile{n}"));
    let lists = format!("COMPILES := {compiles}\nLINKS := $(COMPILES:compile%=link%)\n");
    tree.source("Makefile", &(lists + WIDE_RULES))?;
    let builds =
        lines(0..count, |n| format!("build compile{n}: job\nbuild link{n}: job compile{n}"));
    tree.source("build.ninja", &format!("rule job\n  command = cat /dev/null\n{builds}"))
}
