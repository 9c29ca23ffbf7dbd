//! How far a run's entry reaches: to other variables, other users and other checkouts.
//!
//! The entry depends on all three, unless every program of the run has a *profile* in `tools`, which says what the
//! program uses.

use std::collections::BTreeSet;

use bstr::{BString, ByteSlice};

use super::inputs::InputStates;
use super::run::WatchedRun;
use crate::cache::disk::Project;
use crate::cache::format::{Fact, InputState};
use crate::cache::hit::{ON_THE_WAY, facts};
use crate::os::files;
use crate::os::observe::{Details, Touched, Uses};
use crate::os::status::start_of;
use crate::shell;
use crate::text::path::{absolute, split_directory};
use crate::text::{HashSet, fits_any, show};
use crate::tools::profile::{self, PathUse};
use crate::tools::shells::{self, Script};
use crate::tools::{Program, compilers, generators, loader};

/// What the programs of a run use, if each of them has a profile.
pub struct Reach {
    patterns: BTreeSet<BString>,
    /// The variables that its shell commands name.
    named: BTreeSet<Vec<u8>>,
    path: PathUse,
    /// Why the checkout's path counts, as the end of a sentence about that path.
    cause: String,
}

impl Reach {
    /// The error is the name of a program that has no profile, or of a variable that makes the profiles unreliable.
    pub fn of(run: &WatchedRun) -> Result<Self, BString> {
        let (patterns, named, cause) = Default::default();
        let mut reach = Self { patterns, named, path: PathUse::Hidden, cause };
        reach.add_patterns(profile::OF_ALL);
        if let Some(name) = steering_variable(run) {
            return Err(name);
        }
        for program in &run.trace.programs {
            let path = reach.add_program(program, run).ok_or_else(|| program.name())?;
            reach.raise(path, || format!("{} may write down", show(program.name())));
        }
        if run.trace.files.iter().any(|it| compilers::is_time_zone(&it.path)) {
            reach.add_patterns(profile::OF_DATES);
        }
        Ok(reach)
    }

    fn add_patterns(&mut self, list: &str) {
        self.patterns.extend(list.split(' ').filter(|it| !it.is_empty()).map(BString::from));
    }

    pub fn raise(&mut self, path: PathUse, cause: impl FnOnce() -> String) {
        if path > self.path {
            (self.path, self.cause) = (path, cause());
        }
    }

    fn add_program(&mut self, program: &Program, run: &WatchedRun) -> Option<PathUse> {
        let project = run.project();
        if start_of(&program.path)?.starts_with(b"#!") {
            return self.add_libtool(&program.path, program, project);
        }
        let profile = profile::of(program, project.0).filter(|_| !project.holds(&program.path))?;
        self.add_patterns(profile.variables);
        if !shells::is_bourne(program.name()) {
            return Some(profile.path);
        }
        let (text, arguments) = match shells::script(&program.arguments)? {
            Script::File(words) => {
                return self.add_libtool(
                    &absolute(&words[0], &program.directory),
                    program,
                    project,
                );
            }
            Script::Text(text, arguments) => (text, arguments),
        };
        let options = program.arguments[1..].iter().take_while(|it| *it != text);
        shells::are_mild_options(&Vec::from_iter(options.map(Vec::as_slice))).then_some(())?;
        let needs = shell::needs(text, project.0).filter(|_| {
            program.arguments.ends_with(std::slice::from_ref(text)) && arguments.is_empty()
        })?;
        self.named.extend(needs.variables);
        Some(if needs.uses_path { PathUse::Shown } else { PathUse::Hidden })
    }

    /// Libtool is the only script that has a profile.
    fn add_libtool(&mut self, path: &[u8], program: &Program, project: Project) -> Option<PathUse> {
        (split_directory(path).1 == b"libtool").then_some(())?;
        let script = files::read_if_regular(path, 4 << 20)?.bytes;
        generators::is_libtool(&script).then_some(())?;
        let names = shell::named_variables(&script).into_iter();
        self.patterns.extend(names.filter(|it| it[0].is_ascii_uppercase()).map(BString::from));
        self.patterns.extend((b'a'..=b'z').chain([b'_']).map(|it| BString::from([it, b'*'])));
        self.add_patterns(shells::VARIABLES);
        let has = |text: &[u8]| program.arguments.iter().any(|it| it.contains_str(text));
        Some(if has(b"--mode=compile") && !has(project.0) {
            PathUse::Hidden
        } else {
            PathUse::Shown
        })
    }

