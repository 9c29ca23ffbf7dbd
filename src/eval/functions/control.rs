//! Functions that choose, loop and bind variables.

use std::cmp::Ordering;

use super::numbers::Integer;
use crate::db::{Found, VariableFlags};
use crate::error::{Result, check_interrupt};
use crate::eval::evaluator::Evaluator;
use crate::syntax::{Expression, Signature};
use crate::text::{split_word, trim_start, words};

/// Expands `condition` onto `out`, and tells whether that added anything.
#[inline]
fn holds(eval: &mut Evaluator, condition: Expression, out: &mut Vec<u8>) -> Result<bool> {
    let start = out.len();
    eval.evaluate(condition, out)?;
    Ok(out.len() > start)
}

/// `$(if)`.
pub fn choose(eval: &mut Evaluator, arguments: &[Expression], out: &mut Vec<u8>) -> Result {
    let start = out.len();
    let branch = if holds(eval, arguments[0], out)? { 1 } else { 2 };
    out.truncate(start);
    arguments.get(branch).map_or(Ok(()), |&branch| eval.evaluate(branch, out))
}

pub fn or(eval: &mut Evaluator, arguments: &[Expression], out: &mut Vec<u8>) -> Result {
    for &condition in arguments {
        if holds(eval, condition, out)? {
            break;
        }
    }
    Ok(())
}

pub fn and(eval: &mut Evaluator, arguments: &[Expression], out: &mut Vec<u8>) -> Result {
    let start = out.len();
    for &condition in arguments {
        out.truncate(start);
        if !holds(eval, condition, out)? {
            break;
        }
    }
    Ok(())
}

pub fn intcmp(eval: &mut Evaluator, arguments: &[Expression], out: &mut Vec<u8>) -> Result {
    let (mut left, mut right) = (Vec::new(), Vec::new());
    eval.evaluate(arguments[0], &mut left)?;
    eval.evaluate(arguments[1], &mut right)?;
    let parse = |text, argument| {
        Integer::parse(text, argument).map_err(|problem| problem.at(eval.place_of_text()))
    };
    let left = parse(&left, "non-numeric first argument to 'intcmp' function")?;
    let right = parse(&right, "non-numeric second argument to 'intcmp' function")?;
    let branch = match left.compare(&right) {
        Ordering::Equal if arguments.len() == 2 => {
            left.write(out);
            None
        }
        Ordering::Less => arguments.get(2),
        Ordering::Equal => arguments.get(3),
        Ordering::Greater => arguments.get(4).or(arguments.get(3)),
    };
    branch.map_or(Ok(()), |&branch| eval.evaluate(branch, out))
}

/// Expands the names and the list that `$(foreach)` and `$(let)` begin with.
#[inline]
fn with_names_and_list(
    eval: &mut Evaluator,
    arguments: &[Expression],
    work: impl FnOnce(&mut Evaluator, &[u8], &[u8]) -> Result,
) -> Result {
    eval.with_buffer(|eval, buffer| {
        eval.evaluate(arguments[0], buffer)?;
        let names_end = buffer.len();
        eval.evaluate(arguments[1], buffer)?;
        in_frame(eval, |eval| work(eval, &buffer[..names_end], &buffer[names_end..]))
    })
}

pub fn foreach(eval: &mut Evaluator, arguments: &[Expression], out: &mut Vec<u8>) -> Result {
    with_names_and_list(eval, arguments, |eval, names, list| {
        let name = eval.db.name(split_word(names).0);
        let mark = eval.db.variables.locals_mark();
        for (index, word) in words(list).enumerate() {
            check_interrupt()?;
            if index > 0 {
                out.push(b' ');
            }
            eval.db.variables.unbind(mark);
            eval.db.variables.bind(name, word);
            eval.evaluate(arguments[2], out)?;
        }
        Ok(())
    })
}

/// `$(let)` gives each name one word, and the last name all that is left.
pub fn bind_words(eval: &mut Evaluator, arguments: &[Expression], out: &mut Vec<u8>) -> Result {
    with_names_and_list(eval, arguments, |eval, names, list| {
        let mut names = words(names).peekable();
        let mut rest = trim_start(list);
        while let Some(name) = names.next() {
            let value;
            (value, rest) = if names.peek().is_some() { split_word(rest) } else { (rest, rest) };
            let name = eval.db.name(name);
            eval.db.variables.bind(name, value);
        }
        eval.evaluate(arguments[2], out)
    })
}

pub fn call(eval: &mut Evaluator, arguments: &[&[u8]], out: &mut Vec<u8>) -> Result {
    let name = split_word(arguments[0]).0;
    if name.is_empty() {
        return Ok(());
    }
    if let Some(Signature { function, .. }) = eval.db.vocabulary.function(name) {
        return eval.nested(|eval| eval.call_with_values(function, &arguments[1..], out));
    }
    let Some(callee) = eval.lookup_text(name) else {
        eval.note_undefined(name);
        return Ok(());
    };
    if eval.db.variables.text(callee).is_empty() {
        return Ok(());
    }

    let outer_count = eval.calls.bound;
    let allow_recursion = |eval: &mut Evaluator, allowed| {
        if let Found::Stored(id) = callee {
            eval.db.variables[id].flags.set(VariableFlags::CALLED, allowed);
        }
    };
    allow_recursion(eval, true);
    let result = in_frame(eval, |eval| {
        // `$(0)` keeps the whitespace before the name.
        let leading = arguments[0].len() - trim_start(arguments[0]).len();
        bind_parameters(eval, &arguments[0][..leading + name.len()], &arguments[1..]);
        // In `$(call 1,x)`, the name now stands for the parameter that has just been bound.
        let is_parameter = name[0].is_ascii_digit();
        let callee = if is_parameter { eval.lookup_text(name).unwrap_or(callee) } else { callee };
        eval.push_value(callee, out)
    });
    allow_recursion(eval, false);
    eval.calls.bound = outer_count;
    result
}

/// Binds `$(0)`, `$(1)` and so on. Any higher parameters of an enclosing call are bound to the empty string.
fn bind_parameters(eval: &mut Evaluator, name: &[u8], arguments: &[&[u8]]) {
    let Evaluator { db, calls, .. } = eval;
    calls.bound = calls.bound.max(arguments.len() + 1);
    while calls.parameters.len() < calls.bound {
        calls.parameters.push(db.name(calls.parameters.len().to_string().as_bytes()));
    }
    db.variables.bind(calls.parameters[0], name);
    for (index, &parameter) in calls.parameters[1..calls.bound].iter().enumerate() {
        db.variables.bind(parameter, arguments.get(index).copied().unwrap_or_default());
    }
}

/// Runs `work`, and then unbinds any local variables that it has bound.
#[inline]
fn in_frame<T>(eval: &mut Evaluator, work: impl FnOnce(&mut Evaluator) -> T) -> T {
    let mark = eval.db.variables.locals_mark();
    eval.frames.enter();
    let result = work(eval);
    eval.db.variables.unbind(mark);
    eval.frames.leave(&mut eval.db.variables);
    result
}
