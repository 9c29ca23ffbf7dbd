//! A target that is a command, and that a file of its name would keep from running.

use std::collections::BTreeMap;

use bstr::ByteSlice;

use crate::advice::{Edit, Effect, literal};
use crate::db::{Database, Target, TargetFlags, TargetId};
use crate::lint::commands::{Script, is_idle, is_make};
use crate::lint::conventions::Naming;
use crate::lint::finding::{Finding, Kind};
use crate::lint::makefiles::Makefiles;
use crate::os::files;
use crate::report::{quoted, some_of, unicode};
use crate::shell::Call;
use crate::text::path::split_directory;
use crate::text::{HashMap, HashSet, is_among, words};
use crate::tools::utilities::{is_action, is_action_of_tool};
use crate::written::outline::Rule;
use crate::written::values::spell_out;

pub fn check(makefiles: &Makefiles) -> Vec<Finding> {
    let db = makefiles.db;
    let (declared, ingredients) = (declared_phony(makefiles), ingredients(db));
    let mut by_rule = BTreeMap::<_, Vec<_>>::new();
    for id in db.targets.ids().filter(|&id| may_be_command(id, db)) {
        let target = &db.targets[id];
        let Some(rule) = makefiles.rule_at(target.location) else { continue };
        let header = makefiles.outline.rules[rule].header.bytes;
        let is_spelt = header.split(|byte| b" \t\n\\:".contains(byte)).any(|it| it == target.name);
        let naming = Naming::of(target.name);
        let is_command = match &target.recipe {
            _ if declared.contains(target.name) => false,
            _ if naming != Naming::Command && ingredients.contains(&id) => false,
            _ if naming != Naming::Command && needs_own_source(target, db) => false,
            Some(_) => recipe_is_command(target, naming, is_spelt, db),
            None => naming != Naming::Other && is_spelt && only_gathers(target, db),
        };
        if is_command {
            by_rule.entry(rule).or_default().push(id);
        }
    }
    let survey = Survey::of(db);
    let finding = |(rule, ids): (usize, Vec<_>)| {
        report(&makefiles.outline.rules[rule], &ids, &survey, makefiles)
    };
    by_rule.into_iter().map(finding).collect()
}

/// Facts that take a pass over all targets to work out.
#[derive(Default)]
struct Survey {
    /// For a target, a file that is remade when it changes.
    users: HashMap<TargetId, TargetId>,
    /// By the file and the line of a rule, how many targets it has.
    sizes: HashMap<Option<(&'static [u8], u32)>, usize>,
}

impl Survey {
    fn of(db: &Database) -> Self {
        let mut survey = Self::default();
        for (id, target) in db.targets.ids().map(|id| (id, &db.targets[id])) {
            *survey.sizes.entry(Self::rule_of(target)).or_default() +=
                usize::from(target.first_rule.is_none());
            if target.recipe.is_some()
                && !target.is(TargetFlags::PHONY)
                && Naming::of(target.name) != Naming::Command
            {
                survey.users.extend(
                    target.edges().filter(|it| !it.is_order_only()).map(|it| (it.target, id)),
                );
            }
        }
        survey
    }

