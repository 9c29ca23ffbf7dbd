//! No query changes a file, beyond what reading the makefiles does.

use std::collections::BTreeSet;
use std::path::PathBuf;

use crate::case::Case;
use crate::common::process::Status;
use crate::stage::{Finding, Stage, Tree, check_seeds};

/// These take turns, since they expand few recipes or none.
const LIGHT_QUERIES: [&str; 3] = ["--explain=A", "--list", "--graph"];

#[test]
fn no_query_changes_the_tree() {
    let counts = check_seeds(check);
    assert!(counts.contains_key("unchanged"));
}

fn check(stage: &Stage, case: &Case, seed: u64) -> Finding {
    let imagined: &[&str] = match seed % 4 {
        0 => &["-B"],
        1 => &["-W", "a.v", "-W", "a.h"],
        _ => &[],
    };
    let mut finding = "unchanged";
    stage.lay_out(case);
    let mut before = stage.tree();
    for query in ["--why", "--compdb=-", "--lint", LIGHT_QUERIES[(seed / 12 % 3) as usize]] {
        let status = stage.run(case, &[&[query], imagined].concat()).status;
        if !matches!((query, &status), (_, Status::Exited(0 | 2)) | ("--lint", Status::Exited(1))) {
            return Err(format!("{query} ended with {status}"));
        }
        let after = stage.tree();
        if after == before {
            continue;
        }
        let allowed = changed_by_reading(stage, case);
        if let Some(name) = changed(&before, &after).difference(&allowed).next() {
            return Err(format!("{query} {imagined:?} changed {}", name.display()));
        }
        finding = "changed as by reading the makefiles";
        stage.lay_out(case);
        before = stage.tree();
    }
    Ok(finding)
}

fn changed(before: &Tree, after: &Tree) -> BTreeSet<PathBuf> {
    let names = before.keys().chain(after.keys());
    names.filter(|&name| before.get(name) != after.get(name)).cloned().collect()
}

/// What ordinary runs on each makefile change, if they imagine nothing and have no goal to make.
fn changed_by_reading(stage: &Stage, case: &Case) -> BTreeSet<PathBuf> {
    let mut reading = Case { arguments: Vec::new(), ..case.clone() };
    let mut kept = "--eval=.PRECIOUS:".to_owned();
    let mut arguments = case.arguments.iter();
    while let Some(argument) = arguments.next() {
        match argument.as_str() {
            "-W" => drop(arguments.next()),
            "-o" | "-f" => {
                reading.arguments.extend([argument].into_iter().chain(arguments.next()).cloned())
            }
            imagined if imagined.starts_with("--what-if") || imagined == "-B" => {}
            letters if letters.len() == 3 && letters.starts_with('-') => {
                reading.arguments.push(letters.replace('n', "s"));
            }
            goal if !goal.starts_with('-') && !goal.contains('=') => kept += &format!(" {goal}"),
            _ => reading.arguments.push(argument.clone()),
        }
    }
    reading.arguments.retain(|it| !matches!(it.as_str(), "-n" | "-q" | "-t" | "--dry"));
    let mut in_sub_make = reading.clone();
    in_sub_make.arguments.retain(|it| !matches!(it.as_str(), "-f" | "./Makefile"));
    // How far make gets with its makefiles may depend on a race, and it keeps a goal that they need.
    let utmost = ["-k", &kept];
    let mut names = BTreeSet::new();
    for extra in [&[][..], &utmost] {
        let options = [extra, &["-o", "nothing", "nothing"]].concat();
        stage.lay_out(case);
        let before = stage.tree();
        stage.run(&reading, &options);
        for makefile in [["-f", "sub.mk"], ["-C", "sub"]] {
            stage.run(&in_sub_make, &[&makefile[..], &options].concat());
        }
        names.extend(changed(&before, &stage.tree()));
    }
    names
}
