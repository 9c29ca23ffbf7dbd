//! Random changes to the files that `cc -MM *.c` reads. Whichever of its sources are hits, it must
//! print what the compiler prints.

use fastrand::Rng;

use crate::project::{Project, run, seeds};

const HEADERS: [&str; 6] = ["a.h", "b.h", "first/b.h", "first/c.h", "last/c.h", "last/a.h"];

const TEXTS: [&str; 7] = [
    "",
    "#include \"a.h\"\n",
    "#include <b.h>\n",
    "#include \"c.h\"\n#include <stddef.h>\n",
    "#if VALUE > 1\n#include \"c.h\"\n#endif\n",
    "#if __has_include(\"b.h\")\n#include \"c.h\"\n#endif\n",
    "#warning here\n",
];

const OPTIONS: [&str; 5] = ["-MM", "-M", "-MM -MG", "-MM -MP -MT x", "-MM -I$(CURDIR)/last"];

const ENDINGS: [&str; 5] = [
    "> $@",
    "> $@ 2>/dev/null || true",
    "2>&1 | cat > $@",
    ">> $@ 2>&1; echo end >> $@",
    "&& > $@",
];

/// Returns how many times a compiler's process was spared in a recipe that ran.
fn play(seed: u64, store: &str) -> usize {
    let random = &mut Rng::with_seed(seed);
    let compiler = if random.u8(..4) == 0 { "clang" } else { "gcc" };
    let (options, ending) = (random.choice(OPTIONS).unwrap(), random.choice(ENDINGS).unwrap());
    let project = Project::empty();
    let command = format!("{compiler} {options} $(D) -Ifirst -I. -Ilast *.c {ending}");
    project.write("Makefile", &format!("list: ; @{command}\n"));
    let fill = |name: &str, random: &mut Rng| {
        project.write(name, &format!("#pragma once\n{}", random.choice(TEXTS).unwrap()));
    };
    HEADERS.iter().for_each(|name| fill(name, random));
    let sources = ["one.c", "two.c", "three.c"];
    sources.iter().for_each(|name| project.write(name, random.choice(TEXTS).unwrap()));
    let (mut value, mut spared) = (1, 0);
    for round in 0..5 {
        let macros = format!("D=-DVALUE={value}");
        let outcomes = [vec![], vec![store, "--cache-stats=../stats"]].map(|cache| {
            project.0.shell("rm -f list").unwrap();
            let built = run(project.make(&[&macros]).args(cache));
            (built.status, built.stdout, built.stderr, project.tree())
        });
        assert!(outcomes[0] == outcomes[1], "seed {seed}, round {round}: {outcomes:#?}");
        let stats = std::fs::read(project.0.dir().with_file_name("stats")).unwrap();
        let stats = &serde_json::from_slice::<serde_json::Value>(&stats).unwrap()["cache"];
        spared += usize::from(stats["hits"] == 0 && stats["bytes"]["restored"] != 0);
        let header = random.choice(HEADERS).unwrap();
        match random.u8(..6) {
            0 => value = 3 - value,
            1 => project.0.shell(&format!("rm -f {header}")).map(drop).unwrap(),
            2 | 3 => fill(header, random),
            _ => project.write(random.choice(sources).unwrap(), random.choice(TEXTS).unwrap()),
        }
    }
    spared
}

fn play_all(count: u64) {
    let folder = tempfile::tempdir().unwrap();
    let store = format!("--cache={}", folder.path().display());
    let spared: usize = seeds(count).map(|seed| play(seed, &store)).sum();
    println!("{count} sequences of five scans: {spared} in part from the store, and no difference");
    assert!(spared as u64 > count / 2, "only {spared} came in part from the store");
}

#[test]
fn a_sample_of_scans() {
    play_all(20);
}

#[test]
#[ignore = "takes five minutes"]
fn a_thousand_sequences_of_scans() {
    play_all(1000);
}
