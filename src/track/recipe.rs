//! A recipe in the form that is compared: expanded without effects, and without what only differs
//! from one call of make to the next.

use std::borrow::Cow;

use bstr::ByteSlice;

use crate::db::{Modes, TargetId};
use crate::error::{Result, Stop};
use crate::eval::{Automatics, Evaluator};
use crate::graph::automatics;
use crate::record::{CommandText, Digest};
use crate::shell::name_length;
use crate::syntax::recipe::{join_inside_references, split_prefixes, strip_inner_prefixes};
use crate::text::{VarName, scan, trim};
use crate::tools::{generators, shells};

/// The variables that describe this invocation of make. They expand to nothing for the comparison.
const CIRCUMSTANCES: [VarName; 7] = [
    VarName::MAKEFLAGS,
    VarName::MFLAGS,
    VarName::RMAKEFLAGS,
    VarName::MAKELEVEL,
    VarName::MAKE_RESTARTS,
    VarName::MAKE_TERMOUT,
    VarName::MAKE_TERMERR,
];

#[derive(Default)]
pub(super) struct Expansion {
    pub text: CommandText<'static>,
    /// The real expansion may write files.
    pub may_write: bool,
}

impl Expansion {
    pub fn of(id: TargetId, eval: &mut Evaluator) -> Result<Self> {
        Self::with(id, &automatics::for_comparison(id, &eval.db), eval)
    }

    /// As if the recipe ran for another target of its group.
    pub fn for_peer(id: TargetId, peer: TargetId, eval: &mut Evaluator) -> Result<Self> {
        // A peer of a pattern rule has the rule's prerequisites only if it has been searched for.
        let owner = if eval.db.targets[peer].recipe.is_some() { peer } else { id };
        let mut automatics = automatics::for_comparison(owner, &eval.db);
        *automatics.get_mut(VarName::TARGET) = eval.db.targets[peer].name.to_vec();
        Self::with(id, &automatics, eval)
    }

    pub fn with(id: TargetId, automatics: &Automatics, eval: &mut Evaluator) -> Result<Self> {
        let mut expansion = Self::default();
        let work =
            |eval: &mut Evaluator| eval.for_target(id, automatics, |eval| expansion.fill(id, eval));
        let (result, may_write) = eval.inertly(work);
        excuse_mistake(result)?;
        Ok(Self { may_write, ..expansion })
    }

    /// Whether any word of the recipe, or any part of a path in it, satisfies `is_wanted`.
    pub fn mentions(&self, is_wanted: fn(&[u8]) -> bool) -> bool {
        let mut words =
            self.text.recipe.split(|it| !it.is_ascii_alphanumeric() && !b"_.-".contains(it));
        words.any(is_wanted)
    }

    /// Whether a line ends in `false` or `exit 1`, with no condition before that, or calls `$(error)`.
    pub fn always_fails(&self) -> bool {
        let fails = |line: &[u8]| match trim(line.rsplit_str(";").next().unwrap_or_default()) {
            b"false" | [b'e', b'x', b'i', b't', b' ', b'1'..=b'9', ..] => true,
            last => last.starts_with(b"$(error "),
        };
        self.text.recipe.lines().any(fails)
    }

    fn fill(&mut self, id: TargetId, eval: &mut Evaluator) -> Result {
        let Some(recipe) = eval.db.targets[id].recipe.clone() else { return Ok(()) };
        CIRCUMSTANCES.iter().for_each(|&name| eval.db.variables.bind(name, b""));
        eval.db.variables.bind(VarName::MAKE_COMMAND, b"make");
        for (mark, switches) in generators::VERBOSITY {
            let find =
                |name: &str, eval: &Evaluator| eval.db.vocabulary.variables.find(name.as_bytes());
            if find(mark, eval).is_some_and(|it| eval.db.variables.global(it).is_some()) {
                for switch in switches {
                    find(switch, eval).into_iter().for_each(|it| eval.db.variables.bind(it, b""));
                }
            }
        }
        let one_shell = eval.db.is(Modes::ONE_SHELL);
        let shell = [VarName::SHELL, VarName::SHELLFLAGS].map(|name| eval.value_of(name));
        self.text.shell = shell.map(Result::unwrap_or_default).join(&b' ');
        self.text.shell.extend_from_slice(if one_shell { b" .ONESHELL" } else { b"" });
        eval.append_skipped_calls(&mut self.text.shell);
        let mut text = Vec::new();
        for line in recipe.lines(one_shell) {
            text.clear();
            expand(&join_inside_references(line.text), eval, &mut text)?;
            self.add_line(&text);
        }
        self.note_exported(eval)
    }

    /// Drops the prefixes `@`, `-` and `+`, which do not affect what the recipe makes.
    fn add_line(&mut self, line: &[u8]) {
        let line = match scan::has(line, b'\n') {
            true => Cow::Owned(strip_inner_prefixes(line)),
            false => Cow::Borrowed(split_prefixes(line).1),
        };
        if !trim(&line).is_empty() {
            self.text.recipe.extend((!self.text.recipe.is_empty()).then_some(b'\n'));
            self.text.recipe.extend_from_slice(&generators::without_progress(trim(&line)));
        }
    }

    /// `$$NAME` in a recipe is as much a part of it as `$(NAME)`.
    fn note_exported(&mut self, eval: &mut Evaluator) -> Result {
        for spelling in shell_variables(&self.text.recipe) {
            let Some(name) = eval.db.vocabulary.variables.find(spelling) else { continue };
            let is_noted = self.text.exported.iter().any(|(noted, _)| *noted == spelling);
            if let Some(found) = eval.db.variables.for_environment(name)
                && !(is_noted || shells::always_sets(spelling))
                && eval.db.is_exported(name, found)
            {
                let mut value = Vec::new();
                match eval.db.variables.origin(found).is_environment() {
                    true => value.extend_from_slice(eval.db.variables.text(found)),
                    false => expand(&[b"$(", spelling, b")"].concat(), eval, &mut value)?,
                }
                self.text.exported.push((eval.db.spelling(name).into(), Digest::of(&value)));
            }
        }
        Ok(())
    }
}

/// If the expansion fails, the unexpanded text is appended in place of the rest.
fn expand(text: &[u8], eval: &mut Evaluator, out: &mut Vec<u8>) -> Result {
    let result = eval.expand_into(text, out);
    if result.is_err() {
        out.extend_from_slice(text);
    }
    eval.append_skipped_calls(out);
    excuse_mistake(result)
}

/// Ignores errors, since `$(word $(shell ...),...)` fails here only because `$(shell)` is skipped. A real error is
/// reported if the recipe runs.
fn excuse_mistake(result: Result) -> Result {
    result.or_else(|stop| if matches!(*stop, Stop::Interrupted(_)) { Err(stop) } else { Ok(()) })
}

/// The names in `$NAME` and `${NAME...}`.
fn shell_variables(script: &[u8]) -> impl Iterator<Item = &[u8]> {
    memchr::memchr_iter(b'$', script).map(|dollar| {
        let rest = &script[dollar + 1..];
        let rest = rest.strip_prefix(b"{").unwrap_or(rest);
        &rest[..name_length(rest)]
    })
}
