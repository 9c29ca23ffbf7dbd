//! `.VARIABLES`, and the functions that are answered from its index without writing it out.

use smallvec::SmallVec;

use super::evaluator::Evaluator;
use crate::db::{Flavor, Found};
use crate::options::Switches;
use crate::syntax::{Expression, Function, Part};
use crate::text::{Pattern, VarName, trim_start, words};

impl Evaluator {
    /// Brings the value of `.VARIABLES` up to date.
    #[cold]
    pub(super) fn list_variables(&mut self) {
        let db = &mut self.db;
        let Some(list) = db.variables.defined_in(None, VarName::VARIABLES) else { return };
        let listing = self.listing.get_or_insert_default();
        listing.catch_up(&db.variables, &db.vocabulary.variables);
        listing.write(db.variables[list].value_mut());
    }

    /// Whether an argument is `$(.VARIABLES)`, with or without space around it.
    #[inline]
    pub(super) fn is_variable_list(argument: Expression) -> bool {
        let mut parts = argument
            .filter(|part| !matches!(part, Part::Text(text) if trim_start(text).is_empty()));
        matches!(parts.next(), Some(Part::Variable(VarName::VARIABLES))) && parts.next().is_none()
    }

    /// Calls `$(filter)` or `$(sort)` on `$(.VARIABLES)`. `None` if that has to be done as usual.
    #[cold]
    pub(super) fn search_variable_list(
        &mut self,
        function: Function,
        earlier_arguments: &[&[u8]],
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let variables = &self.db.variables;
        let list = variables.defined_in(None, VarName::VARIABLES)?;
        // A makefile can hide the variable or make it recursive, and `-p` shows its last value.
        if variables.lookup(VarName::VARIABLES) != Some(Found::Stored(list))
            || variables[list].flavor != Flavor::Simple
            || self.options.has(Switches::PRINT_DATABASE)
        {
            return None;
        }
        let listing = self.listing.as_mut()?;
        listing.catch_up(variables, &self.db.vocabulary.variables);
        match (function, earlier_arguments) {
            (Function::Filter, [patterns]) => {
                let patterns: SmallVec<[_; 4]> = words(patterns).map(Pattern::parse).collect();
                listing.filter(&patterns, out)
            }
            (Function::Sort, []) => listing.sort(out),
            _ => None,
        }
    }
}
