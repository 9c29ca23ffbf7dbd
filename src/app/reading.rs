//! Reading the makefiles, with all that comes just before and after.

use super::engine::Engine;
use super::environment::describe_self;
use super::invocation::Invocation;
use super::parallel::settle_jobs;
use crate::db::{Export, Flavor, Makefile, MakefileRole, Origin, TargetId, catalogue};
use crate::error::{Outcome, Problem, Result, check_interrupt};
use crate::eval::{Evaluator, Pretending};
use crate::events::{Event, Phase};
use crate::fs::Mtime;
use crate::limits;
use crate::options::{OutputSync, Source, Switches};
use crate::os::{describe, files, temporary};
use crate::states::{Progress, TargetState};
use crate::text::path::DEFAULT_MAKEFILES;
use crate::text::{VarName, show, words};

pub(super) fn read_makefiles(engine: &mut Engine, invocation: &mut Invocation) -> Result {
    let eval = &mut engine.eval;
    if matches!(eval.options.output_sync, OutputSync::Line | OutputSync::Target) {
        eval.console.capture = eval.new_capture();
    }
    store_stdin(eval, invocation)?;
    describe_self(eval);
    let built_ins_before = add_built_ins(eval)?;
    let jobs_before = eval.options.jobs;
    let mut evaluations = eval.options.evaluations.clone().into_iter();
    let read = evaluations.try_for_each(|text| eval.read_text(&text)).and_then(|()| read_all(eval));
    // One that could not be opened counts as missing, whatever the cause.
    for Makefile { target, error, .. } in &eval.db.makefiles {
        engine.tables.states[*target].time = error.is_some().then_some(Mtime::Missing);
    }
    read?;

    eval.apply_variable(VarName::GNUMAKEFLAGS, Source::AfterReading)?;
    eval.db.provide("GNUMAKEFLAGS", b"", Flavor::Simple, Origin::Override);
    eval.apply_variable(VarName::MAKEFLAGS, Source::AfterReading)?;
    eval.resolve_options()?;
    remove_built_ins(eval, built_ins_before);
    settle_jobs(engine, invocation, jobs_before);
    Ok(())
}

/// Standard input can be read only once, so it is kept in a file in case of a restart.
fn store_stdin(eval: &mut Evaluator, invocation: &mut Invocation) -> Result {
    let options = &mut eval.options;
    let mut dashes = options.makefiles.iter_mut().filter(|name| *name == b"-");
    if let Some(name) = dashes.next() {
        if dashes.next().is_some() {
            return Err(Problem::StdinTwice.into());
        }
        let mut text = Vec::new();
        let read = files::read_to_end(std::io::stdin(), &mut text, limits::MAKEFILE_SIZE);
        check_interrupt()?;
        read.map_err(|error| Problem::io(b"standard input", error))?;
        let file = temporary::File::holding(&text).map_err(|error| {
            eval.console.warn(temporary::failure(&error));
            Problem::StdinNotStored
        })?;
        *name = file.name().to_vec();
        invocation.stored_stdin = Some(file);
    } else if let Some(name) = &options.stored_stdin {
        invocation.stored_stdin = temporary::File::adopt(name).ok();
    }
    Ok(())
}

/// Applies `-o`, and settles the file that holds standard input, which no rule may remake.
pub(super) fn assume_old_files(engine: &mut Engine, invocation: &Invocation) -> Result {
    let eval = &mut engine.eval;
    let stdin = invocation.stored_stdin.as_ref().map(|file| file.name().to_vec());
    for name in eval.options.old_files.clone().into_iter().chain(stdin) {
        let id = assumed_file(eval, &name)?;
        assume_old(&mut engine.tables.states[id]);
    }
    Ok(())
}

/// The walk takes such a target for made, and nothing is remade because of it.
pub(super) fn assume_old(state: &mut TargetState) {
    (state.time, state.progress) = (Some(Mtime::VeryOld), Progress::Done(Outcome::Success));
}

/// Applies `-W`.
pub(super) fn assume_new_files(engine: &mut Engine) -> Result {
    let eval = &mut engine.eval;
    for name in eval.options.new_files.clone() {
        let id = assumed_file(eval, &name)?;
        engine.tables.states[id].time = Some(Mtime::VeryNew);
    }
    Ok(())
}

/// `-o` and `-W` leave the written rules of a `::` target alone.
fn assumed_file(eval: &mut Evaluator, name: &[u8]) -> Result<TargetId> {
    let id = eval.enter_argument(name)?;
    Ok(eval.db.targets.enter_with_new_rule(eval.db.targets[id].key()))
}

/// Returns which of `-r` and `-R` were in force.
fn add_built_ins(eval: &mut Evaluator) -> Result<Switches> {
    eval.options.imply_no_built_in_rules();
    eval.update_include_path()?;
    eval.publish_arguments();
    eval.publish_makeflags(Pretending::PassedOn);
    eval.db.variables.export_global(VarName::MAKEFLAGS, Export::Always);
    eval.db.variables.export_global(VarName::MFLAGS, Export::Always);
    let has_rules = !eval.options.has(Switches::NO_BUILTIN_RULES);
    eval.db.set_built_in_suffixes(if has_rules { catalogue::SUFFIXES } else { "" });
    if !eval.options.has(Switches::NO_BUILTIN_VARIABLES) {
        eval.db.add_built_in_variables();
    }
    eval.db.targets.enter(b".DEFAULT");
    eval.db.provide(".DEFAULT_GOAL", b"", Flavor::Simple, Origin::Makefile);
    Ok(eval.options.switches)
}

/// A makefile may have added `-r` or `-R` to `MAKEFLAGS`.
fn remove_built_ins(eval: &mut Evaluator, before: Switches) {
    eval.options.imply_no_built_in_rules();
    let added = eval.options.switches - before;
    if added.contains(Switches::NO_BUILTIN_RULES) {
        eval.db.set_built_in_suffixes("");
    }
    if added.contains(Switches::NO_BUILTIN_VARIABLES) {
        eval.db.remove_built_in_variables();
    }
}

fn read_all(eval: &mut Evaluator) -> Result {
    eval.db.provide("MAKEFILE_LIST", b"", Flavor::Simple, Origin::Makefile);
    eval.announce(Event::Phase(Phase::Reading));
    for name in words(&eval.value_of(VarName::MAKEFILES)?) {
        let name = eval.expand_tilde(name)?;
        eval.read_makefile(&name, MakefileRole::Preloaded)?;
    }
    let mut names = eval.options.makefiles.clone();
    if names.is_empty() {
        let default = DEFAULT_MAKEFILES.into_iter().find(|name| eval.disk.exists(name));
        names.extend(default.map(Vec::from));
    }
    for name in &names {
        let (name, position) = (eval.expand_tilde(name)?, eval.db.makefiles.len());
        eval.read_makefile(&name, MakefileRole::Main)?;
        if let Some(error) = &eval.db.makefiles[position].error {
            eval.console.warn(format_args!("{}: {}", show(&name), describe(error)));
        }
    }
    // A rule may yet make one of them, by checking it out of RCS for instance.
    for name in DEFAULT_MAKEFILES.into_iter().filter(|_| names.is_empty()) {
        let (target, role) = (eval.db.targets.enter(name), MakefileRole::Absent);
        eval.db.makefiles.push(Makefile { target, role, requested_at: None, error: None });
    }
    Ok(())
}
