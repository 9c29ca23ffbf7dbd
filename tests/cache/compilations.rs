//! Random edits of comments, blanks and macros. A compilation that is a hit must give the object,
//! the dependencies and the warnings that the compiler gives.

use fastrand::Rng;

use crate::project::{Project, run, seeds};

/// Each `@` stands for a place where a comment or a blank may be, and each `%` for a digit.
const HEADER: &str = "@#define JOIN(a, b) a##b\n@#define UNUSED %\n\
    #ifdef NEVER\nint never = %;\n#endif\n@#define TWICE(x) ((x) + (x))\n\
    @static inline int half(int x) {@ return x /@ 2; }\n";

const PIECES: [&str; 10] = [
    "@int a(int x) {@ return @half(x) + JOIN(VAL, UE); }@\n",
    "int b(int x) {\n  return TWICE(\n@x@\n) +@ x;\n}\n",
    "@int c = __LINE__;\n",
    "int d(void) { return @__builtin_LINE(); }\n",
    "int e(int x) { @int unused; return x; }@\n",
    "void g(void);\nvoid f(int x) { switch (x) { case 1: g();\n@case 2: g(); } }\n",
    "#line 70 \"other.y\"\nint h(int x) { return @x + 1; }\n",
    "const char *i = \"/* % */\";\n",
    "#pragma pack(push, PACK)\nstruct j { char a; int b; } j = {1, 2};\n#pragma pack(pop)\n",
    "int k(int x) {\n  if (x)\n    x++;\n@  x++;\n  return x;\n}\n",
];

const FILLERS: [&str; 8] =
    ["", "  ", "/*a*/", "/*b*/", "/* longer */", "/* fall through */", "/*\n*/", "// c\n"];

const OPTIONS: [&str; 9] = [
    "",
    "",
    "-O1",
    "-g",
    "-g3",
    "-Wall -Wextra",
    "-Wextra -Werror=implicit-fallthrough",
    "-fsanitize=undefined",
    "-flto -frandom-seed=1",
];

/// Returns the number of hits.
fn play(seed: u64, store: &str) -> usize {
    let random = &mut Rng::with_seed(seed);
    let pieces: String = PIECES.into_iter().filter(|_| random.u8(..3) == 0).collect();
    let texts = [HEADER.to_owned(), format!("@#include \"a.h\"\n{pieces}")];
    let compiler = if random.u8(..4) == 0 { "clang" } else { "gcc" };
    let options = random.choice(OPTIONS).unwrap();
    let project = Project::empty();
    project.write("Makefile", &format!("a.o: ; @{compiler} {options} $(D) -MMD -c a.c\n"));
    let (mut fillers, mut digits, mut hits) = ([0; 32], [1; 6], 0);
    for round in 0..5 {
        let (mut filler, mut digit) = (fillers.into_iter(), digits[3..].iter());
        for (name, text) in ["a.h", "a.c"].into_iter().zip(&texts) {
            let filled = text.chars().map(|it| match it {
                '@' => FILLERS[filler.next().unwrap()].to_owned(),
                '%' => digit.next().unwrap().to_string(),
                _ => it.to_string(),
            });
            project.write(name, &filled.collect::<String>());
        }
        let macros = format!("D=-DOTHER={} -DVALUE={} -DPACK={}", digits[0], digits[1], digits[2]);
        let mut outcomes = [None, Some(store)].map(|cache| {
            project.0.shell("rm -f a.o a.d").unwrap();
            let built = run(project.make(&[&macros]).args(cache));
            (built.hits, (built.status, built.stderr, project.tree()))
        });
        hits += std::mem::take(&mut outcomes[1].0);
        assert!(outcomes[0] == outcomes[1], "seed {seed}, round {round}: {outcomes:#?}");
        let places = texts.concat().matches('@').count();
        match random.u8(..3) {
            0 => digits[random.usize(..digits.len())] = random.u8(1..=2),
            _ => fillers[random.usize(..places)] = random.usize(..FILLERS.len()),
        }
    }
    hits
}

fn play_all(count: u64) {
    let folder = tempfile::tempdir().unwrap();
    let store = format!("--cache={}", folder.path().display());
    let hits: usize = seeds(count).map(|seed| play(seed, &store)).sum();
    println!("{count} sequences of five builds: {hits} hits, and no difference");
    assert!(hits as u64 > count, "only {hits} hits");
}

#[test]
fn a_sample_of_edits() {
    play_all(20);
}

#[test]
#[ignore = "takes five minutes"]
fn a_thousand_sequences_of_edits() {
    play_all(1000);
}
