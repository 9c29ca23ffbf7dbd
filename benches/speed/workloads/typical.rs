//! Trees in the shapes of large real builds.

use std::io;

use super::tree::{Stage, Tree, lines, words};

const HEADERS_PER_UNIT: usize = 30;

const DEPS_MAKEFILE: &str = "\
SOURCES := $(wildcard src/*/*.c)
OBJECTS := $(SOURCES:src/%.c=build/%.o)
app: $(OBJECTS)
\ttouch $@
build/%.o: src/%.c
\ttouch $@
-include $(OBJECTS:.o=.d)
";

/// Ninja moves each `.d` file into its log, so it is given copies and outputs of its own.
const DEPS_NINJA_RULES: &str = "\
rule compile
  command = cp build/$unit.d $out.d && touch $out
  depfile = $out.d
  deps = gcc
rule link
  command = touch $out
";

/// A C project with the dependency files that `cc -MMD -MP` writes.
pub fn deps(tree: &mut Tree) -> io::Result<()> {
    let header = |n: usize| format!("include/part{}/header{n}.h", n / 50);
    let unit = |n: usize| format!("dir{}/unit{n}", n / 100);
    let headers = tree.scaled(2_000).max(HEADERS_PER_UNIT);
    let units = tree.scaled(10_000);
    for n in 0..headers {
        tree.source(&header(n), &format!("int header{n}(void);\n"))?;
    }
    for unit in (0..units).map(unit) {
        let included: Vec<_> =
            tree.sample(HEADERS_PER_UNIT, headers).into_iter().map(header).collect();
        let (continued, phony) = (included.join(" \\\n "), included.join(":\n"));
        let rules = format!("build/{unit}.o: src/{unit}.c \\\n {continued}\n{phony}:\n");
        tree.source(&format!("src/{unit}.c"), &format!("/* {unit} */\n"))?;
        tree.write(&format!("build/{unit}.o"), Stage::Compiled, "")?;
        tree.write(&format!("build/{unit}.d"), Stage::Compiled, &rules)?;
    }
    tree.write("app", Stage::Linked, "")?;
    tree.source("Makefile", DEPS_MAKEFILE)?;

    let compiles = lines(0..units, |n| {
        format!("build ninja-out/{0}.o: compile src/{0}.c\n  unit = {0}", unit(n))
    });
    let objects = words(0..units, |n| format!("ninja-out/{}.o", unit(n)));
    let manifest = format!("{DEPS_NINJA_RULES}{compiles}build ninja-out/app: link {objects}\n");
    tree.source("build.ninja", &manifest)
}

const EVAL_MAKEFILE: &str = "\
.PHONY: all
all:
capitals = $(subst -,_,$(subst p,P,$(subst k,K,$(subst g,G,$1))))
distinct = $(if $1,$(firstword $1) $(call distinct,$(filter-out $(firstword $1),$1)))
package = $(call package-rules,$1,$(call capitals,$1))

define package-rules
$2_RELEASE ?= 1.0
$2_OUT := out/$1-$$($2_RELEASE)
$2_OBJECTS := $$(addprefix $$($2_OUT)/,$$(addsuffix .o,$$(basename $$($2_SOURCES))))
$2_LANGUAGES := $$(call distinct,$$(suffix $$($2_SOURCES)))
$2_INCLUDES := $$(sort $$(foreach used,$$($2_USES),-I$$($$(call capitals,$$(used))_OUT)))
ifeq ($$(filter .cc,$$($2_LANGUAGES)),)
$2_DRIVER := cc
else
$2_DRIVER := c++
endif
PACKAGES += $1
OBJECTS += $$($2_OBJECTS)
.PHONY: $1 $1-clean
$1: INCLUDES += $$($2_INCLUDES)
$1: $$($2_USES)
$1-clean:
\trm -rf $$($2_OUT)
$$($2_OUT)/lib.a: $$($2_OBJECTS)
\t$$($2_DRIVER) -o $$@ $$^
endef

include packages.mk
all: $(PACKAGES)
$(info $(words $(PACKAGES)) $(words $(sort $(OBJECTS))) $(words $(filter %/f1.o,$(OBJECTS))))
";

/// Packages declared through a macro, as in Buildroot and Android.
pub fn eval(tree: &mut Tree) -> io::Result<()> {
    let packages = lines(0..tree.scaled(3_000), |n| {
        let uses = words(tree.sample(4, n), |used| format!("pkg-{used}"));
        let sources =
            words(0..12, |k| format!("f{k}.{}", ["c", "cc", "S"][tree.random.usize(..3)]));
        format!(
            "PKG_{n}_SOURCES = {sources}\nPKG_{n}_USES = {uses}\n$(eval $(call package,pkg-{n}))"
        )
    });
    tree.source("packages.mk", &packages)?;
    tree.source("Makefile", EVAL_MAKEFILE)
}

const TOP_MAKEFILE: &str = "\
FOLDERS := $(sort $(wildcard dir*))
.PHONY: all $(FOLDERS)
all: $(FOLDERS)
$(FOLDERS):
\t@$(MAKE) -C $@
";

const LIBRARY_MAKEFILE: &str = "\
lib.a: $(patsubst %.c,%.o,$(wildcard *.c))
\t$(AR) rc $@ $^
";

/// Small libraries with a sub-make each.
pub fn recursive(tree: &mut Tree) -> io::Result<()> {
    for n in 0..tree.scaled(300) {
        for k in 0..10 {
            tree.source(&format!("dir{n}/f{k}.c"), "")?;
            tree.write(&format!("dir{n}/f{k}.o"), Stage::Compiled, "")?;
        }
        tree.write(&format!("dir{n}/lib.a"), Stage::Linked, "")?;
        tree.source(&format!("dir{n}/Makefile"), LIBRARY_MAKEFILE)?;
    }
    tree.source("Makefile", TOP_MAKEFILE)
}

const SPAWN_RULES: &str = "\
.PHONY: all $(JOBS)
all: $(JOBS)
$(JOBS):
\t@cat /dev/null
";

/// Recipes so short that starting them is all the work.
pub fn spawn(tree: &mut Tree) -> io::Result<()> {
    let count = tree.scaled(3_000);
    let jobs = words(0..count, |n| format!("job{n}"));
    tree.source("Makefile", &format!("JOBS := {jobs}\n{SPAWN_RULES}"))?;
    let builds = lines(0..count, |n| format!("build job{n}: job"));
    tree.source("build.ninja", &format!("rule job\n  command = cat /dev/null\n{builds}"))
}
