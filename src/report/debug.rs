//! `-d`, `--debug` and `--trace`: the engine's events in GNU Make's words.

use super::database::describe_rule;
use crate::db::{Database, MakefileRole, RuleId, TargetFlags, TargetId};
use crate::error::Outcome;
use crate::events::{
    Details, Event, Finding, Listener, ObjectStep, Phase, Scene, SearchStep, Spelling, Step,
};
use crate::exec::JobStep;
use crate::fs::Mtime;
use crate::options::{Debug, Options};
use crate::os::process::Exit;
use crate::os::streams::Stream;
use crate::states::States;
use crate::text::{VarName, restore_bytes, show};
use crate::verdict::{Change, Excuse, Facts, Reason, Relation, Verdict};

#[derive(Default)]
pub struct DebugPrinter {
    is_remaking_makefiles: bool,
}

/// A line, and the topics of `--debug` that ask for it.
type Remark = Option<(Debug, String)>;

macro_rules! remark {
    ($($topic:ident)|+, $($text:tt)*) => { Some(($(Debug::$topic)|+, format!($($text)*))) };
}

impl Listener for DebugPrinter {
    fn is_interested(&self, options: &Options) -> bool {
        !(options.debug - Debug::PRINT).is_empty()
    }

    fn details(&self, options: &Options) -> Details {
        let mut details = Details::empty();
        details.set(Details::SEARCH, options.debug.contains(Debug::IMPLICIT));
        details.set(Details::VISITS, !(options.debug - Debug::PRINT - Debug::WHY).is_empty());
        details
    }

    fn hear(&mut self, event: Event, scene: &mut Scene) {
        let Scene { db, states, options, .. } = *scene;
        let is_muted = self.is_remaking_makefiles && !options.debug.contains(Debug::MAKEFILES);
        let depth = match event {
            Event::Walk { depth, .. }
            | Event::Verdict { depth, .. }
            | Event::Search { depth, .. } => depth,
            _ => 0,
        };
        let remark = match event {
            Event::Phase(phase) => self.phase(phase, db, options),
            _ if is_muted => None,
            Event::Reading { name, role, may_set_default_goal } => {
                reading(name, role, may_set_default_goal)
            }
            Event::SkippedByteOrderMark(name) => {
                let name = name.map_or("buffer".to_owned(), |name| format!("'{}'", show(name)));
                remark!(BASIC, "Skipping UTF-8 BOM in makefile {name}")
            }
            Event::ExportLoop(name) => export_loop(db, name),
            Event::Object { file, step } => object(file, step),
            Event::Walk { target, step, .. } => walk(db, target, step),
            Event::Verdict { target, facts, verdict, .. } => {
                comparisons(db, target, facts).for_each(|remark| print(remark, depth + 1, scene));
                print(grounds(db, target, facts, verdict), depth, scene);
                conclusion(db, target, verdict)
            }
            Event::Starting { target, reason, newer } => trace(db, states, target, reason, newer),
            Event::Search { name, step, .. } => search(db, name, step),
            Event::Job { target, step } => job(db, target, step),
            _ => None,
        };
        print(remark, depth, scene);
    }
}

fn print(remark: Remark, depth: usize, Scene { options, console, .. }: &mut Scene) {
    let Some((topics, text)) = remark.filter(|it| options.debug.intersects(it.0)) else { return };
    let line = format!("{:depth$}{text}\n", "");
    match topics.contains(Debug::WHY) {
        true => console.write(Stream::Out, &restore_bytes(&line)),
        // These lines are not held back by `-O`, and do not cause an "Entering directory" line.
        false => console.write_directly(Stream::Out, &restore_bytes(&line)),
    }
}

