//! Properties that hold for seeded random input.

use std::collections::HashSet;

use fastrand::Rng;

use crate::project::Project;

/// Target N needs the targets at position N, all of which have higher numbers.
fn random_graph(random: &mut Rng) -> Vec<Vec<usize>> {
    let (count, density) = (random.usize(5..25), random.f64() * 0.4);
    (0..count).map(|n| (n + 1..count).filter(|_| random.f64() < density).collect()).collect()
}

/// Each recipe logs `+N` and `-N`. The plain command between them runs in a sub-make at times.
fn logging_makefile(graph: &[Vec<usize>], random: &mut Rng) -> String {
    let mut goals: Vec<_> = (0..graph.len()).map(|n| n.to_string()).collect();
    random.shuffle(&mut goals);
    let mut makefile = format!("all: {}\n", goals.join(" "));
    makefile += "work = echo +$1 >>log; sleep 0.00$2; echo -$1 >>log\n";
    for (target, prerequisites) in graph.iter().enumerate() {
        for prerequisite in prerequisites {
            let separator = ["", "", "|", ".WAIT"][random.usize(..4)];
            makefile += &format!("{target}: {separator} {prerequisite}\n");
        }
        let work = format!("$(call work,{target},{})", random.u8(..10));
        makefile += &match random.u8(..4) {
            0 => format!("{target}: ; $(MAKE) sub{target}\nsub{target}: ; {work}\n"),
            1 => format!("{target}:\n\ttrue\n\t{work}\n\ttouch $@\n"),
            _ => format!("{target}: ; {work}\n"),
        };
    }
    makefile
}

#[test]
fn each_recipe_runs_once_after_its_prerequisites_and_within_the_slots() {
    let mut most_at_once = 0;
    for seed in 0..25 {
        let mut random = Rng::with_seed(seed);
        let (graph, slots) = (random_graph(&mut random), random.usize(1..7));
        let project = Project::new(logging_makefile(&graph, &mut random));
        let extra = ["", "-O", "--jobserver-style=pipe", "--shuffle=7"][random.usize(..4)];
        project.succeed(&format!("make -s -j{slots} {extra}"));

        let (mut started, mut ended) = (HashSet::new(), HashSet::new());
        for line in project.read("log").lines() {
            let target: usize = line[1..].parse().unwrap();
            let set = if line.starts_with('+') { &mut started } else { &mut ended };
            assert!(set.insert(target), "seed {seed}: {target} ran twice");
            assert!(graph[target].iter().all(|it| ended.contains(it)), "seed {seed}: {target}");
            assert!(started.len() - ended.len() <= slots, "seed {seed}: too many jobs");
            most_at_once = most_at_once.max(started.len() - ended.len());
        }
        assert_eq!(ended.len(), graph.len(), "seed {seed}");
    }
    assert!(most_at_once > 1);
}

const OPTIONS: &[&str] = &[
    "-B",
    "-i",
    "-k",
    "-L",
    "-r",
    "-R",
    "-S",
    "-j3",
    "-l99.5",
    "-Oline",
    "-Inone",
    "-Iwith a\\space",
    "--debug=n",
    "--no-silent",
    "--shuffle=5",
];

const PIECES: &[&str] =
    &["a", " ", "\t", "\n", "\\", "$$", "#", "=", "'", "\"", " -- ", "-k", ":", ";", "é", "%", ","];

/// Each make writes down its options and the values of its variables.
const REPORTING_MAKEFILE: &str = "\
NAMES := A B C
$(file >level$(MAKELEVEL),$(MFLAGS)$(foreach it,$(NAMES),<$(origin $(it)):$(value $(it))>))
all: ; @$(if $(filter 2,$(MAKELEVEL)),,$(MAKE))
";

#[test]
fn makeflags_survives_a_round_trip() {
    for seed in 0..60 {
        let mut random = Rng::with_seed(seed);
        let mut arguments = vec!["--no-print-directory".to_owned()];
        arguments.extend(OPTIONS.iter().filter(|_| random.u8(..4) == 0).map(|it| it.to_string()));
        let mut expected = Vec::new();
        for name in ["A", "B", "C"] {
            let pieces = (0..random.usize(..8)).map(|_| PIECES[random.usize(..PIECES.len())]);
            let text: String = pieces.collect();
            // As in GNU Make, each make expands a `:=` again, so a `$` there does not survive.
            let operator = if random.bool() || text.contains('$') { "=" } else { ":=" };
            arguments.push(format!("{name}{operator}{text}"));
            expected.push(format!("<command line:{}>", text.trim_start()));
        }
        random.shuffle(&mut arguments);
        let quote = |word: &String| format!(" '{}'", word.replace('\'', r"'\''"));
        let script = format!("make{}", arguments.iter().map(quote).collect::<String>());

        let project = Project::new(REPORTING_MAKEFILE);
        project.succeed(&script);
        let levels = ["level0", "level1", "level2"].map(|name| project.read(name));
        for level in &levels {
            assert!(level.trim_end().ends_with(&expected.join(" ")), "{script}\n{level}");
        }
        // The first make reads its makefile before it has a jobserver and a lock to name.
        let options = |level: &str| -> Vec<String> {
            let words = level.split('<').next().unwrap().split(' ');
            let is_chosen = |word: &&str| !word.contains("-auth=") && !word.contains("-mutex=");
            words.filter(is_chosen).map(String::from).collect()
        };
        assert_eq!(options(&levels[0]), options(&levels[1]), "{script}");
        assert_eq!(levels[1], levels[2], "{script}");
    }
}
