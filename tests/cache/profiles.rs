//! The claims of the profiles, tried on the real programs.
//!
//! Each command runs in one checkout, and then in another at a later time, for another user with
//! other variables. There it must leave what it leaves without the cache.

use std::fs;

use crate::common::process::Status;
use crate::project::{Project, run};

const SOURCES: [(&str, &str); 8] = [
    ("a.c", "#include <assert.h>\n#include \"a.h\"\nint main(int n, char **_) { assert(n); }\n"),
    ("b.cc", "#include <cstddef>\ntemplate <class T> T b(T a) { return a; }\nint c = b(1);\n"),
    ("s.S", ".globl s\ns: .long 1\n"),
    ("inc/a.h", "static const char name[] = __FILE__;\n"),
    ("l.s", ".file 1 \"l.c\"\n.loc 1 1\n.long 1\n"),
    ("text", "b 2\na 1\n"),
    ("script", "pwd\n"),
    ("p.awk", "{ print ENVIRON[\"USER\"] }\n"),
];

/// These are hits in the other checkout.
const SHARED: &[&str] = &[
    "gcc -O2 -Wall -std=c11 -fPIC -MMD -Iinc -c a.c -o out",
    "clang -O2 -Iinc -MD -MF deps -c a.c -o out",
    "g++ -fno-rtti -c b.cc -o out",
    "gcc -c s.S -o out",
    "gcc -g -ffile-prefix-map=$(CURDIR)=. -Iinc -c a.c -o out",
    "gcc -g -fdebug-prefix-map=$$PWD=/src -Iinc -c a.c -o out",
    "clang -g -ffile-prefix-map=$(CURDIR)=. -Iinc a.c -o out",
    "gcc -E -Iinc a.c >out",
    "cd inc && gcc -I. -c ../a.c -o ../out",
    "gcc -Iinc -shared -fPIC -Wl,-soname,a.so,--gc-sections a.c -lm -o out && strip out",
    "gcc -Iinc -c a.c && ar rcs out a.o && ranlib out && nm out >names",
    "gcc -Iinc -c a.c && ld -r a.o -o r.o && objcopy -O binary r.o out",
    "mkdir -p d/e && cp text d/e && ln -sf e d/f && install -m644 text d/g && mv d/g out",
    "sed -e s/a/c/ text | sort -k2 | uniq | tr a-z A-Z | cut -c1-2 | head -n1 | tee out",
    "awk '{ print $$2 }' text | grep -v 3 | gzip -9n >out; sha256sum out",
    "base=`basename inc/a.h`; for n in 1 2; do printf '%s\\n' $$base $$n; done >out",
];

/// What these leave depends on the path or the login, and most often does not show it.
const NOT_SHARED: &[&str] = &[
    "gcc -g -Iinc -c a.c -o out",
    "gcc -g -gz -Iinc -c a.c -o out",
    "gcc -g -s -Wl,--build-id -Iinc a.c -o out",
    "gcc -g -fmacro-prefix-map=$(CURDIR)=. -Iinc -c a.c -o a.o && cksum a.o >out && rm a.o",
    "gcc -g -ffile-prefix-map=$(CURDIR)/inc=. -Iinc -c a.c -o a.o && cksum a.o >out && rm a.o",
    "gcc -flto -frandom-seed=1 -Iinc -c a.c -o out",
    "gcc -I$(CURDIR)/inc -E a.c | cksum >out",
    "gcc -I../$$(basename $$PWD)/inc -E a.c | cksum >out",
    "echo -ffile-prefix-map=$(CURDIR)=. | cksum >out",
    "gcc -c l.s && cksum l.o >out && rm l.o",
    "gcc -g -ffile-prefix-map=$(CURDIR)=. -Iinc -E a.c | cksum >out",
    "pwd | cksum >out",
    "sh script | cksum >out",
    ". ./script | cksum >out",
    "p=pw; $${p}d | cksum >out",
    "echo $$OUR_RUN | cksum >out",
    "echo ~ | cksum >out",
    "echo $$WHERE | cksum >out",
    "awk -f p.awk text >out",
    "awk 'BEGIN { \"pwd\" | getline a; print length(a) }' >out",
    "realpath text | cksum >out",
    "id -u >out",
    "cp text t && touch -d @9 t && ar rcU a.a t && rm t && cksum <a.a >out && rm a.a",
];

