//! Calling a function: its arguments, and which family does the work.

mod control;
mod effects;
mod file_names;
mod lists;
mod numbers;
mod text;

use std::ops::Range;

use smallvec::SmallVec;

pub(super) use text::replace_stems;

use super::evaluator::Evaluator;
use super::variable_list::as_variable_list;
use crate::db::Found;
use crate::error::{Problem, Result};
use crate::syntax::{Arguments, Expression, Function, Part};
use crate::text::trim;

/// A function that depends on its arguments alone.
type Pure = fn(&[&[u8]], &mut Vec<u8>) -> std::result::Result<(), Problem>;
/// A function that also reads or changes variables, files or output.
type Effectful = fn(&mut Evaluator, &[&[u8]], &mut Vec<u8>) -> Result;
/// A function that decides for itself which arguments to expand.
type Lazy = fn(&mut Evaluator, &[Expression], &mut Vec<u8>) -> Result;

enum Implementation {
    Pure(Pure),
    Effectful(Effectful),
    Lazy(Lazy),
    Loaded(u16),
}

#[inline]
fn implementation(function: Function) -> Implementation {
    use Implementation::{Effectful, Lazy, Pure};
    match function {
        Function::Subst => Pure(text::subst),
        Function::Patsubst => Pure(text::patsubst),
        Function::Strip => Pure(text::strip),
        Function::Findstring => Pure(text::findstring),

        Function::Filter => Pure(lists::filter),
        Function::FilterOut => Pure(lists::filter_out),
        Function::Sort => Pure(lists::sort),
        Function::Word => Pure(lists::word),
        Function::Wordlist => Pure(lists::wordlist),
        Function::Words => Pure(lists::count),
        Function::Firstword => Pure(lists::firstword),
        Function::Lastword => Pure(lists::lastword),
        Function::Join => Pure(lists::join),

        Function::Dir => Pure(file_names::dir),
        Function::Notdir => Pure(file_names::notdir),
        Function::Suffix => Pure(file_names::suffix),
        Function::Basename => Pure(file_names::basename),
        Function::Addprefix => Pure(file_names::addprefix),
        Function::Addsuffix => Pure(file_names::addsuffix),
        Function::Abspath => Effectful(file_names::abspath),
        Function::Realpath => Effectful(file_names::realpath),
        Function::Wildcard => Effectful(file_names::wildcard),

        Function::If => Lazy(control::choose),
        Function::And => Lazy(control::and),
        Function::Or => Lazy(control::or),
        Function::Intcmp => Lazy(control::intcmp),
        Function::Foreach => Lazy(control::foreach),
        Function::Let => Lazy(control::bind_words),
        Function::Call => Effectful(control::call),

        Function::Value => Effectful(effects::value),
        Function::Origin => Effectful(effects::origin),
        Function::Flavor => Effectful(effects::flavor),
        Function::Eval => Effectful(effects::eval),
        Function::Shell => Effectful(effects::shell),
        Function::File => Effectful(effects::file),
        Function::Info => Effectful(effects::info),
        Function::Warning => Effectful(effects::warning),
        Function::Error => Effectful(effects::error),
        Function::Loaded(index) => Implementation::Loaded(index),
    }
}

/// Where the value of an argument is.
enum Operand<'a> {
    Literal(&'a [u8]),
    Expanded(Range<usize>),
}

/// A short list of arguments. It is filled in place with `push`, since moving or collecting a
/// `SmallVec` takes several times as long.
type Few<T> = SmallVec<[T; 4]>;

#[inline(always)]
fn with_values<'a, T>(
    operands: &[Operand<'a>],
    expansions: &'a [u8],
    last: Option<&'a [u8]>,
    work: impl FnOnce(&[&[u8]]) -> T,
) -> T {
    let value = |operand: &Operand<'a>| match operand {
        Operand::Literal(text) => *text,
        Operand::Expanded(range) => &expansions[range.clone()],
    };
    let mut values = Few::new();
    operands.iter().map(value).chain(last).for_each(|it| values.push(it));
    work(&values)
}

