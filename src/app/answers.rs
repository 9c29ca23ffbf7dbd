//! Answering a query: listening to its dry run, and printing the answer.

use std::cell::RefCell;
use std::fmt::Display;

use super::document::{Answer, json_document};
use super::goals::{default_goal, unless_no_targets};
use super::run::{Notes, Run};
use crate::db::TargetId;
use crate::error::{Problem, Result, Status, Stop};
use crate::graph::file_time;
use crate::options::{Extensions, Format, GraphLanguage, Options, Query, Source, Switches, Topic};
use crate::query::{Diagram, History, Index, Listing, Verdicts, WhyRecorder};
use crate::report::safe::printable;
use crate::report::{Snapshot, suggest_target};
use crate::text::path::strip_dot_slash;

impl Run {
    /// To be called before the command line takes effect, since its assignments are of interest.
    pub(super) fn start_notes(&mut self) {
        let (eval, arguments) = (&mut self.eval, self.arguments.get(1..));
        let arguments = arguments.unwrap_or_default();
        if !eval.options.is_query() && !arguments.iter().any(|it| it.starts_with(b"--")) {
            return;
        }
        let mut options = eval.options.clone();
        options.apply(arguments, Source::User);
        // An assignment among the arguments may print, so standard output is put aside already.
        // If that fails, `prepare_query` tries again and reports it.
        let Extensions { query, artifact, .. } = &options.extensions;
        let is_about_make = options.has(Switches::HELP | Switches::VERSION) || artifact.is_some();
        if query.is_some() && !options.extensions.has_journal(Topic::Query) && !is_about_make {
            let _ = eval.console.reserve_stdout();
        }
        self.notes = match options.extensions.query {
            Some(Query::Explain { variable }) => {
                let history = History::of(eval.db.name(&variable));
                Some(Notes::History(self.listen(history)))
            }
            Some(Query::List(selection)) => Some(Notes::Index(self.listen(Index::of(selection)))),
            _ => None,
        };
    }

    /// `None` if the goals are to be made in the usual way.
    pub(super) fn answer_query(&mut self) -> Option<Result<Status>> {
        Some(match (self.notes.take(), &self.eval.options.extensions.query) {
            (Some(Notes::History(history)), _) => self.explain(&history),
            (Some(Notes::Index(index)), _) => self.list(&index),
            (_, Some(Query::Why)) => self.why(),
            (_, Some(Query::Lint)) => self.lint(),
            (_, &Some(Query::Graph(language))) => self.draw(language),
            (_, Some(Query::Compdb { file })) => {
                let file = file.clone();
                self.write_compdb(&file)
            }
            _ => return None,
        })
    }

    fn list(&mut self, index: &RefCell<Index>) -> Result<Status> {
        let eval = &mut self.eval;
        let default = unless_no_targets(default_goal(eval))?;
        let listing = Listing::new(&eval.db, &index.borrow(), default);
        self.print(Answer::List(listing))
    }

    fn why(&mut self) -> Result<Status> {
        let journal = self.share(Topic::Query)?;
        let directory = self.eval.console.directory.clone().unwrap_or_default();
        let recorder = self.listen(WhyRecorder::new(journal.clone(), directory));
        recorder.borrow_mut().assume_new(&self.eval.db, &self.eval.options.new_files);
        self.imagine_new(recorder.borrow().remade_files());
        // A sub-make with `-n` or `-q` would remake nothing.
        let is_idle =
            !journal.is_own() && self.eval.options.has(Switches::DRY_RUN | Switches::QUESTION);
        let (makefiles, goals) = match is_idle {
            true => Default::default(),
            false => (self.open_makefiles(), self.requested_goals()?),
        };
        self.make(&[&makefiles[..], &goals].concat())?;
        self.refuse_unknown(&goals)?;
        makefiles.iter().for_each(|&it| recorder.borrow_mut().note_makefile(&self.eval.db, it));

        let complaint = |error| Problem::io(journal.name(), error);
        if !journal.is_own() {
            recorder.borrow_mut().report(&self.eval.db, &goals).map_err(complaint)?;
            return Ok(Status::Success);
        }
        let db = &self.eval.db;
        let why = recorder.borrow_mut().answer(db, &goals, self.restarts).map_err(complaint)?;
        let status = if why.is_inconclusive() { Status::Failure } else { Status::Success };
        self.print(Answer::Why(why)).and(Ok(status))
    }

    fn draw(&mut self, language: GraphLanguage) -> Result<Status> {
        let verdicts = self.listen(Verdicts::default());
        let goals = self.requested_goals()?;
        self.make(&goals)?;
        self.refuse_unknown(&goals)?;
        let eval = &mut self.eval;
        let directory = eval.console.directory.as_deref().unwrap_or(b".");
        let mut diagram = Diagram::new(&eval.db, &verdicts.borrow(), &goals, directory);
        eval.options.extensions.graph_depth.into_iter().for_each(|depth| diagram.cut_below(depth));
        eval.console.answer(diagram.render(language).as_bytes());
        diagram.remarks(language).for_each(|remark| eval.console.warn(remark));
        Ok(Status::Success)
    }

    pub(super) fn render(&mut self, answer: &Answer) -> String {
        let eval = &mut self.eval;
        match eval.options.extensions.format {
            Format::Text => answer.to_string(),
            Format::Json => {
                let wants_database = eval.options.has(Switches::PRINT_DATABASE);
                json_document(Some(answer), wants_database.then(|| Snapshot::of(&eval.db)))
            }
        }
    }

    pub(super) fn print(&mut self, answer: Answer) -> Result<Status> {
        let text = self.render(&answer);
        self.eval.console.answer(text.as_bytes());
        Ok(Status::Success)
    }

    /// The dry run of a query passes over what no rule makes, but such a goal is a mistake.
    pub(super) fn refuse_unknown(&mut self, goals: &[TargetId]) -> Result {
        for &goal in goals {
            let targets = &self.eval.db.targets;
            let target = &targets[targets.current(goal)];
            let name = target.key();
            let Options { old_files, new_files, .. } = &self.eval.options;
            let is_assumed =
                old_files.iter().chain(new_files).any(|it| strip_dot_slash(it) == name);
            if target.has_no_rule() && !is_assumed && !file_time(name, &mut self.eval).exists() {
                let suggestion = suggest_target(name, &self.eval.db);
                let problem = Problem::NoRule(printable(name).as_bytes().into());
                return Err(self.refuse(&problem, suggestion.as_slice()));
            }
        }
        Ok(())
    }

    /// Ends the run over the use of an option of rmake's own. The advice is part of the message, so
    /// it does not depend on `--diagnostics`.
    pub(super) fn refuse(&mut self, problem: &dyn Display, advice: &[String]) -> Box<Stop> {
        let console = &mut self.eval.console;
        console.warn(format_args!("*** {problem}.  Stop."));
        advice.iter().for_each(|line| console.warn(line));
        Box::new(Stop::Exit(Status::Failure))
    }
}
