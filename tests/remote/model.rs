//! After any edits, a build with the farm leaves what a plain one does. Few of the files are declared.

use crate::project::{run, seeds};
use crate::site::Site;

/// `N` stands for a number.
const EDITS: [&str; 14] = [
    "echo N >data/one",
    "echo N >data/fileN",
    "rm -f data/file*",
    "ln -sfn one data/linkN",
    "mkdir -p first; printf '#define B N\\nstatic const char t0[] = \"\";\\n' >first/a.h",
    "rm -rf first",
    "echo 'int extra_N(void); static int e = N;' >include/extra.h",
    "mkdir -p other; echo 'static int e = N;' >other/e.h; ln -sf ../other/e.h include/extra.h",
    "rm -f include/extra.h",
    "printf '#define NAME \"partN.h\"\\n#include NAME\\n' >part2.c; echo 'int p = N;' >partN.h",
    "echo 'int partN(void) { return N; }' >partN.c",
    "echo 'syntax error' >part3.c",
    "git checkout -q part3.c",
    "git add . ':!out'",
];

fn sequences(count: u64) {
    let mut accepted = 0;
    for seed in seeds(count) {
        let (Some(site), mut random) = (Site::with_program(), fastrand::Rng::with_seed(seed))
        else {
            return;
        };
        for _ in 0..4 {
            for _ in 0..random.u32(1..4) {
                let number = random.u32(5..50).to_string();
                site.shell(
                    &random.choice(EDITS).unwrap().replace("NAME", "name").replace('N', &number),
                );
            }
            let arguments = ["-sk", random.choice(["-j1", "-j2", "-j3"]).unwrap()];
            let (plain, tree) = site.expected(&arguments);
            let built = run(&mut site.remote_make(&arguments));
            site.project.assert_is(&tree, (seed, &built));
            assert_eq!((built.status, &built.stdout), (plain.status, &plain.stdout), "seed {seed}");
            accepted += site.count("accepted");
        }
    }
    eprintln!("{accepted} results were accepted");
    assert!(accepted > 4 * count);
}

#[test]
fn some_sequences_of_edits() {
    sequences(3);
}

#[test]
#[ignore = "takes a quarter of an hour"]
fn a_hundred_sequences_of_edits() {
    sequences(100);
}
