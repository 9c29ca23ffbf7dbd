//! Large input works. Each test is a makefile for a size, and what it must print.

use crate::project::Project;

fn check(name: &str, (makefile, expected): (String, String), arguments: &str) {
    let outcome = Project::new(makefile).measure(name, 8_000_000, arguments);
    assert_eq!(outcome, (Some(0), expected + "\n"));
}

macro_rules! sizes {
    ($($name:ident: $input:ident, $arguments:literal, $quick:literal, $full:literal;)*) => {
        mod quick {$(
            #[test]
            fn $name() {
                super::check(stringify!($name), super::$input($quick), $arguments);
            }
        )*}
        mod full {$(
            #[test]
            #[ignore = "full size"]
            fn $name() {
                super::check(stringify!($name), super::$input($full), $arguments);
            }
        )*}
    };
}

sizes! {
    chain_of_targets: chain, "", 1_000, 1_000_000;
    chain_without_built_in_rules: chain, "-r", 40_000, 1_000_000;
    chain_in_parallel: chain, "-r -j4", 40_000, 1_000_000;
    prerequisites_on_one_line: wide, "", 20_000, 1_000_000;
    deep_call: counting_call, "", 20_000, 20_000;
    deep_call_that_passes_a_list: reversing_call, "", 500, 20_000;
    deep_eval: counting_eval, "", 5_000, 20_000;
    nested_functions: nested, "", 5_000, 40_000;
    nested_conditionals: conditionals, "", 20_000, 1_000_000;
    large_makefile: many_lines, "", 1_000_000, 100_000_000;
    large_value: one_value, "", 2_000_000, 100_000_000;
    long_recipe_lines: long_lines, "", 200_000, 10_000_000;
}

fn each(count: usize, text: impl Fn(usize) -> String) -> String {
    (0..count).map(text).collect()
}

fn chain(length: usize) -> (String, String) {
    let links = each(length, |n| format!("t{n}: t{}\n", n + 1));
    (format!("{links}t{length}: ; @echo $@\n"), format!("t{length}"))
}

fn wide(count: usize) -> (String, String) {
    let names = each(count, |n| format!(" p{n}"));
    let makefile = format!("all:{names}\n\t@echo $(words $^) $(lastword $?)\np%: ;\n");
    (makefile, format!("{count} p{}", count - 1))
}

fn successors(count: usize) -> String {
    each(count, |n| format!("after{n} := {}\n", n + 1))
}

fn counting_call(depth: usize) -> (String, String) {
    let rest = "f = $(if $(after$1),$(call f,$(after$1)),$1)\nall: ; @echo $(call f,0)\n";
    (successors(depth) + rest, depth.to_string())
}

fn counting_eval(depth: usize) -> (String, String) {
    let step = "step = $(if $(after$N),$(eval N := $(after$N))$(eval $(value step)))";
    let rest = format!("N := 0\n{step}\n$(step)\nall: ; @echo $N\n");
    (successors(depth) + &rest, depth.to_string())
}

/// Every level holds the rest of the list, so memory grows with the square of its length.
fn reversing_call(depth: usize) -> (String, String) {
    let list = each(depth, |n| format!(" {n}"));
    let reverse = "rev = $(if $1,$(call rev,$(wordlist 2,$(words $1),$1)) $(firstword $1))";
    let makefile = format!("{reverse}\nall: ; @echo $(firstword $(call rev,{list}))\n");
    (makefile, (depth - 1).to_string())
}

fn nested(depth: usize) -> (String, String) {
    let (opening, closing) = ("$(addprefix x,".repeat(depth), ")".repeat(depth));
    (format!("all: ; @echo {opening}y{closing}\n"), "x".repeat(depth) + "y")
}

fn conditionals(depth: usize) -> (String, String) {
    let (opening, closing) = ("ifndef A\n".repeat(depth), "endif\n".repeat(depth));
    (format!("{opening}all: ; @echo inside\n{closing}"), "inside".into())
}

fn many_lines(bytes: usize) -> (String, String) {
    let pair = |n| format!("V{n:07} := value {n:07}\nt{n:07}: s{n:07} ; @echo $(V{n:07})\n");
    let count = bytes.div_ceil(pair(0).len());
    let last = format!("{:07}", count - 1);
    (format!("all: t{last}\n{}s{last}:\n", each(count, pair)), format!("value {last}"))
}

fn one_value(bytes: usize) -> (String, String) {
    let words = bytes / 10;
    (format!("V := {}\nall: ; @echo $(words $V)\n", "123456789 ".repeat(words)), words.to_string())
}

/// Linux takes at most 128 KiB in one argument.
fn long_lines(bytes: usize) -> (String, String) {
    let word = "x".repeat(bytes);
    let makefile = format!(
        "W := {word}\n\
         all: script simple through-env ; @echo $(words $(shell echo $W | cat; echo end))\n\
         script: ; @echo $W | wc -c | tr -d ' '\n\
         simple: ; @printf '%.3s %s\\n' $W 'it'\\''s'\n\
         through-env: SHELL := /usr/bin/env sh\n\
         through-env: ; @: $W; echo $@\n"
    );
    (makefile, format!("{}\nxxx it's\nthrough-env\n2", bytes + 1))
}
