//! Runaway input ends with status 2 and a message that names the place, the loop and the limit.

use crate::project::Project;

const PLENTY: u32 = 8_000_000;
/// A recursion may take a third of this, which is 128 MiB.
const LITTLE: u32 = 384 * 1024;

#[track_caller]
fn assert_refused(makefile: &str, kib: u32, arguments: &str, message: &str) {
    let project = Project::new(makefile);
    let name = std::thread::current().name().unwrap_or_default().to_owned();
    let (status, output) = project.measure(&name, kib, arguments);
    let stops: Vec<_> = output.lines().filter_map(|line| line.strip_suffix(".  Stop.")).collect();
    assert_eq!((status, &stops[..]), (Some(2), &[message][..]), "{output}");
    project.assert_no_temporary_files();
}

#[track_caller]
fn refuses(makefile: &str, message: &str) {
    assert_refused(makefile, PLENTY, "-s", message);
}

#[test]
fn endless_call() {
    refuses(
        "f = $(call f)\n$(call f)",
        "Makefile:1: *** variable 'f' recurses past the limit of 100000 nested expansions",
    );
}

#[test]
fn endless_eval() {
    refuses(
        "f = $(eval $(value f))\n$(eval $(value f))",
        "Makefile:2: *** $(eval) recurses past the limit of 100000 nested expansions",
    );
}

#[test]
fn endless_nesting() {
    refuses(
        &format!("\n{}{}", "$(or ".repeat(50_001), ")".repeat(50_001)),
        "Makefile:2: *** references are nested past the limit of 50000",
    );
}

#[test]
fn a_file_that_includes_itself() {
    let message = "Makefile:1: *** 'Makefile' is included past the limit of 1000 nested makefiles";
    for makefile in ["include Makefile", "-include $(MAKEFILE_LIST)", "$(eval include Makefile)"] {
        refuses(makefile, message);
    }
}

#[test]
fn a_value_that_doubles() {
    refuses(
        &format!("X := x\n{}", "X += $X\n".repeat(64)),
        "Makefile:29: *** variable 'X' grows past the limit of 256 MiB for one value",
    );
}

#[test]
#[ignore = "full size"]
fn other_values_that_grow() {
    let message = |line, culprit| {
        format!("Makefile:{line}: *** {culprit} grows past the limit of 256 MiB for one value")
    };
    refuses("f = $(call f,$1$1)\n$(call f,x)", &message(1, "variable 'f'"));
    refuses("X := x\nf = $(eval X := $X$X)$(call f)\n$(call f)", &message(2, "variable 'f'"));
    refuses("$(shell yes)", &message(1, "the expansion"));
    for square in ["$(foreach a,$X,$X)", "$(addprefix $X,$X)", "$(subst x,$X,$X)"] {
        let makefile = format!("X := x x\n{}", format!("X := {square}\n").repeat(64));
        refuses(&makefile, &message(6, "variable 'X'"));
    }
}

#[test]
#[ignore = "full size"]
fn a_makefile_without_an_end() {
    refuses(
        "include /dev/zero",
        "Makefile:1: *** '/dev/zero' goes on past the limit of 1024 MiB for one makefile",
    );
}

/// Each would fill the memory long before it reached a limit on depth.
fn refuses_heavy_recursions(kib: u32) {
    let limit = format!("recurses past the limit of {} MiB of memory", kib / 1024 / 3);
    let (large, deep) = ("x".repeat(kib as usize * 5), kib as usize / 400);
    for makefile in [
        "f = $(call f,$1 one more word)\n$(call f)".to_owned(),
        format!("f = $(call f,$1)\n$(call f,{large})"),
        format!("f = {}$(call f){}\n$(call f)", "$(strip ".repeat(deep), ")".repeat(deep)),
    ] {
        assert_refused(&makefile, kib, "", &format!("Makefile:1: *** variable 'f' {limit}"));
    }
    let makefile = format!("include Makefile\n#{large}");
    assert_refused(&makefile, kib, "", &format!("Makefile:1: *** makefile 'Makefile' {limit}"));
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs ulimit -v")]
fn heavy_recursions_in_little_memory() {
    refuses_heavy_recursions(LITTLE);
}

#[test]
#[ignore = "full size"]
fn heavy_recursions_in_plenty_of_memory() {
    refuses_heavy_recursions(PLENTY);
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs ulimit -v")]
fn running_out_of_memory_is_an_error() {
    let project = Project::new(format!("X := x\n{}", "X := $X$X\n".repeat(27)));
    let outcome = project.measure("out of memory", 128 * 1024, "");
    assert_eq!(outcome, (Some(2), "make: *** virtual memory exhausted\n".into()));
}

#[test]
fn endless_restarts() {
    refuses(
        "include stamp\nstamp: FORCE ; age $(or $(MAKE_RESTARTS),0) $@\nFORCE:",
        "Makefile:2: *** makefile 'stamp' is still being remade at the limit of 100 restarts",
    );
}

const SUB_MAKES: &str = "runs make past the limit of 200 nested makes";

#[test]
fn a_make_that_runs_itself() {
    refuses("all:\n\t$(MAKE)", &format!("Makefile:2: *** the recipe for 'all' {SUB_MAKES}"));
}

#[test]
fn a_make_that_runs_itself_twice_and_ignores_failure() {
    let message = format!("Makefile:2: *** the recipe for 'a' {SUB_MAKES}");
    assert_refused("all: a b\na b: ; -$(MAKE)", PLENTY, "-sk", &message);
}

#[test]
fn a_make_that_runs_itself_while_it_is_read() {
    refuses("X := $(shell $(MAKE))\nall: ;", &format!("Makefile:1: *** $(shell) {SUB_MAKES}"));
}
