//! The options of the environment and the command line, and those that act at once.

use super::answers::{Notes, start_notes};
use super::engine::Engine;
use super::environment::make_level;
use super::fixed_path::enter_fixed_path;
use super::invocation::Invocation;
use super::query::prepare_query;
use super::report_names::expand_tildes;
use crate::db::{Flavor, Origin};
use crate::error::{Problem, Result, Status, Stop};
use crate::eval::Evaluator;
use crate::options::{self, Debug, Fixing, Parsed, Source, Switches, Topic};
use crate::os::streams::Stream;
use crate::os::{describe, system, temporary};
use crate::text::path::join;
use crate::text::{VarName, restore_bytes, show};

/// Returns what a query will note while the makefiles are read.
pub(super) fn take_arguments(
    engine: &mut Engine,
    invocation: &mut Invocation,
) -> Result<Option<Notes>> {
    invocation.origin = system::working_directory().ok();
    temporary::complaints().iter().for_each(|complaint| engine.eval.console.warn(complaint));
    if engine.eval.db.variables.global(VarName::GNUMAKEFLAGS).is_some() {
        take_variable(&mut engine.eval, invocation, VarName::GNUMAKEFLAGS)?;
        engine.eval.db.provide("GNUMAKEFLAGS", b"", Flavor::Simple, Origin::Environment);
    }
    take_variable(&mut engine.eval, invocation, VarName::MAKEFLAGS)?;
    if engine.eval.db.variables.global(VarName::RMAKEFLAGS).is_some() {
        take_variable(&mut engine.eval, invocation, VarName::RMAKEFLAGS)?;
    }

    enter_fixed_path(&mut engine.eval, invocation)?;
    let notes = start_notes(engine, invocation);
    let inherited_jobs = engine.eval.options.jobs.take();
    let eval = &mut engine.eval;
    let default_depth = eval.options.extensions.graph_depth;
    let usual_audit = eval.options.extensions.audit.clone();
    let mut parsed =
        eval.apply_arguments(invocation.arguments.get(1..).unwrap_or_default(), Source::User)?;
    // Whoever gives it alone wants a picture, and would get a build.
    if eval.options.extensions.graph_depth != default_depth && !eval.options.is_query() {
        parsed.bad_values.push("the '--graph-depth' option needs '--graph'".to_owned());
    }
    let extensions = &eval.options.extensions;
    if extensions.audit != usual_audit
        && extensions.query.is_some()
        && !extensions.has_journal(Topic::Query)
    {
        eval.console.warn("warning: '--audit' is ignored, since a question runs no recipe");
    }
    // Whoever gives `-n` or `-q` wants no file to change.
    if eval.options.has(Switches::DRY_RUN | Switches::QUESTION) {
        eval.options.extensions.advice.fixing.iter_mut().for_each(|it| *it = Fixing::Diff);
    }
    parsed.bad_values.extend(eval.options.extensions.check_advice().err());
    invocation.command = parsed.command.take();
    invocation.given_jobs = eval.options.jobs;
    eval.options.jobs = invocation.given_jobs.or(inherited_jobs);
    let speaker = invocation.arguments.first().cloned().unwrap_or_default();
    refuse_mistakes(&mut engine.eval, invocation, &parsed, &speaker)?;
    engine.eval.options.resolve()?;

    let options = &engine.eval.options;
    if options.has(Switches::HELP) {
        return Err(usage(&mut engine.eval, invocation, Status::Success));
    }
    if options.has(Switches::VERSION) {
        show_version(&mut engine.eval, invocation);
        return Err(Box::new(Stop::Exit(Status::Success)));
    }
    expand_tildes(&mut engine.eval)?;
    prepare_query(&mut engine.eval)?;
    if engine.eval.options.debug.contains(Debug::BASIC) {
        show_version(&mut engine.eval, invocation);
    }
    if let Some(artifact) = engine.eval.options.extensions.artifact {
        engine.eval.console.write_directly(Stream::Out, artifact.render().as_bytes());
        return Err(Box::new(Stop::Exit(Status::Success)));
    }
    // What make has said so far has no level, even in a sub-make.
    engine.eval.console.level = make_level();
    engine.eval.resolve_options()?;
    change_directory(&mut engine.eval, invocation)?;
    name_program(&mut engine.eval, invocation);
    Ok(notes)
}

