//! The options of the environment and the command line, and those that act at once.

use super::run::Run;
use crate::db::{Flavor, Origin};
use crate::error::{Problem, Result, Status, Stop};
use crate::options::{self, Debug, Parsed, Source, Switches};
use crate::os::streams::Stream;
use crate::os::{describe, system};
use crate::text::path::join;
use crate::text::{VarName, restore_bytes, show};

impl Run {
    pub(super) fn take_arguments(&mut self) -> Result {
        self.origin = system::working_directory().ok();
        if self.eval.db.variables.global(VarName::GNUMAKEFLAGS).is_some() {
            self.take_variable(VarName::GNUMAKEFLAGS)?;
            self.eval.db.provide("GNUMAKEFLAGS", b"", Flavor::Simple, Origin::Environment);
        }
        self.take_variable(VarName::MAKEFLAGS)?;
        if self.eval.db.variables.global(VarName::RMAKEFLAGS).is_some() {
            self.take_variable(VarName::RMAKEFLAGS)?;
        }

        self.start_notes();
        let inherited_jobs = self.eval.options.jobs.take();
        let eval = &mut self.eval;
        let default_depth = eval.options.extensions.graph_depth;
        let mut parsed =
            eval.apply_arguments(self.arguments.get(1..).unwrap_or_default(), Source::User)?;
        // Whoever gives it alone wants a picture, and would get a build.
        if eval.options.extensions.graph_depth != default_depth && !eval.options.is_query() {
            parsed.bad_values.push("the '--graph-depth' option needs '--graph'".to_owned());
        }
        self.given_jobs = eval.options.jobs;
        eval.options.jobs = self.given_jobs.or(inherited_jobs);
        let speaker = self.arguments.first().cloned().unwrap_or_default();
        self.refuse_mistakes(&parsed, &speaker)?;
        self.eval.options.resolve()?;

        let options = &self.eval.options;
        let (wants_help, wants_version) =
            (options.has(Switches::HELP), options.has(Switches::VERSION));
        if wants_help {
            return Err(self.usage(Status::Success));
        }
        let is_debugging = options.debug.contains(Debug::BASIC);
        if !wants_version {
            self.prepare_query()?;
        }
        if wants_version || is_debugging {
            self.show_version();
        }
        if wants_version {
            return Err(Box::new(Stop::Exit(Status::Success)));
        }
        if let Some(artifact) = self.eval.options.extensions.artifact {
            self.eval.console.write_directly(Stream::Out, artifact.render().as_bytes());
            return Err(Box::new(Stop::Exit(Status::Success)));
        }
        self.eval.resolve_options()?;
        self.change_directory()?;
        self.name_program();
        Ok(())
    }

    fn take_variable(&mut self, name: VarName) -> Result {
        let parsed = self.eval.apply_variable(name, Source::User)?;
        // GNU Make names no culprit for its own variables.
        let speaker: &[u8] = if name == VarName::RMAKEFLAGS { b"RMAKEFLAGS" } else { b"" };
        self.refuse_mistakes(&parsed, speaker)
    }

    fn refuse_mistakes(&mut self, parsed: &Parsed, speaker: &[u8]) -> Result {
        if parsed.mistakes.is_empty() && parsed.bad_values.is_empty() {
            return Ok(());
        }
        let console = &mut self.eval.console;
        for mistake in &parsed.mistakes {
            console.write(Stream::Err, &restore_bytes(&format!("{}: {mistake}\n", show(speaker))));
        }
        parsed.bad_values.iter().for_each(|complaint| console.warn(complaint));
        Err(self.usage(Status::Failure))
    }

    fn usage(&mut self, status: Status) -> Box<Stop> {
        if self.eval.options.has(Switches::VERSION) {
            self.show_version();
            self.eval.console.line(&[]);
        }
        let console = &mut self.eval.console;
        let stream = if status == Status::Success { Stream::Out } else { Stream::Err };
        let text = options::usage(show(&console.program));
        console.write(stream, &restore_bytes(&text));
        Box::new(Stop::Exit(status))
    }

    pub(super) fn show_version(&mut self) {
        if std::mem::replace(&mut self.has_shown_version, true) {
            return;
        }
        let eval = &mut self.eval;
        let prefix = if eval.options.has(Switches::PRINT_DATABASE) { "# " } else { "" };
        let text = options::version().map(|line| format!("{prefix}{line}\n")).concat();
        eval.console.write_directly(Stream::Out, text.as_bytes());
    }

    /// `$(MAKE)` must still work after a recipe changes directory.
    fn name_program(&mut self) {
        let mut program = self.arguments.first().cloned().unwrap_or_else(|| b"make".to_vec());
        if let Some(origin) =
            self.origin.as_ref().filter(|_| program.contains(&b'/') && program[0] != b'/')
        {
            program = join(origin, &program);
        }
        let db = &mut self.eval.db;
        db.provide("MAKE_COMMAND", &program, Flavor::Simple, Origin::Default);
        db.provide("MAKE", b"$(MAKE_COMMAND)", Flavor::Recursive, Origin::Default);
    }

    fn change_directory(&mut self) -> Result {
        let mut here = self.origin.clone();
        let eval = &mut self.eval;
        eval.console.directory = here.clone();
        for name in eval.options.directories.clone() {
            let name = eval.expand_tilde(&name)?;
            if let Err(error) = system::change_directory(&name) {
                // Nothing is held back yet, so the directory is named as without `-O`.
                eval.options.stop_syncing();
                eval.update_directory_notice();
                return Err(Problem::io(&name, error).into());
            }
            eval.disk.forget();
            here = None;
        }
        let complain = |error: &_| eval.console.warn(format_args!("getcwd: {}", describe(error)));
        let here = here.or_else(|| system::working_directory().inspect_err(complain).ok());
        eval.db.provide(
            "CURDIR",
            here.as_deref().unwrap_or_default(),
            Flavor::Simple,
            Origin::Makefile,
        );
        eval.console.directory = here;
        Ok(())
    }
}
