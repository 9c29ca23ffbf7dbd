//! The facts and the inputs that an entry is given: all that must be the same for a hit.

use std::collections::BTreeSet;

use bstr::BString;

use super::inputs::{self, InputStates};
use super::reach::{self, Reach};
use super::run::WatchedRun;
use super::unseen::Unseen;
use super::vouched;
use crate::cache::disk::Project;
use crate::cache::format::{Effect, Fact, Input, InputState, Mode, Output};
use crate::cache::hit::facts;
use crate::os::observe::{Details, Touched, Uses};
use crate::text::path::split_directory;
use crate::text::show;
use crate::tools::profile::{self, PathUse};
use crate::tools::{compilers, loader};

/// What a look at the results of a run has shown.
pub struct Left<'a> {
    pub outputs: &'a [Output],
    pub is_silent: bool,
    pub holds_path: bool,
    pub is_stamped: bool,
    pub times: Vec<Fact>,
}

pub fn of(
    run: &WatchedRun,
    states: &InputStates,
    unseen: Unseen,
    left: Left,
) -> (BTreeSet<Fact>, Vec<Input>) {
    let Unseen { facts: mut all, mentioned, holder_of_path, .. } = unseen;
    // The entry of a `$(shell)` goes to no other machine, so the profiles of its programs (see `reach`) gain nothing.
    let reach = if run.job.is_shell() { Err("$(shell)".into()) } else { Reach::of(run) };
    let project = run.project();
    let has_profiles = reach.is_ok();
    // Exactly what such a run does is known, so a laptop can use the entry of a CI runner.
    let is_plain_compilation = has_profiles && run.job.is_compilation();
    let has_no_messages = is_plain_compilation && left.is_silent;
    match reach {
        Ok(mut reach) => {
            let links_here = |it: &Output| matches!(&it.effect, Effect::Link { target } if target.starts_with(b"/"));
            if left.holds_path || left.outputs.iter().any(links_here) {
                reach.raise(PathUse::Shown, || "is in its output".into());
            }
            if let Some(name) = holder_of_path {
                reach.raise(PathUse::Shown, || format!("may come from '{}'", show(&name)));
            }
            if run.seen.facts.iter().any(|it| matches!(it, Fact::Checkout(_))) {
                reach.raise(PathUse::Shown, || "its compiler has used".into());
            }
            reach.look_at_files(run, states);
            all.extend(reach.into_facts(run, has_no_messages));
        }
        Err(program) => all.extend(reach::of_unknown(&program).into_iter().chain(mentioned)),
    }
    if left.is_stamped || !left.times.is_empty() {
        all.extend([Fact::User, Fact::Variable(compilers::DATE_VARIABLE.into())]);
    }
    // Only its owner may set the mode or the time of a file.
    let needs_owner =
        |it: &&Touched| it.before.is_some() && it.early.intersects(Uses::MODE_SET | Uses::TIME_SET);
    all.extend(run.trace.files.iter().find(needs_owner).map(|_| Fact::User));
    let usual = Mode::FOR_FILES.masked(run.setting.umask);
    let has_usual_modes = left.outputs.iter().all(|it| match it.effect {
        Effect::File { mode, .. } => mode == usual,
        _ => it.effect == Effect::Removed,
    });
    all.extend(left.times.into_iter().chain([Fact::Architecture]));
    all.extend((!has_profiles || !left.is_silent).then_some(Fact::Output));
    all.extend((!is_plain_compilation || !has_usual_modes).then_some(Fact::Umask));
    all.extend((run.job.has_terminal() && !left.is_silent).then_some(Fact::Width));
    let libraries = libraries(run);
    let counts = |file: &Touched| {
        let path = &*file.path;
        let is_above = Project(path).holds(project.0) && path != project.0;
        !(run.preprocessed.contains(path)
            || (libraries.is_some() && path == loader::INDEX)
            || (has_profiles && is_above && reach::is_glanced_at(file))
            || (has_no_messages && profile::is_for_messages(path) && !project.holds(path)))
    };
    let mut inputs = inputs::list(run, states, counts);
    if is_plain_compilation {
        // Without a folder that it needs, the preprocessor or the restore fails.
        let is_folder = |it: &Input| matches!(it.state, InputState::Folder { .. });
        inputs.retain(|it| !is_folder(it) || it.path.starts_with(b"/"));
    }
    all.extend(libraries);
    if run.job.is_vouched() {
        vouched::amend_facts(&mut all, run, states);
    }
    (all, inputs)
}

/// A fact to replace the dynamic loader's index as an input, if only the loader has read that file.
fn libraries(run: &WatchedRun) -> Option<Fact> {
    let index = run.trace.files.iter().find(|it| *it.path == *loader::INDEX)?;
    facts::library_index().filter(|_| !index.details.contains(Details::AS_DATA))?;
    // The loader looks for the file of each name that it is asked for, listed or not.
    let names = run.trace.files.iter().map(|it| split_directory(&it.path).1);
    let names: BTreeSet<_> = names.filter(|it| loader::is_library_name(it)).collect();
    Some(Fact::Libraries(names.into_iter().map(BString::from).collect()))
}
