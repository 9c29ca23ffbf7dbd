//! The functions that loaded objects add, and what their code asks of make.

use crate::error::{LoadProblem, Problem, Result};
use crate::eval::evaluator::Evaluator;
use crate::os::object::{Host, Registration};
use crate::syntax::{Function, Passing, Signature, is_function_byte};
use crate::text::{Location, keep};

/// The limit on the length of a function's name, and on its argument counts.
const LIMIT: usize = u8::MAX as usize;

/// Serves the requests that an object makes of make during one call.
///
/// An error cannot unwind through C. It is kept until the object returns, and any requests that
/// follow it are ignored.
pub(super) struct Requests<'a> {
    eval: &'a mut Evaluator,
    result: Result,
}

impl Requests<'_> {
    pub(super) fn during<T>(
        eval: &mut Evaluator,
        call: impl FnOnce(&mut dyn Host) -> T,
    ) -> Result<T> {
        let mut requests = Requests { eval, result: Ok(()) };
        let value = call(&mut requests);
        // The object may have written files.
        requests.eval.disk.forget();
        requests.result.map(|()| value)
    }

    fn attempt(&mut self, request: impl FnOnce(&mut Evaluator) -> Result) {
        if self.result.is_ok() {
            self.eval.disk.forget();
            self.result = self.eval.recurse(None, request);
        }
    }
}

impl Host for Requests<'_> {
    fn add_function(&mut self, registration: Registration) {
        self.attempt(|eval| {
            eval.add_function(registration).map_err(|it| Problem::from(it).at(eval.reading))
        });
    }

    fn expand(&mut self, text: &[u8]) -> Vec<u8> {
        let mut value = Vec::new();
        self.attempt(|eval| eval.expand_into(text, &mut value));
        value
    }

    fn eval(&mut self, text: &[u8], location: Option<Location>) {
        self.attempt(|eval| eval.at(location.or(eval.reading), |eval| eval.read_text(text)));
    }
}

impl Evaluator {
    pub(in crate::eval) fn call_loaded(
        &mut self,
        index: u16,
        arguments: &[&[u8]],
        out: &mut Vec<u8>,
    ) -> Result {
        self.effects.permit_changes()?;
        let name = self.db.vocabulary.signature(Function::Loaded(index)).name;
        let callable = self.objects.functions[usize::from(index)].clone();
        let text = Requests::during(self, |host| callable.call(name, arguments, host))?;
        let unloaded = || Problem::from(LoadProblem::Unloaded(name.into()));
        out.extend(text.ok_or_else(|| unloaded().at(self.place_of_text()))?);
        Ok(())
    }

    fn add_function(&mut self, registration: Registration) -> std::result::Result<(), LoadProblem> {
        check(&registration)?;
        let Registration { name, callable, fewest, most, wants_expansion } = registration;
        let signatures = &mut self.db.vocabulary.loaded_functions;
        let index = signatures.iter().position(|it| it.name == name).unwrap_or(signatures.len());
        let signature = Signature {
            function: Function::Loaded(index.try_into().or(Err(LoadProblem::TooManyFunctions))?),
            name: keep(name),
            fewest: fewest as usize,
            most: if most == 0 { usize::MAX } else { most as usize },
            passing: if wants_expansion { Passing::Parsed } else { Passing::Verbatim },
        };
        if index == signatures.len() {
            signatures.push(signature);
            self.objects.functions.push(callable);
        } else {
            (signatures[index], self.objects.functions[index]) = (signature, callable);
        }
        // Values that were parsed before now took `$(name x)` for a reference to a variable.
        self.db.variables.forget_parsed_values();
        Ok(())
    }
}

fn check(
    &Registration { name, fewest, most, .. }: &Registration,
) -> std::result::Result<(), LoadProblem> {
    let bad_count = |bound, count| LoadProblem::ArgumentCount { bound, count, name: name.into() };
    Err(match name {
        [] => LoadProblem::EmptyFunctionName,
        _ if name[0] == b'.' || !name.iter().all(|&byte| is_function_byte(byte)) => {
            LoadProblem::InvalidFunctionName(name.into())
        }
        _ if name.len() > LIMIT => LoadProblem::LongFunctionName(name.into()),
        _ if fewest as usize > LIMIT => bad_count("minimum", fewest),
        _ if most as usize > LIMIT || (1..fewest).contains(&most) => bad_count("maximum", most),
        _ => return Ok(()),
    })
}