fn take_variable(eval: &mut Evaluator, invocation: &mut Invocation, name: VarName) -> Result {
    let mut parsed = eval.apply_variable(name, Source::User)?;
    if parsed.command.is_some() {
        parsed.bad_values = vec!["the '--run' option belongs on the command line".into()];
    }
    // GNU Make names no culprit for its own variables.
    let speaker: &[u8] = if name == VarName::RMAKEFLAGS { b"RMAKEFLAGS" } else { b"" };
    refuse_mistakes(eval, invocation, &parsed, speaker)
}

fn refuse_mistakes(
    eval: &mut Evaluator,
    invocation: &mut Invocation,
    parsed: &Parsed,
    speaker: &[u8],
) -> Result {
    if parsed.mistakes.is_empty() && parsed.bad_values.is_empty() {
        return Ok(());
    }
    let console = &mut eval.console;
    for mistake in &parsed.mistakes {
        console.write(Stream::Err, &restore_bytes(&format!("{}: {mistake}\n", show(speaker))));
    }
    parsed.bad_values.iter().for_each(|complaint| console.warn(complaint));
    Err(usage(eval, invocation, Status::Failure))
}

fn usage(eval: &mut Evaluator, invocation: &mut Invocation, status: Status) -> Box<Stop> {
    if eval.options.has(Switches::VERSION) {
        show_version(eval, invocation);
        eval.console.line(&[]);
    }
    let console = &mut eval.console;
    let stream = if status == Status::Success { Stream::Out } else { Stream::Err };
    let text = options::usage(show(&console.program));
    console.write(stream, &restore_bytes(&text));
    Box::new(Stop::Exit(status))
}

pub(super) fn show_version(eval: &mut Evaluator, invocation: &mut Invocation) {
    if std::mem::replace(&mut invocation.has_shown_version, true) {
        return;
    }
    let prefix = if eval.options.has(Switches::PRINT_DATABASE) { "# " } else { "" };
    let text = options::version().map(|line| format!("{prefix}{line}\n")).concat();
    eval.console.write_directly(Stream::Out, text.as_bytes());
}

/// `$(MAKE)` must still work after a recipe changes directory.
fn name_program(eval: &mut Evaluator, invocation: &Invocation) {
    let mut program = invocation.arguments.first().cloned().unwrap_or_else(|| b"make".to_vec());
    if let Some(origin) =
        invocation.origin.as_ref().filter(|_| program.contains(&b'/') && program[0] != b'/')
    {
        program = join(origin, &program);
    }
    let db = &mut eval.db;
    db.provide("MAKE_COMMAND", &program, Flavor::Simple, Origin::Default);
    db.provide("MAKE", b"$(MAKE_COMMAND)", Flavor::Recursive, Origin::Default);
}

fn change_directory(eval: &mut Evaluator, invocation: &Invocation) -> Result {
    let mut here = invocation.origin.clone();
    eval.console.directory = here.clone();
    for name in eval.options.directories.clone() {
        let name = eval.expand_tilde(&name)?;
        if let Err(error) = system::change_directory(&name) {
            // Nothing is held back yet, so the directory is named as without `-O`.
            eval.stop_syncing();
            return Err(Problem::io(&name, error).into());
        }
        eval.disk.forget();
        here = None;
    }
    let complain = |error: &_| eval.console.warn(format_args!("getcwd: {}", describe(error)));
    let here = here.or_else(|| system::working_directory().inspect_err(complain).ok());
    let name = here.as_deref().unwrap_or_default();
    eval.db.provide("CURDIR", name, Flavor::Simple, Origin::Makefile);
    eval.console.directory = here;
    Ok(())
}