impl DebugPrinter {
    fn phase(&mut self, phase: Phase, db: &Database, options: &Options) -> Remark {
        match phase {
            Phase::Reading => remark!(BASIC, "Reading makefiles..."),
            Phase::UsingJobserver(auth) => {
                remark!(VERBOSE | JOBS, "Using jobserver controller {}", show(auth))
            }
            Phase::UsingOutputLock(lock) => {
                remark!(VERBOSE, "Using output-sync mutex {}", show(lock))
            }
            Phase::Shuffling => remark!(BASIC, "Enabled shuffle mode: {}", options.shuffle?),
            Phase::RemakingMakefiles => {
                self.is_remaking_makefiles = true;
                remark!(BASIC, "Updating makefiles....")
            }
            Phase::SkippingMakefile(target) => {
                let name = show(db.targets[target].name);
                remark!(VERBOSE, "Makefile '{name}' might loop; not remaking it.")
            }
            Phase::MakefilesRemade => {
                self.is_remaking_makefiles = false;
                None
            }
            Phase::Restarting { count, arguments } => {
                remark!(BASIC, "Re-executing[{count}]: {}", show(&arguments.join(&b' ')))
            }
            Phase::MakingGoals => remark!(BASIC, "Updating goal targets...."),
            Phase::RemovingIntermediates => remark!(BASIC, "Removing intermediate files..."),
            Phase::Ending => None,
        }
    }
}

fn reading(name: &[u8], role: MakefileRole, may_set_default_goal: bool) -> Remark {
    let notes = [
        (!may_set_default_goal, " (no default goal)"),
        (role.uses_include_path(), " (search path)"),
        (role.is_optional(), " (don't care)"),
        (matches!(role, MakefileRole::Included(_)), " (no ~ expansion)"),
    ];
    let notes: String =
        notes.into_iter().filter_map(|(applies, note)| applies.then_some(note)).collect();
    remark!(VERBOSE, "Reading makefile '{}'{notes}...", show(name))
}

fn export_loop(db: &Database, name: VarName) -> Remark {
    let location = db.variables.global(name).and_then(|variable| variable.location);
    let place = location.map_or_else(|| "(null):0".to_owned(), |at| at.to_string());
    let name = show(db.spelling(name));
    remark!(VERBOSE, "{place}: not recursively expanding {name} to export to shell function")
}

fn object(file: &[u8], step: ObjectStep) -> Remark {
    let file = show(file);
    match step {
        ObjectStep::Loading { symbol } => {
            remark!(VERBOSE, "Loading symbol {} from {file}", show(symbol))
        }
        ObjectStep::Unavailable(reason) => remark!(BASIC, "{}", show(reason)),
        ObjectStep::Loaded => remark!(VERBOSE, "Loaded shared object {file}"),
        ObjectStep::Unloading => remark!(VERBOSE, "Unloading shared object {file}"),
    }
}

fn walk(db: &Database, id: TargetId, step: Step) -> Remark {
    let name = show(db.targets[id].name);
    match step {
        Step::Considering => remark!(VERBOSE, "Considering target file '{name}'."),
        Step::Pruned => remark!(VERBOSE, "Pruning file '{name}'."),
        Step::AlreadyDone(Outcome::Success) => {
            remark!(VERBOSE, "File '{name}' was considered already.")
        }
        Step::AlreadyDone(_) => {
            remark!(VERBOSE, "Recently tried and failed to update file '{name}'.")
        }
        Step::StillRunning => remark!(VERBOSE, "Still updating file '{name}'."),
        Step::Missing => remark!(BASIC, "File '{name}' does not exist."),
        Step::PeerMissing(peer) => {
            let peer = show(db.targets[peer].name);
            remark!(BASIC, "Grouped target peer '{peer}' of file '{name}' does not exist.")
        }
        Step::UsingDefaultRecipe => remark!(IMPLICIT, "Using default recipe for '{name}'."),
        Step::PrerequisitesVisited => {
            remark!(VERBOSE, "Finished prerequisites of target file '{name}'.")
        }
        Step::WaitingForPrerequisites => {
            remark!(VERBOSE, "The prerequisites of '{name}' are being made.")
        }
        Step::GivingUp => remark!(VERBOSE, "Giving up on target file '{name}'."),
        Step::RecipeRunning => remark!(VERBOSE, "Recipe of '{name}' is being run."),
        Step::Remade(Outcome::Success) => {
            remark!(BASIC, "Successfully remade target file '{name}'.")
        }
        Step::Remade(Outcome::OutOfDate) => {
            remark!(BASIC, "Target file '{name}' needs to be remade under -q.")
        }
        Step::Remade(Outcome::Failure) => remark!(BASIC, "Failed to remake target file '{name}'."),
    }
}

