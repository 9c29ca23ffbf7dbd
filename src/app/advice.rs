//! `--fix`, `--baseline` and `--format=sarif`, for the findings of `--audit` or `--lint`.

use std::io;
use std::path::Path;

use super::invocation::Invocation;
use crate::advice::{Baseline, Findings, State, Workshop, sarif};
use crate::error::{Problem, Result, Status};
use crate::eval::Evaluator;
use crate::options::{AdviceOptions, Fixing};
use crate::os::{checkout, describe, files};
use crate::report::{OutputFile, count, full_name, printable, unicode};
use crate::text::path::{as_path, shorten};

/// Whether all that was asked for has been looked at.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Coverage {
    Whole,
    Partial,
}

/// What is left to be said once the findings have been shown.
pub(super) struct Outcome {
    pub status: Status,
    remarks: Vec<String>,
}

/// Fails now, rather than after a long build, if the baseline cannot be used.
pub(super) fn check_baseline(options: &AdviceOptions) -> Result {
    let Some(name) = &options.baseline else { return Ok(()) };
    let writable = || options.updates_baseline.then(|| OutputFile::new(name)).transpose();
    let checked = read_baseline(name, options).and_then(|_| writable());
    checked.map(drop).map_err(|error| Problem::io(name, error).into())
}

fn read_baseline(name: &[u8], options: &AdviceOptions) -> io::Result<Baseline> {
    match Baseline::read(name) {
        Err(error) if error.kind() == io::ErrorKind::NotFound && options.updates_baseline => {
            Ok(Baseline::default())
        }
        result => result,
    }
}

/// Sets aside the findings that are known, finds edits for the others, and makes them if that is asked.
pub(super) fn act_on(
    findings: &mut impl Findings,
    coverage: Coverage,
    eval: &mut Evaluator,
    invocation: &Invocation,
) -> Outcome {
    let options = eval.options.extensions.advice.clone();
    let mut outcome = Outcome { status: Status::Success, remarks: Vec::new() };
    if let Some(name) = &options.baseline {
        match use_baseline(name, &options, findings, coverage) {
            Ok(remark) => outcome.remarks.extend(remark),
            Err(error) => outcome.fail(name, &error),
        }
    }
    let workshop = findings.advise();
    match options.fixing {
        Some(Fixing::Diff) => {
            let folders = [invocation.origin.as_deref(), eval.console.directory.as_deref()];
            let base = base_of(&workshop.edited_files(), folders.into_iter().flatten());
            eval.console.answer(&workshop.patch(|path| relative_to(&base, path).to_vec()));
        }
        Some(Fixing::Apply) => match workshop.write() {
            Ok(()) => outcome.remarks.extend(note_fixed(findings, &workshop)),
            Err((path, error)) => outcome.fail(&path, &error),
        },
        None => {}
    }
    if findings.advice().any(|it| it.state == State::New) {
        outcome.status = outcome.status.max(Status::OutOfDate);
    }
    outcome
}

impl Outcome {
    fn fail(&mut self, file: &[u8], error: &io::Error) {
        self.remarks.push(format!("{}: {}", printable(file), describe(error)));
        self.status = Status::Failure;
    }

    pub fn remark(&self, eval: &mut Evaluator) {
        self.remarks.iter().for_each(|it| eval.console.warn(it));
    }
}

fn use_baseline<F: Findings>(
    name: &[u8],
    options: &AdviceOptions,
    findings: &mut F,
    coverage: Coverage,
) -> io::Result<Option<String>> {
    let (mut baseline, identities) = (read_baseline(name, options)?, findings.identities());
    if options.updates_baseline {
        if coverage == Coverage::Partial {
            return Err(io::Error::other("not updated, since this run has not seen everything"));
        }
        baseline.replace(F::TOOL, identities.iter().flatten().cloned());
        OutputFile::new(name)?.store(baseline.text().as_bytes())?;
    }
    let known = findings.advice().zip(baseline.knows(&identities)).filter(|it| it.1);
    let number = known.map(|it| it.0.state = State::Known).count();
    let verb = if options.updates_baseline { "now has" } else { "excuses" };
    let remark = format!("{} {verb} {}", printable(name), count(number, "finding"));
    Ok((number > 0 || options.updates_baseline).then_some(remark))
}

fn note_fixed(findings: &mut impl Findings, workshop: &Workshop) -> Vec<String> {
    let open: Vec<_> = findings.advice().filter(|it| it.state == State::New).collect();
    let all = open.len();
    let mended = open.into_iter().filter(|it| !it.edits.is_empty());
    let fixed = mended.map(|it| it.state = State::Fixed).count();
    let tally = format!("fixed {fixed} of {}", count(all, "finding"));
    let rebuild = "build once from a clean tree, so that the compiler writes its dependency files";
    let remarks = [(all > 0, tally), (workshop.foresees_files(), rebuild.into())];
    remarks.into_iter().filter(|it| it.0).map(|it| it.1).collect()
}

/// The first of `folders` that holds all the files, or else the nearest above the last that does.
fn base_of<'a>(files: &[Vec<u8>], folders: impl Iterator<Item = &'a [u8]> + Clone) -> Vec<u8> {
    let above = folders.clone().last().into_iter().flat_map(|it| as_path(it).ancestors());
    let holds_all = |folder: &&Path| files.iter().all(|it| as_path(it).starts_with(folder));
    let base = folders.map(as_path).chain(above).find(holds_all).unwrap_or(Path::new("/"));
    base.as_os_str().as_encoded_bytes().to_vec()
}

fn relative_to<'a>(folder: &[u8], path: &'a [u8]) -> &'a [u8] {
    if folder == b"/" { &path[1..] } else { shorten(path, folder) }
}

/// Review tools know files by their names in the repository, wherever make has run.
pub(super) fn sarif_document(findings: &impl Findings, coverage: Coverage) -> String {
    let here = files::real_path(b".").unwrap_or_default();
    let root = checkout::top_of(&here).unwrap_or(&here);
    let mut notices = findings.notices();
    for notice in &mut notices {
        let places = notice.changes.iter_mut().map(|it| &mut it.location);
        for place in places.chain([&mut notice.location]) {
            let path = full_name(place.file.as_bytes(), &here);
            place.file = unicode(relative_to(root, path.as_bytes()));
        }
    }
    sarif(&notices, &unicode(root), coverage == Coverage::Whole)
}
