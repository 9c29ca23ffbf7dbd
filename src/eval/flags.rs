//! Applying the command line, and passing it on to sub-makes in `MAKEFLAGS`.

use std::io;
use std::rc::Rc;

use super::evaluator::Evaluator;
use super::state::Pretending;
use crate::console::DirectoryNotice;
use crate::db::{Flavor, Found, Modes, Origin, Site, TargetFlags, TargetId};
use crate::error::{Problem, Result};
use crate::options::{OutputSync, Parsed, Source, Switches, makeflags};
use crate::os::streams::{Capture, StandIn};
use crate::os::temporary;
use crate::syntax::assignment::Assignment;
use crate::text::{VarName, WordWriter};

const ASSIGNMENTS: &str = "-*-command-variables-*-";
const EVALUATIONS: &str = "-*-eval-flags-*-";

impl Evaluator {
    /// Applies options, assignments and goals. Returns what was wrong with the options.
    pub fn apply_arguments(&mut self, arguments: &[Vec<u8>], source: Source) -> Result<Parsed> {
        let mut parsed = self.options.apply(arguments, source);
        self.db.variables.environment_overrides = self.options.has(Switches::ENVIRONMENT_OVERRIDES);
        self.update_directory_notice();
        for operand in std::mem::take(&mut parsed.operands) {
            self.apply_operand(&operand, source)?;
        }
        if source != Source::User {
            parsed.bad_values.iter().for_each(|complaint| self.console.warn(complaint));
        }
        Ok(parsed)
    }

    /// Applies the arguments that a variable such as `MAKEFLAGS` holds.
    pub fn apply_variable(&mut self, name: VarName, source: Source) -> Result<Parsed> {
        let mut value = Vec::new();
        self.reference(name, &mut value)?;
        let arguments = makeflags::split(&value);
        self.apply_arguments(&arguments, source)
    }

    /// To be called once the options have changed.
    pub fn resolve_options(&mut self) -> Result {
        self.options.resolve()?;
        self.poll_listeners();
        self.update_directory_notice();
        Ok(())
    }

    /// A temporary file that holds output back, if `-O` asks for that. If the file cannot be made,
    /// make warns and goes on without `-O`.
    pub fn new_capture(&mut self) -> Option<Rc<Capture>> {
        if self.options.output_sync == OutputSync::None {
            return None;
        }
        let shows_progress = self.options.extensions.shows_progress;
        let stand_in = if shows_progress { StandIn::Terminal } else { StandIn::File };
        Capture::new(stand_in).map(Rc::new).inspect_err(|error| self.give_up_syncing(error)).ok()
    }

    fn give_up_syncing(&mut self, error: &io::Error) {
        self.console.warn(temporary::failure(error));
        self.console.warn("cannot open output-sync lock file, suppressing output-sync.");
        self.stop_syncing();
    }

    /// Goes on without `-O`. Sub-makes still inherit it.
    pub fn stop_syncing(&mut self) {
        self.options.output_sync = OutputSync::None;
        self.update_directory_notice();
    }

    fn update_directory_notice(&mut self) {
        self.console.notice_prefix =
            if self.options.has(Switches::PRINT_DATABASE) { "# " } else { "" };
        self.console.notice = match self.options.output_sync {
            _ if !self.options.names_directory(self.console.level) => DirectoryNotice::Never,
            // `--progress` implies `-O`, which would otherwise put two directory lines around the
            // output of every job.
            _ if self.options.extensions.shows_progress => DirectoryNotice::Once,
            OutputSync::Line | OutputSync::Target => DirectoryNotice::EachCapture,
            _ => DirectoryNotice::Once,
        };
    }

    fn apply_operand(&mut self, operand: &[u8], source: Source) -> Result {
        let origin = match source {
            Source::AfterReading => Origin::Environment,
            Source::Makefile => Origin::Makefile,
            Source::User => Origin::CommandLine,
            Source::Override => Origin::Override,
        };
        let Some(assignment) = Assignment::parse(operand) else {
            return if source == Source::User { self.add_goal(operand) } else { Ok(()) };
        };
        if let Some(id) = self.assign(assignment, Site::global(origin, None))? {
            let name = self.db.variables[id].name;
            let place = self.command_variables.len();
            self.command_variables.entry(name).or_insert(place);
        }
        Ok(())
    }

