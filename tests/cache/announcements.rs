//! Under `--cache`, make prints CMake's progress lines itself. They must be those of CMake.

use crate::project::{Project, run};
use crate::skipping::are_installed;

const ARGUMENTS: [&str; 12] = [
    "--switch= --cyan \"No progress\"",
    "--switch= --green $(AT)1 \"Building C object a b.o\"",
    "\"--switch=ON\" --green --bold $(AT) \"No number\"",
    "--switch= $(AT)1 \"The same again, with 'quotes' and \\\"more\\\"\"",
    "--switch= --blue $(AT)2,3 \"Two at once, 100%\"",
    "--switch= $(AT)4, \"A \\$$dollar\"",
    "--switch= $(AT)5 \"$$TZ is expanded\"",
    "--switch= $(AT)6 \"One text\" \"and another\"",
    "--switch= --no-newline $(AT)7 \"No end\"",
    "--switch= $(AT)8,9,10 \"Too many\"",
    "--switch= $(AT)11 \"\"",
    "--switch= --progress-dir=/missing --progress-num=1 \"Not begun\"",
];

#[test]
fn progress_lines_are_those_of_cmake() {
    if !are_installed(&["cmake", "strace"], "the test of progress lines") {
        return;
    }
    let (project, cmake) = (Project::empty(), which::which("cmake").unwrap());
    let lines = ARGUMENTS.map(|it| format!("\t@$(CMAKE) -E cmake_echo_color {it}\n")).concat();
    let start = "AT = --progress-dir=$(CURDIR) --progress-num=\n.PHONY: all\nall:\n\
        \t@$(CMAKE) -E cmake_progress_start $(CURDIR) 7\n";
    project.write("Makefile", &format!("CMAKE = {}\n{start}{lines}", cmake.display()));
    for variables in [&[][..], &[("CLICOLOR_FORCE", "1")], &[("MAKE_TERMOUT", "/dev/tty")]] {
        let [plain, cached] = [project.make(&[]), project.cached_make(&[])].map(|mut make| {
            let built = run(make.envs(variables.iter().copied()));
            (built.status, built.stdout, built.stderr, project.tree())
        });
        assert_eq!(plain, cached);
    }
    let tracing = "-f -qq -e trace=execve -e signal=none make --cache=../store".split(' ');
    let calls = run(project.0.command("strace").args(tracing)).stderr;
    assert_eq!(calls.matches("\"-E\", \"cmake_echo_color\"").count(), 4, "{calls}");
}