    fn rule_of(target: &Target) -> Option<(&'static [u8], u32)> {
        target.location.map(|it| (it.file.name(), it.line))
    }
}

pub fn message(names: &[impl AsRef<[u8]>]) -> String {
    let quoted = some_of(names.iter().map(quoted));
    match names.len() {
        1 => format!("{quoted} is a command, but is not phony, so make takes it for a file"),
        _ => format!("{quoted} are commands, but are not phony, so make takes them for files"),
    }
}

fn report<'a>(
    rule: &Rule<'a>,
    ids: &[TargetId],
    survey: &Survey,
    makefiles: &Makefiles<'a>,
) -> Finding {
    let db = makefiles.db;
    let names: Vec<_> = ids.iter().map(|&id| db.targets[id].name).collect();
    let subject = names.join(&b' ');
    let fix = format!("add '.PHONY: {}'", unicode(&subject));
    let mut finding = rule.header.finding(Kind::NotPhony, &subject, message(&names), fix);
    let dated = ids.iter().filter(|&&id| files::identity(db.targets[id].name).is_some());
    if let Some(&user) = dated.filter_map(|id| survey.users.get(id)).next() {
        let reason =
            format!("with .PHONY, {} would be remade every time", quoted(db.targets[user].name));
        finding.advice.declined = Some(reason);
        return finding;
    }
    // In another branch of a conditional, the target may be a file.
    if makefiles.outline.alternatives(rule).is_some() && Naming::of(names[0]) != Naming::Command {
        return finding;
    }
    // Prefer the rule's own words, which stay right when a variable in them changes.
    let is_whole = survey.sizes[&Survey::rule_of(&db.targets[ids[0]])] == ids.len();
    let own_words = rule.sides().filter(|it| is_whole && it.0.bytes.contains(&b'$'));
    let words = match own_words {
        Some((targets, _)) => {
            Ok(unicode(targets.bytes.trim_end_with(|it| " \t&".contains(it)).trim_ascii()))
        }
        None => names
            .iter()
            .map(|it| literal(&unicode(it)))
            .collect::<Result<Vec<_>, _>>()
            .map(|it| it.join(" ")),
    };
    let effects = names.iter().map(|name| Effect::Phony(unicode(name)));
    match words {
        Ok(words) => finding.mended_by(Edit::phony(rule, &words), effects),
        Err(_) => finding,
    }
}

/// The names that `.PHONY` lists, also in branches that were not taken.
fn declared_phony<'a>(makefiles: &Makefiles<'a>) -> HashSet<&'a [u8]> {
    let headers = makefiles.outline.rules.iter().map(|rule| rule.header.bytes.trim_ascii_start());
    let lists = headers.filter_map(|it| it.strip_prefix(b".PHONY")?.split_once_str(":"));
    lists.flat_map(|it| words(it.1)).collect()
}

/// What is needed as a file or a directory: by a target with a suffix, or only for its existence.
fn ingredients(db: &Database) -> HashSet<TargetId> {
    let targets = db.targets.ids().map(|id| &db.targets[id]);
    let users = targets.filter(|it| !it.name.starts_with(b".") && !it.is(TargetFlags::PHONY));
    let edges = users
        .flat_map(|it| it.edges().filter(|edge| it.name.contains(&b'.') || edge.is_order_only()));
    edges.map(|edge| edge.target).collect()
}

/// Whether the target has a plain name, and nothing else makes its recipe run each time.
fn may_be_command(id: TargetId, db: &Database) -> bool {
    let target = &db.targets[id];
    let is_force = |id: TargetId| {
        let it = &db.targets[id];
        let is_empty = it.recipe.as_ref().is_none_or(|it| it.is_blank()) && !it.has_prerequisites();
        is_empty
            && it.is(TargetFlags::HAS_RULE | TargetFlags::PHONY)
            && !it.name.iter().skip(1).any(|&it| it == b'.')
    };
    target.is(TargetFlags::HAS_RULE)
        && !target.is(TargetFlags::PHONY)
        && target.name.find_byteset("./(%").is_none()
        && db.targets.first_rule(id) == id
        && (target.first_rule.is_none() || target.has_prerequisites())
        && !is_force(id)
        && !target.edges().any(|edge| is_force(edge.target))
}

fn is_source_of(name: &[u8], file: &[u8]) -> bool {
    file.strip_prefix(name).is_some_and(|it| is_among(".c .cc .cpp .o .rs .go .hs .ml", it))
}

fn needs_own_source(target: &Target, db: &Database) -> bool {
    target.edges().any(|edge| is_source_of(target.name, db.targets[edge.target].name))
}

/// Whether a target without a recipe only groups others: no built-in rule would link a program of its name.
fn only_gathers(target: &Target, db: &Database) -> bool {
    let has_source = |suffix: &str| {
        let name = [target.name, suffix.as_bytes()].concat();
        db.targets.find(&name).is_some() || files::regular_file_mtime(&name).is_some()
    };
    target.name == b"all"
        || ![".o", ".c", ".cc", ".cpp", ".sh"].into_iter().any(has_source)
            && !target.edges().any(|edge| db.targets[edge.target].name.ends_with(b".o"))
}