/// Returns whether it was a hit in the other checkout.
fn is_shared(command: &str) -> bool {
    let project = Project::empty();
    SOURCES.iter().for_each(|(name, text)| project.write(name, text));
    project.write("Makefile", &format!("export WHERE := $(CURDIR)\nout: ; @{command}\n"));
    let cache = format!("--cache={}", project.store().display());
    let build = |name: &str, login, options: &[&str]| {
        let root = project.0.dir().with_file_name(name);
        let _ = fs::remove_dir_all(&root);
        assert!(project.0.command("cp").args(["-r", "."]).arg(&root).status().unwrap().success());
        let mut make = project.make_as(login);
        make.current_dir(&root).args(options).env("SOURCE_DATE_EPOCH", login.to_string());
        let built = run(&mut make);
        assert_eq!(built.status, Status::SUCCESS, "{command}: {built:?}");
        (Project::tree_at(&root), built)
    };
    build("first", 0, &[&cache]);
    let (found, built) = build("another-checkout", 1, &[&cache]);
    let (expected, plain) = build("another-checkout", 1, &[]);
    assert!(found == expected && built.stdout == plain.stdout, "{command}");
    built.hits > 0
}

#[test]
fn a_run_that_cannot_depend_on_its_checkout_is_shared() {
    let missed: Vec<_> = SHARED.iter().filter(|it| !is_shared(it)).collect();
    assert!(missed.is_empty(), "{missed:#?}");
}

#[test]
fn any_other_is_not() {
    let hit: Vec<_> = NOT_SHARED.iter().filter(|it| is_shared(it)).collect();
    assert!(hit.is_empty(), "{hit:#?}");
}

#[test]
fn a_laptop_gets_the_compilations_of_a_runner() {
    let project = Project::empty();
    SOURCES.iter().for_each(|(name, text)| project.write(name, text));
    project.write("Makefile", "out: ; @gcc -MMD -Iinc -c a.c -o $@\n");
    let script = "cp -r . ../laptop; cached; cd ../laptop; umask 002
        LANG=C.UTF-8 LC_ALL= PATH=/opt/none:$PATH cached | tail -n 1; stat -c %a out out.d";
    let printed = project.0.shell(script).unwrap().stdout;
    let expected = "make: cache: 0 hits, 1 miss\nmake: cache: 1 hit, 0 misses\n664\n664\n";
    assert_eq!(String::from_utf8_lossy(&printed), expected);
}

#[test]
fn another_program_of_the_same_name_is_no_hit() {
    let project = Project::empty();
    project.write("Makefile", "out: ; @cat Makefile >$@\n");
    let script =
        "cached; mkdir ../more; cp /bin/echo ../more/cat; PATH=${PWD%/*}/more:$PATH cached -B";
    let printed = String::from_utf8(project.0.shell(script).unwrap().stdout).unwrap();
    assert!(printed.contains("PATH leads to another cat"), "{printed}");
    assert_eq!(fs::read(project.0.dir().join("out")).unwrap(), b"Makefile\n");
}

#[test]
fn a_wrapper_with_the_name_of_a_compiler_has_no_profile() {
    let project = Project::empty();
    let wrapper = "#include <stdlib.h>\n#include <unistd.h>\nint main(void) {\n\
        return execlp(\"gcc\", \"gcc\", getenv(\"MODE\"), \"-c\", \"a.c\", (char *)0); }\n";
    project.write("wrapper.c", wrapper);
    project.write("a.c", "int a(int x) { return x + 1; }\n");
    project.write("Makefile", "a.o: ; @our-gcc -c a.c\n");
    let script =
        "gcc wrapper.c -o ../bin/our-gcc; for mode in 0 1; do MODE=-O$mode cached -B; done";
    let printed = String::from_utf8(project.0.shell(script).unwrap().stdout).unwrap();
    assert!(
        printed.contains("the variable MODE changed") && !printed.contains("1 hit"),
        "{printed}"
    );
}
