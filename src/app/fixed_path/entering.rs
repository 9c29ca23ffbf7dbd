//! Choosing the path, starting the make that works there, and ending as it does.

use std::io;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use rustix::process::geteuid;

use super::moving::Move;
use crate::app::engine::refuse;
use crate::app::invocation::Invocation;
use crate::app::project::{default_project, real_folder};
use crate::console::Console;
use crate::error::{Result, Status};
use crate::eval::Evaluator;
use crate::options::{Options, Placement, Source, Switches, USUAL_FIXED_PATH};
use crate::os::child_make::{self, Passing};
use crate::os::namespace::{self, MountPoint, Provision, past_paths};
use crate::os::process::Exit;
use crate::os::streams::{self, Stream, Tee};
use crate::os::{describe, files, signals, system};
use crate::text::path::{absolute, as_path};
use crate::text::path_change::PathChange;
use crate::text::{VarName, show};
use crate::tools::launchers;

/// Returns only if this make is to do the work itself. To be called before the command line takes
/// effect, since an assignment in it may run a command.
pub(in crate::app) fn enter_fixed_path(eval: &mut Evaluator, invocation: &Invocation) -> Result {
    let Some(options) = options_if_wanted(eval, invocation) else { return Ok(()) };
    // If these cannot be found, the usual stages say so.
    let Some(origin) = &invocation.origin else { return Ok(()) };
    let Some((directory, project)) = find_project(eval, &options, origin)? else { return Ok(()) };
    let given = options.extensions.fixed_path.as_deref().unwrap_or_default();
    let path = without_links(given);
    // A sub-make that has lost `RMAKEFLAGS` may find a project that is only a part of the real one.
    if path == project || (as_path(&directory).starts_with(as_path(&path)) && is_mounted(&path)) {
        return Ok(());
    }
    let is_usual = given == USUAL_FIXED_PATH.as_bytes();
    let provision = if is_usual { Provision::Imagined } else { Provision::Borrowed };
    let point = claim(&path, &project, provision).map_err(|error| {
        let problem = format!("'--fixed-path' cannot use '{}': {}", show(given), describe(&error));
        let advice = "name an empty or missing folder outside the project with '--fixed-path=PATH'";
        refuse(eval, &problem, &[advice.into()])
    })?;
    if path != USUAL_FIXED_PATH.as_bytes() {
        past_paths::add(as_path(&project), &path);
    }
    let flags = eval.value_of(VarName::RMAKEFLAGS)?;
    let step = Move::new(PathChange { from: project, to: path }, origin, &directory);
    let result = run_inside(&step, &point, invocation, &flags, &mut eval.console);
    drop(point);
    match result {
        Ok(Exit::Code(code)) => std::process::exit(code),
        Ok(Exit::Killed { signal, .. }) => signals::die_of(signal),
        Err(error) => {
            // This is how Linux says that no further namespace is allowed.
            let is_limit = error.kind() == io::ErrorKind::StorageFull;
            eval.console.warn(format_args!(
                "warning: going on at the real path, since '--fixed-path' got no namespace ({}); \
                 allow user namespaces, or check the project out at '{}'",
                if is_limit { "none is allowed".into() } else { describe(&error) },
                show(given)
            ));
            eval.options.extensions.placement = Some(Placement::Refused);
            Ok(())
        }
    }
}

/// The options as they will be, if they ask for a build at a fixed path that has yet to be entered.
fn options_if_wanted(eval: &Evaluator, invocation: &Invocation) -> Option<Options> {
    let (arguments, inherited) = (invocation.arguments.get(1..)?, &eval.options.extensions);
    let may_be_wanted = inherited.fixed_path.is_some()
        || arguments.iter().any(|it| it.starts_with(b"--fixed-path"));
    if !may_be_wanted {
        return None;
    }
    let mut options = eval.options.clone();
    let parsed = options.apply(arguments, Source::User);
    let extensions = &options.extensions;
    let is_about_make =
        options.has(Switches::HELP | Switches::VERSION) || extensions.artifact.is_some();
    let is_wanted = extensions.fixed_path.is_some() && extensions.placement.is_none();
    let is_correct = parsed.mistakes.is_empty() && parsed.bad_values.is_empty();
    (is_wanted && is_correct && !is_about_make).then_some(options)
}

