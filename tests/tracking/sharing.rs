//! Many makes on one record, and its size over many builds.

use std::fs;

use walkdir::WalkDir;

use crate::common::process::Status;
use crate::common::programs;
use crate::common::sandbox::Sandbox;

fn project(makefile: &str) -> Sandbox {
    let sandbox = Sandbox::new(programs::rmake()).unwrap();
    sandbox.write("Makefile", makefile.as_bytes(), 0).unwrap();
    sandbox
}

/// Runs a script that must succeed without a warning, and returns its output.
#[track_caller]
pub fn succeed(sandbox: &Sandbox, script: &str) -> String {
    let outcome = sandbox.shell(script).unwrap();
    let errors = String::from_utf8_lossy(&outcome.stderr);
    assert_eq!((outcome.status, &*errors), (Status::SUCCESS, ""), "{script}");
    String::from_utf8_lossy(&outcome.stdout).into_owned()
}

#[test]
fn makes_that_write_one_log_at_once_lose_nothing() {
    // The long recipe makes the log be compacted while the others write to it.
    let padding = "x".repeat(1000);
    let sandbox = project(&format!(
        "all: $(addprefix $(WHO).,1 2 3 4 5 6 7 8 9 10)\n$(WHO).%: ; @echo $(FLAG) | tee $@ # {padding}"
    ));
    let all_at_once = |flag| {
        let script =
            format!("for it in a b c d; do make -sj2 --track WHO=$it FLAG={flag} & done; wait");
        succeed(&sandbox, &script)
    };
    for flag in ["one", "two", "three"] {
        assert_eq!(all_at_once(flag), format!("{flag}\n").repeat(40));
        assert_eq!(all_at_once(flag), "");
    }
}

#[test]
fn the_end_of_one_job_does_not_end_another_for_the_same_file() {
    let sandbox = project("out: ; @$(RECIPE)");
    let first = "make -s --track RECIPE='touch began; await half; echo whole >out'";
    let second = "make -s --track RECIPE='echo half >out; touch half; await done; echo >out; kill -9 $$PPID'";
    succeed(
        &sandbox,
        &format!("({first}; touch done) & await began; ({second}; :) 2>/dev/null; wait"),
    );
    assert_eq!(succeed(&sandbox, "make --track RECIPE='echo again'"), "again\n");
}

#[test]
fn the_record_does_not_grow_with_the_number_of_builds() {
    let sandbox = project(&format!(
        "all: same file$(N) dir$(N)/file\nsame file$(N) dir$(N)/file:\n\
         \t@mkdir -p $(@D); echo $(N) >$@ # {}",
        "x".repeat(500)
    ));
    succeed(&sandbox, "for n in $(seq 120); do make --track N=$n; rm -r file$n dir$n; done");
    let logs = WalkDir::new(sandbox.dir().join(".rmake/track")).min_depth(1).into_iter();
    let sizes: Vec<_> = logs.map(|log| fs::metadata(log.unwrap().path()).unwrap().len()).collect();
    // Without tidying there would be 122 files, with more than 200 kB.
    assert!(sizes.len() < 30 && sizes.iter().sum::<u64>() < 40_000, "{sizes:?}");
    assert_eq!(succeed(&sandbox, "make --track -n same N=0 | grep -c mkdir"), "1\n");
}

#[test]
fn root_leaves_nothing_in_a_users_tree_that_the_user_cannot_change() {
    let sandbox = project("out: ; @rm -f $@; echo $(FLAG) | tee $@\nin-place: out ; @echo >>$@");
    if succeed(&sandbox, "id -u") != "0\n" {
        assert!(std::env::var_os("CI").is_none() || cfg!(not(target_os = "linux")), "needs root");
        return eprintln!("skipped: this test needs root");
    }
    let give_away = "chown -R 65534:65534 .";
    let roots = "find . ! -user 65534 ! -name in-place";
    for option in ["--track", "--track=deep/record"] {
        succeed(&sandbox, &format!("rm -rf .rmake out in-place; make; {give_away}"));
        assert_eq!(succeed(&sandbox, &format!("make {option} in-place; {roots}")), "");
    }
    succeed(&sandbox, &format!("make --track -B; {give_away}"));
    let output = succeed(&sandbox, &format!("make -s --track FLAG=other 2>&1; {roots}"));
    assert!(output.lines().count() == 1 && output.contains("another user's file"), "{output}");
}