impl Evaluator {
    pub(super) fn call_function(
        &mut self,
        function: Function,
        unexpanded: Arguments,
        out: &mut Vec<u8>,
    ) -> Result {
        let mut arguments = Few::new();
        unexpanded.for_each(|argument| arguments.push(argument));
        match implementation(function) {
            Implementation::Lazy(run) => {
                self.check_count(function, arguments.len())?;
                run(self, &arguments, out)
            }
            Implementation::Effectful(_) | Implementation::Loaded(_) => {
                self.with_buffer(|this, expansions| {
                    let mut operands = Few::new();
                    this.expand_operands(&arguments, &mut operands, expansions)?;
                    with_values(&operands, expansions, None, |values| {
                        this.call_with_values(function, values, out)
                    })
                })
            }
            Implementation::Pure(run) => self.with_buffer(|this, expansions| {
                let (early, last) = arguments.split_at(arguments.len() - 1);
                let mut operands = Few::new();
                this.expand_operands(early, &mut operands, expansions)?;
                if this.listing.is_some()
                    && let Some(matches) = as_variable_list(last[0])
                {
                    let search = |earlier: &[&[u8]]| {
                        this.search_variable_list(function, earlier, matches, out)
                    };
                    if with_values(&operands, expansions, None, search).is_some() {
                        return Ok(());
                    }
                }
                // The last argument is often a long list, which is read where it is stored.
                let stored = this.lone_literal_variable(last[0]);
                if stored.is_none() {
                    this.expand_operands(last, &mut operands, expansions)?;
                }
                this.check_count(function, arguments.len())?;
                let stored = stored.map(|found| this.db.variables.text(found));
                with_values(&operands, expansions, stored, |values| run(values, out))
                    .map_err(|problem| problem.at(this.place_of_text()))
            }),
        }
    }

    /// Calls a function whose arguments have been expanded. A lazy function gets here only through
    /// `$(call)`, and expands them a second time.
    fn call_with_values(
        &mut self,
        function: Function,
        values: &[&[u8]],
        out: &mut Vec<u8>,
    ) -> Result {
        self.check_count(function, values.len())?;
        match implementation(function) {
            _ if self.skips(function, values, out)? => Ok(()),
            Implementation::Loaded(index) => self.call_loaded(index, values, out),
            _ if values.is_empty() => Ok(()),
            Implementation::Pure(run) => {
                run(values, out).map_err(|problem| problem.at(self.place_of_text()))
            }
            Implementation::Effectful(run) => run(self, values, out),
            Implementation::Lazy(run) => {
                let parse = |(index, &text)| {
                    self.db.vocabulary.parse(if function.is_condition(index) {
                        trim(text)
                    } else {
                        text
                    })
                };
                let parsed: Vec<_> = values.iter().enumerate().map(parse).collect();
                let arguments: Vec<_> = parsed.iter().map(|parsed| parsed.expression()).collect();
                self.recurse(None, |this| run(this, &arguments, out))
            }
        }
    }

    #[inline]
    fn check_count(&self, function: Function, count: usize) -> Result {
        let signature = self.db.vocabulary.signature(function);
        if count < signature.fewest {
            let problem = Problem::TooFewArguments { function: signature.name.into(), count };
            return Err(problem.at(self.place_of_text()));
        }
        Ok(())
    }

    #[inline(always)]
    fn expand_operands<'a>(
        &mut self,
        arguments: &[Expression<'a>],
        operands: &mut Few<Operand<'a>>,
        expansions: &mut Vec<u8>,
    ) -> Result {
        for &argument in arguments {
            if let Some(text) = argument.literal() {
                operands.push(Operand::Literal(text));
            } else {
                let start = expansions.len();
                self.evaluate(argument, expansions)?;
                operands.push(Operand::Expanded(start..expansions.len()));
            }
        }
        Ok(())
    }

    /// The variable that is all of `argument`, if its value needs no expansion.
    #[inline]
    fn lone_literal_variable(&mut self, mut argument: Expression) -> Option<Found> {
        match (argument.next(), argument.next()) {
            (Some(Part::Variable(name)), None) => {
                self.lookup(name).filter(|&it| self.db.variables.is_literal(it))
            }
            _ => None,
        }
    }
}