fn comparisons(db: &Database, id: TargetId, facts: &Facts) -> impl Iterator<Item = Remark> {
    let name = show(db.targets[id].name);
    facts.inputs.iter().filter(|_| !facts.age.is_missing()).map(move |input| {
        let (topic, verb) = match facts.relation(input) {
            Relation::OrderOnly => (Debug::VERBOSE, format!("is order-only for target '{name}'")),
            Relation::Missing => (Debug::BASIC, format!("of target '{name}' does not exist")),
            Relation::Newer => (Debug::BASIC, format!("is newer than target '{name}'")),
            Relation::Older => (Debug::VERBOSE, format!("is older than target '{name}'")),
            Relation::Altered => (Debug::BASIC, format!("is not what '{name}' was built from")),
            Relation::Touched => (Debug::BASIC, format!("is still what '{name}' was built from")),
        };
        Some((topic, format!("Prerequisite '{}' {verb}.", show(db.targets[input.target].name))))
    })
}

/// The line for a reason that the comparisons with the prerequisites do not show.
fn grounds(db: &Database, id: TargetId, facts: &Facts, verdict: Verdict) -> Remark {
    let name = show(db.targets[id].name);
    match verdict {
        _ if facts.is_unconditional() => {
            remark!(BASIC, "Target '{name}' is double-colon and has no prerequisites.")
        }
        Verdict::Fresh(Excuse::NothingChanged) => {
            remark!(VERBOSE, "No recipe for '{name}' and no prerequisites actually changed.")
        }
        Verdict::Stale(Reason::Changed(change)) => {
            remark!(BASIC, "Making '{name}' because {}.", describe_change(change))
        }
        Verdict::Stale(Reason::AlwaysMake) => {
            remark!(VERBOSE, "Making '{name}' due to always-make flag.")
        }
        _ => None,
    }
}

fn describe_change(change: Change) -> &'static str {
    match change {
        Change::Unfinished => "its last job never ended",
        Change::Failed => "its last job failed",
        Change::Prerequisites => "its list of prerequisites changed",
        Change::Shell => "its shell changed",
        Change::Recipe => "its recipe changed",
        Change::Exported => "an exported variable changed",
    }
}

fn conclusion(db: &Database, id: TargetId, verdict: Verdict) -> Remark {
    let target = &db.targets[id];
    let name = show(target.name);
    let found_as = Some(show(target.key())).filter(|_| target.key() != target.name);
    match (verdict, found_as) {
        (Verdict::Fresh(_), None) => remark!(VERBOSE, "No need to remake target '{name}'."),
        (Verdict::Fresh(_), Some(path)) => {
            remark!(VERBOSE, "No need to remake target '{name}'; using VPATH name '{path}'.")
        }
        (Verdict::Stale(_), None) => remark!(BASIC, "Must remake target '{name}'."),
        (Verdict::Stale(_), Some(path)) => {
            remark!(BASIC, "Must remake target '{name}'.\n  Ignoring VPATH name '{path}'.")
        }
    }
}

fn search(db: &Database, name: &[u8], step: SearchStep) -> Remark {
    let (name, rule) = (show(name), |rule: RuleId| describe_rule(db, &db.rules[rule]));
    let text = match step {
        SearchStep::Started => format!("Looking for an implicit rule for '{name}'."),
        SearchStep::StartedForMember => {
            format!("Looking for archive-member implicit rule for '{name}'.")
        }
        SearchStep::NoneForMember => format!("No archive-member implicit rule found for '{name}'."),
        SearchStep::RuleInUse(id) => {
            format!("Avoiding implicit rule recursion for rule '{}'.", rule(id))
        }
        SearchStep::TryingRule { rule: id, stem } => {
            format!("Trying pattern rule '{}' with stem '{}'.", rule(id), show(stem))
        }
        SearchStep::TryingChains => "Trying harder.".to_owned(),
        SearchStep::TryingMentionedFiles => {
            format!("Searching for a compatibility rule for '{name}'.")
        }
        SearchStep::Prerequisite { rule: id, name, spelling, finding } => {
            prerequisite(&rule(id), name, spelling, finding)
        }
        SearchStep::Found(id) => format!("Found implicit rule '{}' for '{name}'.", rule(id)),
        SearchStep::NotFound => format!("No implicit rule found for '{name}'."),
    };
    Some((Debug::IMPLICIT, text))
}

