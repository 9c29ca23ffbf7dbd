//! Telling the single tests of Automake and CTest apart.

use bstr::ByteSlice;

use super::program::Program;
use crate::text::fits_any;
use crate::text::path::split_directory;

/// Whether the text of a recipe is that with which Automake runs one test.
pub fn is_automake_test(recipe: &[u8]) -> bool {
    recipe.contains_str("--test-name ") && recipe.contains_str("--trs-file ")
}

/// Whether `program` is one test that `starter` runs.
pub fn is_ctest_test(program: &Program, starter: &Program) -> bool {
    let only_tests = !starter.arguments().any(|it| fits_any(OTHER_WORK, it));
    split_directory(&starter.path).1 == b"ctest" && program.path != starter.path && only_tests
}

/// With these options, `ctest` also starts other programs, or runs a test again on purpose.
const OTHER_WORK: &str =
    "-D* -S* -T* -M* --script* --dashboard* --test-action* --build-* --repeat* --rerun-failed";

pub const PARALLEL_VARIABLE: &[u8] = b"CTEST_PARALLEL_LEVEL";

/// Whether `ctest` may run tests in parallel. A preset may ask for that too.
pub fn may_run_side_by_side(ctest: &Program) -> bool {
    ctest.arguments().any(|it| fits_any("-j* --parallel* --preset*", it))
}