/// The real paths of the directory that `-C` leads to, and of the project.
fn find_project(
    eval: &mut Evaluator,
    options: &Options,
    origin: &[u8],
) -> Result<Option<(Vec<u8>, Vec<u8>)>> {
    let mut directory = PathBuf::from(as_path(origin));
    for name in &options.directories {
        directory.push(as_path(&eval.expand_tilde(name)?));
    }
    Ok(real_folder(&directory).ok().and_then(|real| {
        let project = match &options.extensions.project {
            Some(given) => real_folder(&directory.join(as_path(given))).ok()?,
            None => default_project(&real),
        };
        Some((real, project))
    }))
}

/// The path that programs will be told, of which only a first part may exist.
fn without_links(path: &[u8]) -> Vec<u8> {
    let path = PathBuf::from(as_path(&absolute(path, b"/")));
    let real = path.ancestors().find_map(|existing| {
        let rest = path.strip_prefix(existing).ok()?;
        Some(existing.canonicalize().ok()?.iter().chain(rest).collect())
    });
    real.unwrap_or(path).into_os_string().into_vec()
}

fn is_mounted(path: &[u8]) -> bool {
    path == USUAL_FIXED_PATH.as_bytes() && files::is_directory(path)
        || past_paths::of(as_path(path)).iter().any(|it| it == path)
}

fn claim(path: &[u8], project: &[u8], provision: Provision) -> io::Result<MountPoint> {
    let (path, project) = (as_path(path), as_path(project));
    for (inner, outer, relation) in [(path, project, "lies in"), (project, path, "holds")] {
        if inner.starts_with(outer) {
            let project = project.display();
            return Err(io::Error::other(format!("it {relation} the project '{project}'")));
        }
    }
    if path.starts_with("/proc") {
        return Err(io::Error::other("it would hide the processes"));
    }
    MountPoint::new(path, provision)
}

/// Fails only if nothing has been started.
fn run_inside(
    step: &Move,
    point: &MountPoint,
    invocation: &Invocation,
    flags: &[u8],
    console: &mut Console,
) -> io::Result<Exit> {
    let mut make = step.command(&invocation.arguments, flags)?;
    let (tee, sinks) = Tee::changing(console.destinations(), &step.change.reversed())?;
    // No editor reads a device, and recipes must notice one that is full or closed.
    if !streams::is_plain_device(console.destinations().out) {
        make.stdout(sinks.descriptor(Stream::Out).try_clone_to_owned()?);
    }
    if !streams::is_plain_device(console.destinations().err) {
        make.stderr(sinks.descriptor(Stream::Err).try_clone_to_owned()?);
    }
    // In a user namespace, a real change of owner fails in a way that fakeroot does not expect.
    if !geteuid().is_root() || system::environment_variable(launchers::FAKEROOT_VARIABLE).is_some()
    {
        make.env(launchers::FAKEROOT_PRETENDS_OWNERS, "1");
    }
    drop(sinks);
    let started = namespace::spawn(make, &step.change.from, point, &step.start());
    let exit = started.map(|make| child_make::wait_for(make, Passing::All));
    // A reader that has stalled must not keep the user from ending this.
    signals::stop_deferring();
    let (printed, exit) = (tee.finish_unless_stopped(), exit?);
    // A server, such as that of sccache, would work on these files for the next checkout too.
    if let Some(id) =
        namespace::process_left(&step.change.from, &step.change.to).filter(|_| !exit.is_killed())
    {
        console.warn(format_args!(
            "warning: process {id} goes on with this checkout at the fixed path; \
             if it is a server for builds, stop it before you build another checkout"
        ));
    }
    if printed.has_lost_output && !exit.is_killed() {
        console.warn("write error: stdout");
        return Ok(Exit::Code(Status::OutOfDate as i32));
    }
    Ok(exit)
}