/// `is_spelt` says that the rule names the target literally, not through a reference.
fn recipe_is_command(target: &Target, naming: Naming, is_spelt: bool, db: &Database) -> bool {
    let (name, recipe) = (target.name, target.recipe.as_ref());
    let Some(text) = recipe.and_then(|it| spell_out(it.text, db)) else { return false };
    let text = ["$@", "$(@)", "${@}", "$(@F)"].iter().fold(text, |text, it| text.replace(it, name));
    let script = Script::new(&text, db);
    let Some(commands) = script.commands() else { return false };
    let is_name = |word: &[u8]| names_file(word, name);
    let first_word =
        |text| <[u8]>::split(text, |it| b" \t\n;&|)".contains(it)).find(|it| !it.is_empty());
    let mut outputs = text.split_str(">").skip(1).filter_map(first_word);
    if outputs.any(is_name) || commands.iter().any(|it| may_write(it, name, naming)) {
        return false;
    }
    // A function may hide the command that writes it.
    let mentions = |text: &[u8]| text.find_iter(name).count();
    let visible: usize = commands.iter().flat_map(|it| &it.words).map(|word| mentions(word)).sum();
    if naming != Naming::Command && mentions(&text) > visible {
        return false;
    }
    let enters = |it: &Call| {
        (is_make(it) || it.runs("cd"))
            && it.leading.iter().chain(it.arguments()).any(|it| is_name(it))
    };
    let only_acts = |it: &Call| {
        let is_of_tool =
            it.arguments().first().is_some_and(|name| is_action_of_tool(it.program(), name));
        is_idle(it) || !it.is_diverted() && (is_action(it.program()) || is_of_tool)
    };
    match naming {
        Naming::Command => true,
        _ if files::is_directory(name) && commands.iter().any(enters) => true,
        _ if !is_spelt => false,
        Naming::LikelyCommand => true,
        Naming::Other => {
            commands.iter().all(only_acts)
                && commands.iter().any(|it| !it.runs(": true false exit test [ cd"))
                // A rule that only fails stands in for a file that cannot be made here.
                && !commands.last().is_some_and(|it| it.runs("false exit"))
                && files::regular_file_mtime(name).is_none()
        }
    }
}

/// Whether `word` is the file `name`, or something in that directory.
fn names_file(word: &[u8], name: &[u8]) -> bool {
    let word = word.trim_with(|it| it == '"' || it == '\'');
    let word = word.rsplit_once_str("=").map_or(word, |it| it.1);
    let word = word.strip_prefix(b"-o").filter(|it| *it == name).unwrap_or(word);
    let rest = word.strip_prefix(b"./").unwrap_or(word).strip_prefix(name);
    rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(b"/") || rest == b".exe")
}

fn may_write(command: &Call, name: &[u8], naming: Naming) -> bool {
    let is_output = |pair: &[&[u8]]| match pair[0] {
        b"-o" | b"--output" if split_directory(pair[1]).1 == name && naming != Naming::Command => {
            true
        }
        _ if !names_file(pair[1], name) => false,
        b"-o" | b"--output" => true,
        _ if command.runs("touch mkdir") => true,
        _ if command.runs("cp mv ln install") => command.words.last() == Some(&pair[1]),
        _ if naming == Naming::Command || pair[1].contains(&b'/') => false,
        _ if is_idle(command) || is_make(command) || is_action(command.program()) => false,
        // These directories hold what the command reads.
        _ if is_among("test tests doc docs examples", name) => false,
        // In `cargo test` or `npm run build`, the name is that of a command.
        before => before != command.words[0] && !is_among("run compose mod", before),
    };

    command.words.windows(2).any(is_output)
        || !is_action(command.program())
            && !is_idle(command)
            && naming != Naming::Command
            && command.arguments().iter().any(|word| is_source_of(name, word))
}