    /// Finds the ways other than its programs in which a run can depend on the checkout's path.
    pub fn look_at_files(&mut self, run: &WatchedRun, states: &InputStates) {
        let project = run.project();
        let is_above = |path: &[u8]| Project(path).holds(project.0) && path != project.0;
        let leads_here = |file: &Touched| {
            files::real_path(&file.path).is_some_and(|it| project.holds(&it) || is_above(&it))
        };
        let binds = |(file, state): &&(&Touched, InputState)| match state {
            InputState::Link { target } if target.contains_str(project.0) => true,
            InputState::Link { .. } if !project.holds(&file.path) => leads_here(file),
            _ if *file.path == *project.0 && file.details.contains(Details::LEFT) => true,
            _ if project.holds(&file.path) => file.details.contains(Details::FULL_NAME),
            _ => is_above(&file.path) && !is_glanced_at(file),
        };
        if let Some((file, _)) = states.iter().find(binds) {
            self.raise(PathUse::Shown, || format!("{ON_THE_WAY} '{}'", show(&run.name(file))));
        }
    }

    /// `is_silent` if the run is a compilation that has printed nothing.
    pub fn into_facts(mut self, run: &WatchedRun, is_silent: bool) -> Vec<Fact> {
        if !is_silent {
            self.add_patterns(profile::OF_MESSAGES);
        }
        let (job, project) = (run.job, run.project());
        let variables = Fact::Variables(Vec::from_iter(std::mem::take(&mut self.patterns)));
        let named = std::mem::take(&mut self.named);
        let values = named.iter().filter_map(|it| Some((&it[..], job.environment.get(it)?)));
        let mut values = values.chain(facts::variables(&variables, job, run.setting));
        if let Some((name, _)) = values.find(|it| it.1.contains_str(project.0)) {
            self.raise(PathUse::Shown, || format!("is in the variable {}", show(name)));
        }
        drop(values);
        let mut all = vec![variables];
        all.extend(named.into_iter().map(|it| Fact::Variable(it.into())));
        all.extend(searched_programs(run));
        all.extend(match self.path {
            PathUse::Hidden => None,
            PathUse::Mapped => Some(Fact::MappedCheckout),
            PathUse::Shown => Some(Fact::Checkout(self.cause.into())),
        });
        all
    }
}

/// The facts of a run in which this program has no profile.
pub fn of_unknown(program: &[u8]) -> Vec<Fact> {
    let cause = format!("{} could use, since no profile covers its command", show(program));
    vec![Fact::Checkout(cause.into()), Fact::AllVariables, Fact::User]
}

/// Whether a run has only seen that a folder is there, as programs do that work out their directory.
pub fn is_glanced_at(file: &Touched) -> bool {
    (Uses::LOOKED | Uses::LINK_READ).contains(file.uses)
}

/// A variable of the run that makes known programs behave in unknown ways.
fn steering_variable(run: &WatchedRun) -> Option<BString> {
    let (environment, text) = (&run.job.environment, run.job.command_text());
    let steers = |name: &[u8]| fits_any(profile::STEERING, name);
    let is_called = |name| shells::exported_function(name).is_some_and(|it| text.contains_str(it));
    let set = environment.iter().filter(|it| !it.1.is_empty()).map(|it| it.0);
    let set = set.filter(|&name| steers(name) || is_called(name));
    let is_bash_set_up =
        run.may_have_run_bash() && environment.lasting_value(shells::START_VARIABLE).is_some();
    let words =
        shell::loose_words(&text, b"=").filter(|it| steers(it) || *it == shells::START_VARIABLE);
    let mut all = set.chain(words).chain(is_bash_set_up.then_some(shells::START_VARIABLE));
    all.next().map(BString::from)
}

/// Facts that replace the value of `PATH`: which program it gives for each name that may have been looked for.
fn searched_programs(run: &WatchedRun) -> Vec<Fact> {
    let path = run.job.environment.get(b"PATH");
    let Some(path) = path.filter(|it| it.split_str(":").all(|it| it.starts_with(b"/"))) else {
        return vec![Fact::Variable("PATH".into())];
    };
    let real = |it: &[u8]| files::real_path(it).unwrap_or_else(|| absolute(it, b""));
    let folders: HashSet<_> =
        path.split_str(":").map(|it| [&real(it), &b"/"[..]].concat()).collect();
    let files = run.trace.files.iter().map(|it| split_directory(&it.path));
    let names = files.filter(|it| folders.contains(it.0) && !loader::is_library_name(it.1));
    names.map(|it| Fact::Program(it.1.into())).collect()
}
