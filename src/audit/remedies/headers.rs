//! Having the compiler list each object's headers, which mends all that are missing and stays right.

use bstr::ByteSlice;
use glob::{MatchOptions, Pattern};

use super::advisor::{Advisor, Candidate};
use super::links::Link;
use super::prerequisites::wrapped;
use super::texts::recipe_line;
use crate::advice::{Edit, Effect, Plan, Proposal, Spelled, Step, literal};
use crate::os::files;
use crate::report::unicode;
use crate::shell::all_commands;
use crate::text::path::{absolute, split_directory, split_suffix, strip_dot_slash};
use crate::text::{HashSet, distinct, grouped, is_among};
use crate::tools::compilers::{self, HEADER_LISTING};
use crate::written::outline::{Rule, words_of};

const VARIABLE: &str = "DEP_FILES";

/// How an object is compiled.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Compiling {
    Plainly,
    /// The compiler already writes a dependency file, but no makefile includes it.
    WithList,
}

/// The recipe of some objects. `None` stands for the built-in ones.
type Recipe = Option<&'static Rule<'static>>;

pub fn propose(links: &[Link], advisor: &mut Advisor) {
    let (mut wanted, mut recipes) = (Vec::new(), Vec::<(usize, Recipe)>::new());
    for link in links {
        let make = link.need.target.make;
        let Ok(plan) = advisor.plan(make) else { continue };
        if let Some(step) = plan.steps.get(&link.target.name).filter(|it| is_for_header(link, it)) {
            wanted.push(link);
            let recipe = (make, recipe_of(make, step, advisor));
            recipes.extend(
                (!recipes.iter().any(|it| it.0 == make && is_same(it.1, recipe.1)))
                    .then_some(recipe),
            );
        }
    }
    // A make that shares an edited recipe will write dependency files too, so it should include them.
    let shares = |make: usize, &(owner, recipe): &(usize, Recipe), advisor: &Advisor| {
        let read = &advisor.workshop.start(make).makefiles;
        make == owner || recipe.is_some_and(|it| read.contains(&it.header.source.path))
    };
    let mut candidates = Vec::new();
    for make in 0..advisor.build.makes.len() {
        let own: Vec<_> =
            recipes.iter().filter(|it| shares(make, it, advisor)).map(|it| it.1).collect();
        let links: Vec<_> =
            wanted.iter().copied().filter(|it| it.need.target.make == make).collect();
        candidates
            .extend((!own.is_empty()).then(|| for_make(make, &own, &links, advisor)).flatten());
    }
    advisor.submit(candidates);
}

fn is_for_header(link: &Link, step: &Step) -> bool {
    let name = &link.prerequisite.name;
    link.need.read.is_some()
        && !link.may_be_listed
        && compilers::is_header_name(name.as_bytes())
        && compiling(&link.target.name, step).is_some()
        && !step.commands.iter().flat_map(|it| it.split(' ')).any(|word| word == name)
}

fn recipe_of(make: usize, step: &Step, advisor: &Advisor) -> Recipe {
    advisor.texts.rule(make, step.recipe.as_ref())
}

fn is_same(one: Recipe, other: Recipe) -> bool {
    let place = |it: Recipe| it.map(|rule| rule.header.place());
    place(one) == place(other)
}

/// `None` unless the recipe has GCC or Clang compile one source to its target, in a way that the
/// options are known to suit.
fn compiling(target: &str, step: &Step) -> Option<Compiling> {
    let calls: Vec<_> = step.commands.iter().flat_map(|it| all_commands(it.as_bytes())).collect();
    let [call] = Vec::from_iter(calls.iter().filter(|it| is_known_compiler(it.program())))[..]
    else {
        return None;
    };
    let words = call.arguments();
    let is_source = |word: &&&[u8]| is_among(".c .cc .cpp .cxx .C", split_suffix(word).1);
    let [source] = Vec::from_iter(words.iter().filter(is_source))[..] else { return None };
    let named = words.windows(2).rfind(|it| it[0] == b"-o").map(|it| it[1].to_vec());
    let object =
        named.unwrap_or_else(|| [split_suffix(split_directory(source).1).0, b".o"].concat());
    let has = |option: &str| words.contains(&option.as_bytes());
    let is_unusual = |word: &&[u8]| {
        ["-M", "-Wp,-M", "-isystem", "-idirafter"].iter().any(|it| word.starts_with_str(it))
            && !is_among("-MMD -MD -MP", word)
    };
    let is_usual = has("-c")
        && target.ends_with(".o")
        && object == target.as_bytes()
        && !words.iter().any(is_unusual)
        && !calls.iter().any(|it| it.runs("cd"));
    is_usual
        .then(|| if has("-MMD") || has("-MD") { Compiling::WithList } else { Compiling::Plainly })
}

