//! A build right after `--why` remakes all that was called certain, and nothing that was left out.

use std::collections::BTreeSet;
use std::path::Path;

use bstr::ByteSlice;
use serde_json::Value;

use crate::case::Case;
use crate::common::process::Status;
use crate::stage::{Finding, Stage, check_seeds};

/// Later than every file of a case.
const TIME_OF_WRITES: &str = "202001011203";

/// Many generated builds are meant to fail. Beyond these shares, a fault could be hiding among
/// them, or behind answers that promise nothing.
const MOST_PERCENT_SET_ASIDE: usize = 40;
const LEAST_PERCENT_CERTAIN: usize = 30;

#[test]
fn a_build_does_what_why_has_said() {
    let counts = check_seeds(check);
    let percent = |start: &str| {
        let matching = counts.iter().filter(|it| it.0.starts_with(start)).map(|it| it.1);
        100 * matching.sum::<usize>() / counts.values().sum::<usize>()
    };
    assert!(percent("set aside") <= MOST_PERCENT_SET_ASIDE, "too many seeds were set aside");
    assert!(percent("agreed, and something") >= LEAST_PERCENT_CERTAIN, "too little was certain");
}

fn check(stage: &Stage, case: &Case, _: u64) -> Finding {
    let case = &made_ordinary(case.clone());
    stage.lay_out(case);
    let answer = stage.run(case, &["--why", "--format=json"]);
    // A failed attempt to remake a makefile may have removed it.
    if answer.stdout.is_empty() {
        stage.lay_out(case);
    }
    stage.prepare_second_run();
    let before = stage.tree();
    let build = stage.run(case, &["--debug=why,print,makefile"]);
    // A `-` may excuse a sub-make that stops half way.
    if build.status != Status::SUCCESS || build.stderr.contains_str("***") {
        return Ok("set aside: the build fails");
    }
    let document: Value = serde_json::from_slice(&answer.stdout).map_err(|_| {
        format!("no answer: {}", answer.stderr.lines().next_back().unwrap_or_default().as_bstr())
    })?;
    let why = &document["why"];
    let remade = Remade::read(&String::from_utf8_lossy(&build.stdout));

    let targets = why["targets"].as_array().unwrap();
    let name = |target: &Value| target["name"].as_str().unwrap().to_owned();
    let with_commands = || targets.iter().filter(|it| it["work"] == "commands");
    let certain: BTreeSet<_> =
        with_commands().filter(|it| it["outlook"] != "may").map(name).collect();
    let peers = || {
        let paths = with_commands().flat_map(|it| it["also_makes"].as_array().unwrap());
        paths.map(|path| path.as_str().unwrap())
    };
    let names_of_peers = peers().map(|path| path.trim_start_matches("sub/").to_owned());
    let named: BTreeSet<_> = with_commands().map(name).chain(names_of_peers).collect();
    if remade.has_restarted {
        return Ok("set aside: the build changes its makefiles");
    }
    if let Some(name) = certain.difference(&remade.all).next() {
        // A generated recipe for a group writes only `$@`.
        let after = stage.tree();
        let is_as_before = |path: &Path| before.get(path) == after.get(path);
        if peers().any(|path| is_as_before(Path::new(path))) {
            return Ok("set aside: a recipe does not write all of its group");
        }
        return Err(format!("{name} was called certain, and was not remade"));
    }
    match remade.with_commands.difference(&named).next() {
        Some(_) if why["complete"] == false => Ok("there was more, as the answer said"),
        Some(name) => Err(format!("{name} was left out, and was remade")),
        None if certain.is_empty() => Ok("agreed, and nothing was certain"),
        None => Ok("agreed, and something was certain"),
    }
}

/// `--why` takes a recipe to write only its own target, and to make it new. The generator's recipes
/// also backdate files and touch or remove others. And the build is to be real, and its log in order.
fn made_ordinary(mut case: Case) -> Case {
    for file in case.files.values_mut() {
        let mut text = file.text.clone();
        for time in ["202001011100", "202001011201", "202001011202"] {
            text = text.replace(time, TIME_OF_WRITES);
        }
        for option in [" -n", " -q", " -j2", " -j3", " -j8", " -j"] {
            text = text.replace(option, " -s");
        }
        let stamp = format!("touch -t {TIME_OF_WRITES} ");
        text = text.replace(" $@ $(basename $@).x", " $@");
        text = text.replace(&format!("{stamp}$@"), "STAMP").replace(&stamp, ": ");
        file.text = text.replace("STAMP", &format!("{stamp}$@")).replace("rm -f ", ": ");
    }
    let is_unreal = |it: &str| matches!(it, "-n" | "-q" | "-t" | "--dry") || it.starts_with("-j");
    case.arguments.retain(|it| !is_unreal(it));
    // In a query `-W` stands for an edit. In a build it is less: sub-makes do not see it.
    for argument in &mut case.arguments {
        *argument = argument.replace("--what-if", "--assume-old").replace("-W", "-o");
    }
    for letters in case.arguments.iter_mut().filter(|it| it.len() == 3 && it.starts_with('-')) {
        *letters = letters.replace('n', "s");
    }
    for flags in case.environment.iter_mut() {
        *flags = flags.replace("MAKEFLAGS=n", "MAKEFLAGS=s");
    }
    case
}

/// What the log of a build shows.
#[derive(Default)]
struct Remade {
    /// The targets whose recipes were gone through.
    all: BTreeSet<String>,
    /// Those of them that ran a command other than `:` or a make, and not for a makefile's sake.
    with_commands: BTreeSet<String>,
    has_restarted: bool,
}

impl Remade {
    fn read(log: &str) -> Self {
        let mut remade = Self::default();
        // For each make that is running, whether it is at its makefiles.
        let (mut at_makefiles, mut latest) = (0, None);
        for line in log.lines() {
            if let Some((_, rest)) = line.split_once(": update target '") {
                latest = rest.rsplit_once("' due to").map(|it| it.0.to_owned());
                remade.all.extend(latest.clone());
            } else if line.starts_with("Updating makefiles") {
                (at_makefiles, latest) = (at_makefiles + 1, None);
            } else if line.starts_with("Updating goal targets") {
                at_makefiles -= 1;
            } else if line.starts_with("Re-executing") {
                remade.has_restarted = true;
            } else if line.contains("Successfully remade") || line.starts_with("exit ") {
                // Under `.ONESHELL` the log also shows the commands after an `exit`.
                latest = None;
            } else if at_makefiles == 0 && is_command(line) {
                remade.with_commands.extend(latest.clone());
            }
        }
        remade
    }
}

fn is_command(line: &str) -> bool {
    ["touch ", "echo ", "printf ", "printenv ", "true"].iter().any(|it| line.starts_with(it))
}
