//! `.VARIABLES`, and the functions that are answered from its index without writing it out.

use super::evaluator::Evaluator;
use crate::db::{Database, Flavor, Found, Selection};
use crate::options::Switches;
use crate::syntax::{Expression, Function, Part};
use crate::text::{VarName, trim_start};

impl Evaluator {
    /// Brings the value of `.VARIABLES` up to date.
    #[cold]
    pub(super) fn list_variables(&mut self) {
        let db = &mut self.db;
        let Some(list) = db.variables.defined_in(None, VarName::VARIABLES) else { return };
        let listing = self.listing.get_or_insert_default();
        // The listing outlives an inert expansion, so it must see the real globals and not their
        // saved originals.
        let swap =
            |db: &mut Database| self.inert.iter().for_each(|_| db.variables.swap_originals());
        swap(db);
        listing.catch_up(&db.variables, &db.vocabulary.variables);
        swap(db);
        listing.write(db.variables[list].value_mut());
    }

    /// Answers a function on `.VARIABLES` from the index. Returns `None` if the function must be
    /// called as usual.
    #[cold]
    pub(super) fn search_variable_list(
        &mut self,
        function: Function,
        earlier_arguments: &[&[u8]],
        matches: Selection,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let variables = &self.db.variables;
        let list = variables.defined_in(None, VarName::VARIABLES)?;
        // A makefile can hide the variable or make it recursive, and `-p` shows its last value.
        if variables.lookup(VarName::VARIABLES) != Some(Found::Stored(list))
            || variables[list].flavor != Flavor::Simple
            || self.options.has(Switches::PRINT_DATABASE)
            || self.inert.is_some()
        {
            return None;
        }
        let listing = self.listing.as_mut()?;
        listing.catch_up(variables, &self.db.vocabulary.variables);
        let selection = match function {
            Function::Sort => return listing.sort(out),
            Function::Filter => matches,
            Function::FilterOut if matches == Selection::Matches => Selection::Others,
            _ => return None,
        };
        listing.select(selection, earlier_arguments.first()?, out)
    }
}

/// What `$(filter)` would select, if an argument is `$(.VARIABLES)` or `$(sort $(.VARIABLES))`.
#[inline]
pub(super) fn as_variable_list(argument: Expression) -> Option<Selection> {
    let is_list = |part| matches!(part, Part::Variable(VarName::VARIABLES));
    match only_part(argument)? {
        Part::Call(Function::Sort, mut inside) => {
            is_list(only_part(inside.next()?)?).then_some(Selection::SortedMatches)
        }
        part => is_list(part).then_some(Selection::Matches),
    }
}

#[inline]
fn only_part(argument: Expression) -> Option<Part> {
    let mut parts =
        argument.filter(|part| !matches!(part, Part::Text(text) if trim_start(text).is_empty()));
    parts.next().filter(|_| parts.next().is_none())
}
