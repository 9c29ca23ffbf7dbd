//! What recipes do with a variable: use it, or assign to it as in `$(eval TAG := $(VERSION))`.
//!
//! The assignments that bear on the variable are carried out. Nothing else in a recipe is expanded.

use std::cell::RefCell;
use std::rc::Rc;

use bstr::ByteSlice;

use super::survey::Survey;
use crate::db::{Flavor, Modes, TargetId};
use crate::error::Result;
use crate::eval::{Evaluator, Transcript};
use crate::syntax::find_closer;
use crate::syntax::recipe::join_inside_references;
use crate::text::{HashMap, HashSet, Location, VarName, words};

/// A reference or a function call in a recipe, which is inside no other.
struct Piece {
    target: TargetId,
    location: Option<Location>,
    text: Vec<u8>,
}

/// What expanding a text may do, in any branch and through any variable.
#[derive(Default)]
struct Reach {
    reads: HashSet<VarName>,
    assigns: HashSet<VarName>,
    /// The text has an `$(eval)` that assigns to a computed name, which may be any variable.
    assigns_any: bool,
}

/// Gives `name` the value that it has where the recipe of `target` first uses it.
pub(super) fn apply_assignments(
    eval: &mut Evaluator,
    name: VarName,
    target: TargetId,
    survey: &RefCell<Survey>,
) -> Result {
    let recipes: Vec<_> = survey.borrow().pending_recipes(target).collect();
    let pieces: Vec<_> = recipes.into_iter().flat_map(|id| pieces_of(id, eval)).collect();
    let automatics = survey.borrow().automatics(target, eval);
    let chosen =
        eval.for_target(target, &automatics, |eval| Ok(choose(eval, name, target, pieces)))?;
    chosen.into_iter().try_for_each(|Piece { target, location, text }| {
        let automatics = survey.borrow().automatics(target, eval);
        eval.for_target(target, &automatics, |eval| eval.expand_at(location, &text).map(drop))
    })
}

/// Whether the recipe of `target` refers to `name`, directly or through global variables.
pub fn recipe_uses(eval: &mut Evaluator, target: TargetId, name: VarName) -> bool {
    pieces_of(target, eval).iter().any(|piece| Reach::of(&piece.text, eval).reads.contains(&name))
}

/// Chooses the pieces before the first use of `name` that assign to it, to a variable that it
/// refers to, or to one that those assignments refer to.
fn choose(eval: &mut Evaluator, name: VarName, target: TargetId, pieces: Vec<Piece>) -> Vec<Piece> {
    let mut known: HashMap<Vec<u8>, Rc<Reach>> = HashMap::default();
    let mut earlier = Vec::new();
    for piece in pieces {
        let reach = known.entry_ref(&piece.text[..]);
        let reach = reach.or_insert_with(|| Reach::of(&piece.text, eval).into()).clone();
        let is_assignment = reach.assigns.contains(&name) || piece.text[1..].starts_with(b"(eval");
        if piece.target == target && reach.reads.contains(&name) && !is_assignment {
            break;
        }
        earlier.push((piece, reach));
    }
    let mut wanted = Reach::of(&[b"$(", eval.db.spelling(name), b")"].concat(), eval).reads;
    let mut chosen = Vec::new();
    for (piece, reach) in earlier.into_iter().rev() {
        if reach.assigns_any || !reach.assigns.is_disjoint(&wanted) {
            wanted.extend(&reach.reads);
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
        let line = join_inside_references(line.text);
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

impl Reach {
    fn of(text: &[u8], eval: &mut Evaluator) -> Self {
        let (mut reach, mut texts) = (Self::default(), vec![text.to_vec()]);
        while let Some(text) = texts.pop() {
            for left in evaluated_left_sides(&text) {
                reach.assigns_any |= left.contains(&b'$');
                reach.assigns.extend(words(left).last().map(|name| eval.db.name(name)));
            }
            let names = eval.replay(&mut Transcript::default(), |eval| eval.references(&text));
            let variables = &eval.db.variables;
            let layers = names.into_iter().filter(|&it| reach.reads.insert(it));
            let layers = layers.flat_map(|name| variables.visible(name));
            let recursive = layers.filter(|&it| variables.flavor(it) == Flavor::Recursive);
            texts.extend(recursive.map(|it| variables.text(it).to_vec()));
        }
        reach
    }
}

/// For each `$(eval)` in `text`, what stands before its operator, or all of it if it has none.
fn evaluated_left_sides(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let openers = text.find_iter("eval").filter_map(|at| text.get(at.checked_sub(2)?..));
    openers.filter_map(|call| {
        let [b'$', b'(' | b'{', _, _, _, _, b' ' | b'\t', ..] = call else { return None };
        let inside = call.get("$(eval ".len()..=find_closer(&call[1..])?)?;
        let left = inside.split(|&byte| byte == b'=').next()?;
        Some(left.trim_end_with(|it| matches!(it, ':' | '+' | '?' | '!')))
    })
}
