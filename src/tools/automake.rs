//! Automake, Autoconf and Libtool, and the makefiles that they write.

use bstr::ByteSlice;

use crate::text::is_among;
use crate::text::path::split_directory;

pub const SOURCE_VARIABLE: &str = "top_srcdir";
pub const FOLDER_VARIABLES: [&str; 2] = ["abs_top_builddir", "abs_top_srcdir"];
pub const SIGNATURE: &str = "by automake";
pub const DEPENDENCY_SUFFIXES: &str = ".Po .Plo";
pub const VERBOSITY: (&str, &[&str]) = ("AM_DEFAULT_VERBOSITY", &["V"]);
pub const VARIANT_ENDINGS: [&str; 2] = ["-am", "-recursive"];

/// Every Automake makefile has this target. `all` may reach it only through a sub-make.
pub const INNER_GOAL: &[u8] = b"all-am";

/// The scripts that Automake's recipes put before a compiler.
pub const COMPILER_WRAPPERS: &str = "libtool glibtool slibtool doltlibtool compile depcomp";

/// Whether the prerequisites of a target are steps of it, such as `clean-generic` for `clean-am`.
pub fn gathers_steps(target: &[u8]) -> bool {
    target.ends_with(b"-am")
}

pub fn is_internal_target(target: &[u8]) -> bool {
    target.starts_with(b"am--")
}

/// Whether this is a helper script that Automake's rules run. Only a new configuration changes such scripts.
pub fn is_helper_script(path: &[u8]) -> bool {
    const NAMES: &str = "libtool depcomp compile missing install-sh ylwrap ar-lib test-driver \
        tap-driver.sh py-compile config.status";
    is_among(NAMES, split_directory(path).1)
}

/// Whether a script is Libtool's. Libtool uses no upper-case variable that its text does not name,
/// and the checkout's path shows in its output only when it links.
pub fn is_libtool(script: &[u8]) -> bool {
    script.contains_str("\n# Provide generalized library-building support services.\n")
}

/// Whether a script is the one that Libtool puts in the place of a program that is not installed.
pub fn is_wrapper(script: &[u8]) -> bool {
    script.contains_str(" - temporary wrapper script for .libs/")
}

/// Whether the command is Libtool compiling or linking, and the folder is its `.libs`. Libtool
/// makes that folder if it is missing, and parallel jobs race to do so.
pub fn makes_if_missing(command: &[Vec<u8>], folder: &[u8]) -> bool {
    folder.ends_with(b"/.libs")
        && command.iter().take(2).any(|it| split_directory(it).1 == b"libtool")
        && command.iter().any(|it| is_among("--mode=compile --mode=link", it))
}

/// Whether this is the text file that Libtool writes for a library or an object. It seldom changes
/// when they do.
pub fn stands_for_library(path: &[u8]) -> bool {
    path.ends_with(b".la") || path.ends_with(b".lo")
}

/// Whether a recipe is for a file that the recipe of its prerequisite writes, as that of `config.h` is.
pub fn only_checks_presence(recipe: &[u8]) -> bool {
    recipe.contains_str("test -f $@ || rm -f") || recipe.contains_str("test ! -f $@; then rm -f")
}

/// Whether a line is the test driver's report of a failure, an error or an unexpected pass.
pub fn names_failed_test(line: &str) -> bool {
    ["FAIL: ", "ERROR: ", "XPASS: "].iter().any(|it| line.starts_with(it))
}

/// Whether a command prints the totals of a test suite. This command fails if any test has failed.
pub fn sums_up_tests(command: &[u8]) -> bool {
    // The last is from the serial harness.
    ["Testsuite summary", "# XPASS:", "of $all $tests failed"]
        .iter()
        .any(|it| command.contains_str(it))
}

/// Whether this is the `.trs` file of a failed test. The test driver exits with 0 whatever happens,
/// and writes the result there.
pub fn records_failure(path: &[u8], text: &[u8]) -> bool {
    let failures = ["test-result: FAIL", "test-result: ERROR", "test-result: XPASS"];
    path.ends_with(b".trs") && failures.iter().any(|it| text.contains_str(it))
}