fn prerequisite(rule: &str, name: &[u8], spelling: Spelling, finding: Finding) -> String {
    let name = show(name);
    let kind = if spelling == Spelling::Literal { "rule" } else { "implicit" };
    match finding {
        Finding::KnownImpossible => {
            format!("Rejecting rule '{rule}' due to impossible {kind} prerequisite '{name}'.")
        }
        Finding::Trying => format!("Trying {kind} prerequisite '{name}'."),
        Finding::OughtToExist => format!("'{name}' ought to exist."),
        Finding::Exists => format!("Found '{name}'."),
        Finding::MentionAccepted => format!("Using compatibility rule '{rule}' due to '{name}'."),
        Finding::OnlyMentioned => {
            format!("Prerequisite '{name}' of rule '{rule}' does not qualify as ought to exist.")
        }
        Finding::OnSearchPath(path) => {
            format!("Found prerequisite '{name}' as VPATH '{}'.", show(path))
        }
        Finding::SeekingRule { is_explicit: true } => {
            format!("Looking for a rule with explicit file '{name}'.")
        }
        Finding::SeekingRule { .. } => {
            format!("Looking for a rule with intermediate file '{name}'.")
        }
        Finding::NoRule => {
            format!("Rejecting rule '{rule}' due to impossible prerequisite '{name}'.")
        }
        Finding::Absent => format!("Not found '{name}'."),
    }
}

fn job(db: &Database, id: TargetId, step: JobStep) -> Remark {
    // GNU Make shows an address here, which only serves to tell jobs apart.
    let (job, name) = (format!("{:#x}", id.index() + 1), show(db.targets[id].name));
    match step {
        JobStep::NeedsToken { has_children } => {
            let verb = if has_children { "have" } else { "don't have" };
            remark!(JOBS, "Need a job token; we {verb} children")
        }
        JobStep::GotToken => remark!(JOBS, "Obtained token for child {job} ({name})."),
        JobStep::Launched(pid) => {
            remark!(JOBS, "Putting child {job} ({name}) PID {pid} on the chain.")
        }
        JobStep::Awaited(pid) => remark!(JOBS, "Live child {job} ({name}) PID {pid} "),
        JobStep::CommandEnded(pid, Exit::SUCCESS) => {
            remark!(JOBS, "Reaping winning child {job} PID {pid} ")
        }
        JobStep::CommandEnded(pid, _) => remark!(JOBS, "Reaping losing child {job} PID {pid} "),
        JobStep::Retired(pid) => remark!(JOBS, "Removing child {job} PID {pid} from chain."),
        JobStep::ReleasedToken => remark!(JOBS, "Released token for child {job} ({name})."),
        _ => None,
    }
}

fn trace(db: &Database, states: &States, id: TargetId, reason: Reason, newer: &[u8]) -> Remark {
    let target = &db.targets[id];
    let missing = target.edges().filter(|it| states[it.target].time == Some(Mtime::Missing));
    let missing: Vec<_> = missing.map(|it| db.targets[it.target].name).collect();
    let cause = match (reason, newer) {
        // `-W` can give even a phony target a time, and so another reason.
        _ if target.is(TargetFlags::PHONY) => b"target is .PHONY".to_vec(),
        (Reason::Missing, _) if states[id].time == Some(Mtime::Missing) => {
            b"target does not exist".to_vec()
        }
        (Reason::Changed(change), _) => describe_change(change).into(),
        (_, []) if missing.is_empty() => b"unknown reasons".to_vec(),
        (_, []) => missing.join(&b' '),
        _ => newer.to_vec(),
    };
    let location = target.recipe.as_ref()?.location;
    let place = location.map_or_else(|| "<builtin>".to_owned(), |at| at.to_string());
    remark!(WHY, "{place}: update target '{}' due to: {}", show(target.name), show(&cause))
}