/// Whether a command gives a sub-make a compiler that may not take the options, as a bootstrap does.
fn names_other_compiler(command: &str) -> bool {
    let values = command
        .split_whitespace()
        .filter_map(|it| it.strip_prefix("CC=").or(it.strip_prefix("CXX=")));
    let mut programs = values.map(|it| it.trim_matches(['"', '\'']).as_bytes());
    programs.any(|it| !it.is_empty() && !is_known_compiler(it))
}

fn is_known_compiler(program: &[u8]) -> bool {
    is_among("cc c++ gcc g++ clang clang++", compilers::tool_name(program))
}

fn list_of(object: &str) -> String {
    format!("{}.d", object.trim_end_matches(".o"))
}

fn for_make(
    make: usize,
    recipes: &[Recipe],
    links: &[&Link],
    advisor: &mut Advisor,
) -> Option<Candidate> {
    let (plan, main) = (advisor.plan(make).ok()?, advisor.texts.main(make).ok()?);
    let path_of = |object: &str| absolute(list_of(object).as_bytes(), plan.directory.as_bytes());
    let mut proposal = Proposal { make: Some(make), ..Proposal::default() };
    let (mut objects, mut written, mut lines) = (Vec::new(), HashSet::default(), Vec::new());
    for (name, step) in &plan.steps {
        let recipe = recipe_of(make, step, advisor);
        let Some(how) =
            compiling(name, step).filter(|_| recipes.iter().any(|&it| is_same(it, recipe)))
        else {
            continue;
        };
        objects.push(plan.spell(name).ok()?);
        if how == Compiling::WithList {
            written.insert(name.as_str());
            continue;
        }
        proposal.effects.push(Effect::WritesDependencies(name.clone()));
        match recipe {
            Some(rule) => proposal.edits.push(add_options(rule)?),
            // Only the built-in rules that compile use `OUTPUT_OPTION`, and nobody sets it on the command line.
            None => lines = vec![format!("OUTPUT_OPTION += {HEADER_LISTING}")],
        }
    }
    // A file of that name is a source, such as one for D or DTrace.
    let is_taken =
        |object: &str| !written.contains(object) && files::identity(&path_of(object)).is_some();
    if objects.is_empty()
        || objects.iter().any(|it| is_taken(&it.name))
        || main.text().bytes.contains_str(VARIABLE)
        // A match-anything rule would be tried for each dependency file that is missing.
        || advisor.texts.has_catch_all(make)
        || plan.steps.values().flat_map(|it| &it.commands).any(|it| names_other_compiler(it))
    {
        return None;
    }
    let words = cover(&objects, &plan, &is_taken);
    let is_one_object =
        |word: &String| objects.iter().any(|it| it.text == *word) && word.ends_with(".o");
    lines.push(match words.iter().all(is_one_object) {
        true => format!(
            "{VARIABLE} ={}",
            wrapped(10, &Vec::from_iter(words.iter().map(|it| list_of(it))))
        ),
        // Any other file in a list would be read as a makefile.
        false => format!(
            "{VARIABLE} = $(patsubst %.o,%.d,$(filter %.o,{}))",
            wrapped(40, &words).trim_start()
        ),
    });
    lines.push(format!("-include $({VARIABLE})"));
    if plan.exports_everything {
        let names =
            lines.iter().filter_map(|it| it.split(' ').next()).filter(|it| *it != "-include");
        lines.push(format!("unexport {}", Vec::from_iter(names).join(" ")));
    }
    proposal.edits.push(Edit::append(main, &lines.join("\n")));
    if let Some(edit) = clean_up(make, &objects, &plan, advisor) {
        proposal.edits.push(edit);
        proposal.effects.push(Effect::Command { target: "clean".into(), start: "rm -f".into() });
    }
    proposal.edits = distinct(proposal.edits);
    for (object, links) in grouped(links.iter().map(|it| (&it.target.name, it))) {
        let names = [object].into_iter().chain(links.iter().map(|it| &it.prerequisite.name));
        let names = names.map(|it| literal(it).ok()).collect::<Option<Vec<_>>>()?;
        let rule = format!("{}: {}\n", names[0], names[1..].join(" "));
        proposal.foreseen.push((path_of(object), rule.into_bytes()));
    }
    proposal.effects.extend(links.iter().map(|it| it.effect()));
    let grants = links.iter().map(|it| (it.task, it.plain_lines(advisor.build))).collect();
    Some(Candidate { proposal, grants })
}