    fn add_goal(&mut self, name: &[u8]) -> Result {
        if name.is_empty() || name == b"-" {
            return Ok(());
        }
        let goal = self.enter_argument(name)?;
        self.db.targets[goal].flags |= TargetFlags::GOAL;
        self.goals.push(goal);
        let (name, site) = (self.db.targets[goal].name, Site::global(Origin::Default, None));
        self.add_to_list(VarName::MAKECMDGOALS, name, Flavor::Simple, site)
    }

    /// The target that a command-line argument names.
    pub fn enter_argument(&mut self, name: &[u8]) -> Result<TargetId> {
        if name.is_empty() {
            return Err(Problem::EmptyFileName.into());
        }
        let name = self.expand_tilde(name)?;
        Ok(self.db.targets.enter(&name))
    }

    /// A makefile has assigned `MAKEFLAGS`, which takes effect at once.
    pub(super) fn reread_makeflags(&mut self, source: Source) -> Result {
        // `MAKEFLAGS` may itself hold an assignment to `MAKEFLAGS`.
        if std::mem::replace(&mut self.reader.is_rereading_flags, true) {
            return Ok(());
        }
        let applied = self.apply_variable(VarName::MAKEFLAGS, source);
        self.reader.is_rereading_flags = false;
        applied?;
        self.resolve_options()?;
        self.update_include_path()?;
        self.publish_makeflags(self.pretending);
        Ok(())
    }

    /// Defines the variables through which `MAKEFLAGS` refers to assignments and `--eval`.
    pub fn publish_arguments(&mut self) {
        let (mut assignments, mut evaluations) = (Vec::new(), Vec::new());
        let mut list = WordWriter::new(&mut assignments);
        let mut names: Vec<_> =
            self.command_variables.iter().map(|(&name, &at)| (at, name)).collect();
        names.sort_unstable();
        for variable in names.iter().rev().filter_map(|it| self.db.variables.global(it.1)) {
            let out = list.begin();
            makeflags::quote(self.db.spelling(variable.name), out);
            out.extend_from_slice(if variable.flavor == Flavor::Simple { b":=" } else { b"=" });
            makeflags::quote(variable.value(), out);
        }
        let mut list = WordWriter::new(&mut evaluations);
        for text in &self.options.evaluations {
            makeflags::quote(&[b"--eval=", &text[..]].concat(), list.begin());
        }
        if !assignments.is_empty() {
            self.db.provide(ASSIGNMENTS, &assignments, Flavor::Simple, Origin::Automatic);
            let reference = b"${-*-command-variables-*-}";
            self.db.provide("MAKEOVERRIDES", reference, Flavor::Recursive, Origin::Default);
        }
        if !evaluations.is_empty() {
            self.db.provide(EVALUATIONS, &evaluations, Flavor::Simple, Origin::Automatic);
        }
    }

    /// Sets `MAKEFLAGS` and `MFLAGS` from the options.
    pub fn publish_makeflags(&mut self, pretending: Pretending) {
        self.pretending = pretending;
        let withheld = match pretending {
            Pretending::PassedOn => Switches::empty(),
            Pretending::Withheld if self.options.is_query() => {
                Switches::PRETEND | Switches::ALWAYS_MAKE
            }
            Pretending::Withheld => Switches::PRETEND,
        };
        let mut flags = makeflags::render(&self.options, withheld);
        let mflags = makeflags::as_mflags(&flags);
        self.db.provide("MFLAGS", &mflags, Flavor::Recursive, Origin::Environment);
        if !self.options.evaluations.is_empty() {
            flags.extend(format!(" $({EVALUATIONS})").bytes());
        }
        // A makefile can empty `MAKEOVERRIDES` to keep the assignments from sub-makes. POSIX has no
        // such variable, so under `.POSIX` it is bypassed.
        let is_posix = self.db.is(Modes::POSIX);
        let assignments =
            if is_posix { VarName::COMMAND_VARIABLES } else { VarName::MAKEOVERRIDES };
        let has_text = |found: Found| !self.db.variables.text(found).is_empty();
        if self.db.variables.lookup(assignments).is_some_and(has_text) {
            flags.extend([b" -- $(", self.db.spelling(assignments), b")"].concat());
        }
        let variables = &mut self.db.variables;
        let origin = match variables.environment_overrides {
            true => Origin::EnvironmentOverride,
            false => Origin::Makefile,
        };
        variables.define(VarName::MAKEFLAGS, &flags, Flavor::Recursive, Site::global(origin, None));
    }
}
