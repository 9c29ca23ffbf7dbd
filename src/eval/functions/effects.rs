//! Functions that look at variables, print, or reach outside make.

use std::io::ErrorKind;

use crate::error::{Problem, Result};
use crate::eval::evaluator::Evaluator;
use crate::eval::shell::FinalNewlines;
use crate::limits;
use crate::os::files::{self, FileError, WriteMode};
use crate::text::{show, trim};

pub fn value(eval: &mut Evaluator, arguments: &[&[u8]], out: &mut Vec<u8>) -> Result {
    if let Some(found) = eval.lookup_text(arguments[0]) {
        out.extend_from_slice(eval.db.variables.text(found));
    }
    Ok(())
}

pub fn origin(eval: &mut Evaluator, arguments: &[&[u8]], out: &mut Vec<u8>) -> Result {
    let origin = eval.lookup_text(arguments[0]).map(|found| eval.db.variables.origin(found).name());
    out.extend_from_slice(origin.unwrap_or("undefined").as_bytes());
    Ok(())
}

pub fn flavor(eval: &mut Evaluator, arguments: &[&[u8]], out: &mut Vec<u8>) -> Result {
    let flavor = eval.lookup_text(arguments[0]).map(|found| eval.db.variables.flavor(found).name());
    out.extend_from_slice(flavor.unwrap_or("undefined").as_bytes());
    Ok(())
}

pub fn eval(eval: &mut Evaluator, arguments: &[&[u8]], _: &mut Vec<u8>) -> Result {
    eval.effects.permit_changes()?;
    eval.read_text(arguments[0])
}

pub fn shell(eval: &mut Evaluator, arguments: &[&[u8]], out: &mut Vec<u8>) -> Result {
    let command = arguments[0];
    eval.run_or_recall(command, out, |eval, out| {
        eval.shell_output(command, FinalNewlines::DropAll, out)
    })
}

pub fn info(eval: &mut Evaluator, arguments: &[&[u8]], _: &mut Vec<u8>) -> Result {
    if !eval.effects.is_replaying() {
        eval.console.line(arguments[0]);
    }
    Ok(())
}

pub fn warning(eval: &mut Evaluator, arguments: &[&[u8]], _: &mut Vec<u8>) -> Result {
    if !eval.effects.is_replaying() {
        eval.console.warn_at(eval.reading, show(arguments[0]));
    }
    Ok(())
}

pub fn error(eval: &mut Evaluator, arguments: &[&[u8]], _: &mut Vec<u8>) -> Result {
    Err(Problem::Raised(arguments[0].into()).at(eval.reading))
}

pub fn file(eval: &mut Evaluator, arguments: &[&[u8]], out: &mut Vec<u8>) -> Result {
    let misuse = |problem: Problem| Err(problem.at(eval.place_of_text()));
    let (mode, name) = match arguments[0] {
        [b'>', b'>', name @ ..] => (Some(WriteMode::Append), trim(name)),
        [b'>', name @ ..] => (Some(WriteMode::Replace), trim(name)),
        [b'<', name @ ..] => (None, trim(name)),
        operation => return misuse(Problem::FileOperation(operation.into())),
    };
    let (verb, result) = match (mode, arguments.get(1)) {
        _ if name.is_empty() => return misuse(Problem::FileWithoutName),
        (None, Some(_)) => return misuse(Problem::FileReadWithText),
        (None, None) => ("read", read_file(eval, name, out)),
        (Some(_), _) if eval.effects.is_replaying() => return Ok(()),
        (Some(mode), text) => {
            let line = |&text: &&[u8]| [text.strip_suffix(b"\n").unwrap_or(text), b"\n"].concat();
            let text = text.map(line).unwrap_or_default();
            if eval.dry_run.is_some() {
                eval.pretend_to_write(name, mode, &text);
                return Ok(());
            }
            ("write", eval.disk.write(name, || files::write(name, mode, &text)))
        }
    };
    result.map_err(|failure| {
        let (step, error) = match failure {
            FileError::Open(error) => ("open", error),
            FileError::Transfer(error) => (verb, error),
        };
        Problem::io(&[step.as_bytes(), b": ", name].concat(), error).at(eval.reading)
    })
}

fn read_file(
    eval: &Evaluator,
    name: &[u8],
    out: &mut Vec<u8>,
) -> std::result::Result<(), FileError> {
    let on_disk = || eval.disk.read(name, limits::VALUE_SIZE).map(|it| it.bytes);
    let bytes = match eval.pretended_contents(name).map_or_else(on_disk, Ok) {
        Err(FileError::Open(error)) if error.kind() == ErrorKind::NotFound => return Ok(()),
        contents => contents?,
    };
    let line = bytes.strip_suffix(b"\n").map(|line| line.strip_suffix(b"\r").unwrap_or(line));
    let text = line.unwrap_or(&bytes);
    out.extend_from_slice(&text[..memchr::memchr(0, text).unwrap_or(text.len())]);
    Ok(())
}
