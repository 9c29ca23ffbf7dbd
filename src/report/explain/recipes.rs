//! Assignments that recipes make, as in `$(eval TAG := $(shell git describe))`.
//!
//! Those that bear on the variable are carried out. Nothing else in a recipe is expanded.

use std::cell::RefCell;

use bstr::ByteSlice;

use super::survey::Survey;
use crate::db::{Flavor, Modes, TargetId};
use crate::error::Result;
use crate::eval::{Evaluator, Transcript};
use crate::syntax::find_closer;
use crate::syntax::recipe::join_inside_references;
use crate::text::{HashSet, Location, VarName, words};

/// A reference or a function call in a recipe, which is inside no other.
struct Piece {
    target: TargetId,
    location: Option<Location>,
    text: Vec<u8>,
}

/// Gives `name` the value that it has where the recipe of `target` first uses it.
pub(super) fn apply_assignments(
    eval: &mut Evaluator,
    name: VarName,
    target: TargetId,
    survey: &RefCell<Survey>,
) -> Result {
    let recipes: Vec<_> = survey.borrow().pending_recipes(target).collect();
    let mut pieces: Vec<_> = recipes.into_iter().flat_map(|id| pieces_of(id, eval)).collect();
    if pieces.iter().all(|it| assigned_name(&it.text).is_none()) {
        return Ok(());
    }
    let automatics = survey.borrow().automatics(target, eval);
    let chosen = eval.for_target(target, &automatics, |eval| {
        let first_use = pieces.iter().position(|it| {
            it.target == target
                && assigned_name(&it.text).is_none()
                && all_references(eval, &it.text).contains(&name)
        });
        pieces.truncate(first_use.unwrap_or(pieces.len()));
        Ok(bearing_on(eval, name, pieces))
    })?;
    chosen.into_iter().try_for_each(|Piece { target, location, text }| {
        let automatics = survey.borrow().automatics(target, eval);
        eval.for_target(target, &automatics, |eval| eval.expand_at(location, &text).map(drop))
    })
}

/// The assignments to `name`, to what it refers to, and to what those assignments refer to.
fn bearing_on(eval: &mut Evaluator, name: VarName, pieces: Vec<Piece>) -> Vec<Piece> {
    let mut wanted = all_references(eval, &[b"$(", eval.db.spelling(name), b")"].concat());
    let mut chosen = Vec::new();
    for piece in pieces.into_iter().rev() {
        if assigned_name(&piece.text).is_some_and(|it| wanted.contains(&eval.db.name(it))) {
            wanted.extend(all_references(eval, &piece.text));
            chosen.push(piece);
        }
    }
    chosen.reverse();
    chosen
}

fn pieces_of(target: TargetId, eval: &Evaluator) -> Vec<Piece> {
    let Some(recipe) = &eval.db.targets[target].recipe else { return Vec::new() };
    let mut pieces = Vec::new();
    for (index, line) in recipe.lines(eval.db.is(Modes::ONE_SHELL)).iter().enumerate() {
        let line = join_inside_references(recipe.text_of(line));
        let (mut rest, location) = (&line[..], recipe.location.map(|it| it.below(index)));
        while let Some(start) = rest.find_byte(b'$') {
            let end = match rest.get(start + 1) {
                Some(b'(' | b'{') => find_closer(&rest[start + 1..]).map(|at| start + at + 2),
                next => next.map(|_| start + 2),
            };
            let Some(end) = end else { break };
            pieces.push(Piece { target, location, text: rest[start..end].to_vec() });
            rest = &rest[end..];
        }
    }
    pieces
}

/// The `NAME` of `$(eval NAME = ...)`, with any operator.
fn assigned_name(piece: &[u8]) -> Option<&[u8]> {
    let left = piece.get(2..)?.split_once_str("=")?.0;
    let left = left.trim_end_with(|it| matches!(it, ':' | '+' | '?' | '!'));
    let mut words = words(left).filter(|it| !matches!(*it, b"export" | b"override"));
    match (words.next()?, words.next()?, words.next()) {
        (b"eval", name, None) => Some(name),
        _ => None,
    }
}

/// The variables that `text` refers to, directly or not.
fn all_references(eval: &mut Evaluator, text: &[u8]) -> HashSet<VarName> {
    let (mut found, mut texts) = (HashSet::default(), vec![text.to_vec()]);
    while let Some(text) = texts.pop() {
        let names = eval.replay(&mut Transcript::default(), |eval| eval.references(&text));
        let variables = &eval.db.variables;
        let layers = names.into_iter().filter(|&it| found.insert(it));
        let layers = layers.flat_map(|name| variables.visible(name));
        let recursive = layers.filter(|&it| variables.flavor(it) == Flavor::Recursive);
        texts.extend(recursive.map(|it| variables.text(it).to_vec()));
    }
    found
}
