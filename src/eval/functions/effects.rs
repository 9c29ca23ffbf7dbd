//! Functions that look at variables, print, or reach outside make.

use std::io::ErrorKind;

use crate::error::{Problem, Result};
use crate::eval::evaluator::Evaluator;
use crate::eval::replay::refusal;
use crate::eval::shell::{FinalNewlines, without_line_end};
use crate::eval::state::Effects;
use crate::events::Event;
use crate::fs::looks::{self, Question};
use crate::limits;
use crate::os::files::{self, FileError, WriteMode};
use crate::text::path::absolute;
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
    let (command, start) = (arguments[0], out.len());
    if let Effects::Replayed(transcript) = &eval.effects {
        let known = transcript.outputs.iter().find(|it| it.0 == command);
        return known.map(|it| out.extend(&it.1)).ok_or_else(refusal);
    }
    eval.shell_output(command, FinalNewlines::DropAll, out)?;
    if let Effects::Transcribed(transcript) = &mut eval.effects {
        transcript.outputs.push((command.to_vec(), out[start..].to_vec()));
    }
    Ok(())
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
                pretend_to_write(eval, name, mode, &text);
                return Ok(());
            }
            let result = eval.disk.write(name, || files::write(name, mode, &text));
            eval.executor.note_write(name);
            ("write", result)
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
    looks::take(Question::Data, name);
    let on_disk = || eval.disk.read(name, limits::VALUE_SIZE).map(|it| it.bytes);
    let pretended = eval.dry_run.as_ref().and_then(|it| it.files.get(&path_of(name, eval)));
    let bytes = match pretended.cloned().map_or_else(on_disk, Ok) {
        Err(FileError::Open(error)) if error.kind() == ErrorKind::NotFound => return Ok(()),
        contents => contents?,
    };
    let text = without_line_end(&bytes).unwrap_or(&bytes);
    out.extend_from_slice(&text[..memchr::memchr(0, text).unwrap_or(text.len())]);
    Ok(())
}

/// In a query, keeps in memory what `$(file)` would write, so that it can be read back.
fn pretend_to_write(eval: &mut Evaluator, name: &[u8], mode: WriteMode, text: &[u8]) {
    let path = path_of(name, eval);
    eval.announce(Event::WouldWrite(&path));
    let Some(dry_run) = &mut eval.dry_run else { return };
    let on_disk = || eval.disk.read(name, limits::VALUE_SIZE).map_or(Vec::new(), |it| it.bytes);
    match mode {
        WriteMode::Append => dry_run.files.entry(path).or_insert_with(on_disk).extend(text),
        WriteMode::Replace => _ = dry_run.files.insert(path, text.to_vec()),
    }
}

fn path_of(name: &[u8], eval: &Evaluator) -> Vec<u8> {
    absolute(name, eval.console.directory.as_deref().unwrap_or_default())
}