/// Adds the options that write a dependency file after the recipe's `-c`, or else after its `$<` or `$@`.
fn add_options(rule: &Rule) -> Option<Edit> {
    let lines =
        rule.recipe.iter().filter(|it| !it.bytes.contains_str("echo") || rule.recipe.len() == 1);
    let words: Vec<_> = lines.flat_map(|&line| words_of(line)).collect();
    let last = |text: &str| words.iter().rfind(|it| it.bytes == text.as_bytes());
    let word = last("-c").or(last("$<")).or(last("$@"))?;
    Some(Edit::replace(word.end(), &format!(" {HEADER_LISTING}")))
}

/// Words that stand for all the objects. The makefile's own lists are preferred, since they will also hold objects that
/// are added later.
fn cover(objects: &[Spelled], plan: &Plan, is_taken: &dyn Fn(&str) -> bool) -> Vec<String> {
    let (mut left, mut words): (Vec<_>, _) = (objects.iter().collect(), Vec::new());
    let is_usable = |names: &[String]| !names.iter().any(|it| it.ends_with(".o") && is_taken(it));
    loop {
        let lists = plan.spellings.lists().iter().filter(|it| is_usable(&it.1));
        let gain = |names: &[String]| {
            let names: HashSet<_> = names.iter().collect();
            (
                left.iter().filter(|it| names.contains(&it.name)).count(),
                std::cmp::Reverse(names.len()),
            )
        };
        let Some((text, names)) =
            lists.rev().max_by_key(|it| gain(&it.1)).filter(|it| gain(&it.1).0 > 0)
        else {
            return words.into_iter().chain(left.iter().map(|it| it.text.clone())).collect();
        };
        left.retain(|it| !names.contains(&it.name));
        words.push(text.clone());
    }
}

/// Has `clean` remove the new files, unless it does that already.
fn clean_up(make: usize, objects: &[Spelled], plan: &Plan, advisor: &Advisor) -> Option<Edit> {
    let step = plan.steps.get("clean")?;
    let rule = advisor.texts.rule(make, step.rule.as_ref()).filter(|it| it.has_recipe_below())?;
    let scripts = step.commands.iter().map(|it| all_commands(it.as_bytes()));
    let calls: Vec<_> =
        scripts.filter(|calls| !calls.iter().any(|it| it.runs("cd"))).flatten().collect();
    let options = MatchOptions { require_literal_separator: true, ..MatchOptions::new() };
    let is_removed = |name: &str| {
        let mut words = calls.iter().filter(|it| it.runs("rm")).flat_map(|it| it.arguments());
        words.any(|word| {
            let word = unicode(strip_dot_slash(word));
            let pattern = Pattern::new(word.trim_end_matches('/'));
            let mut ends = name.match_indices('/').map(|it| it.0).chain([name.len()]);
            pattern.is_ok_and(|it| ends.any(|end| it.matches_with(&name[..end], options)))
        })
    };
    let is_done = objects.iter().all(|it| is_removed(&list_of(&it.name)));
    let sign = if rule.recipe[0].bytes.starts_with(b"@") { "@" } else { "" };
    (!is_done).then(|| {
        Edit::insert(rule.recipe[0], &recipe_line(rule, &format!("{sign}rm -f $({VARIABLE})")))
    })
}
