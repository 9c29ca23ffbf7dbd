//! Answering a query: listening to its dry run, and printing the answer.

use std::cell::RefCell;

use super::compdb::write_compdb;
use super::engine::{Engine, Heard};
use super::explaining::explain;
use super::goals::{default_goal, unless_no_targets};
use super::invocation::Invocation;
use super::lint::{LintNotes, lint};
use super::makefiles::open_makefiles;
use super::query::{imagine_new, print, refuse_unknown};
use crate::error::{Problem, Result, Status};
use crate::eval::Evaluator;
use crate::options::{Extensions, GraphLanguage, Query, Source, Switches, Topic};
use crate::query::{Diagram, History, Index, TargetList, Verdicts, WhyRecorder};

/// What a query has to note while the makefiles are read.
pub(super) enum Notes {
    History(Heard<History>),
    Index(Heard<Index>),
    Lint(LintNotes),
}

/// To be called before the command line takes effect, since its assignments are of interest.
pub(super) fn start_notes(engine: &mut Engine, invocation: &Invocation) -> Option<Notes> {
    let (eval, arguments) = (&mut engine.eval, invocation.arguments.get(1..));
    let arguments = arguments.unwrap_or_default();
    if !eval.options.is_query() && !arguments.iter().any(|it| it.starts_with(b"--")) {
        return None;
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
    match options.extensions.query {
        Some(Query::Explain { variable }) => {
            let history = History::of(eval.db.name(&variable));
            Some(Notes::History(engine.listen(history)))
        }
        Some(Query::List(selection)) => Some(Notes::Index(engine.listen(Index::of(selection)))),
        Some(Query::Lint) => Some(Notes::Lint(LintNotes::new(engine, invocation))),
        _ => None,
    }
}

/// `None` if the goals are to be made in the usual way.
pub(super) fn answer_query(
    engine: &mut Engine,
    invocation: &Invocation,
    notes: Option<Notes>,
) -> Option<Result<Status>> {
    Some(match (notes, engine.eval.options.extensions.query.clone()) {
        (Some(Notes::History(history)), _) => explain(engine, &history),
        (Some(Notes::Index(index)), _) => list(&mut engine.eval, &index),
        (_, Some(Query::Why)) => why(engine, invocation),
        (Some(Notes::Lint(notes)), _) => lint(engine, invocation, &notes),
        (_, Some(Query::Graph(language))) => draw(engine, language),
        (_, Some(Query::Compdb { file })) => write_compdb(engine, &file),
        _ => return None,
    })
}

fn list(eval: &mut Evaluator, index: &RefCell<Index>) -> Result<Status> {
    let default = unless_no_targets(default_goal(eval))?;
    let listing = TargetList::new(&eval.db, &index.borrow(), default);
    print(eval, "list", listing);
    Ok(Status::Success)
}

fn why(engine: &mut Engine, invocation: &Invocation) -> Result<Status> {
    let journal = engine.share(Topic::Query)?;
    let recorder = engine.listen(WhyRecorder::new(journal.clone(), engine.directory()));
    recorder.borrow_mut().assume_new(&engine.eval.db, &engine.eval.options.new_files);
    imagine_new(engine, recorder.borrow().remade_files());
    // A sub-make with `-n` or `-q` would remake nothing.
    let is_idle =
        !journal.is_own() && engine.eval.options.has(Switches::DRY_RUN | Switches::QUESTION);
    let (makefiles, goals) = match is_idle {
        true => Default::default(),
        false => (open_makefiles(engine), engine.requested_goals()?),
    };
    engine.make(&[&makefiles[..], &goals].concat())?;
    refuse_unknown(&mut engine.eval, &goals)?;
    makefiles.iter().for_each(|&it| recorder.borrow_mut().note_makefile(&engine.eval.db, it));

    let complaint = |error| Problem::io(journal.name(), error);
    if !journal.is_own() {
        recorder.borrow_mut().report(&engine.eval.db, &goals).map_err(complaint)?;
        return Ok(Status::Success);
    }
    let db = &engine.eval.db;
    let why = recorder.borrow_mut().answer(db, &goals, invocation.restarts).map_err(complaint)?;
    let status = if why.is_inconclusive() { Status::Failure } else { Status::Success };
    print(&mut engine.eval, "why", why);
    Ok(status)
}

fn draw(engine: &mut Engine, language: GraphLanguage) -> Result<Status> {
    let verdicts = engine.listen(Verdicts::default());
    let goals = engine.requested_goals()?;
    engine.make(&goals)?;
    refuse_unknown(&mut engine.eval, &goals)?;
    let eval = &mut engine.eval;
    let directory = eval.console.directory.as_deref().unwrap_or(b".");
    let mut diagram = Diagram::new(&eval.db, &verdicts.borrow(), &goals, directory);
    eval.options.extensions.graph_depth.into_iter().for_each(|depth| diagram.cut_below(depth));
    eval.console.answer(diagram.render(language).as_bytes());
    diagram.remarks(language).for_each(|remark| eval.console.warn(remark));
    Ok(Status::Success)
}
