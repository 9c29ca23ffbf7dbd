//! The checks, one file for each kind of mistake.

mod late_variable;
mod lone_cd;
mod lone_export;
mod misspelt;
mod not_phony;
mod plain_make;
mod recipes;
mod repeated_shell;
mod single_dollar;
mod slips;
mod steady;
mod trailing_blank;
mod ungrouped;

pub(super) use misspelt::acquit_known_names;
pub(super) use not_phony::message as not_phony_message;

use super::early_uses::EarlyUses;
use super::finding::Finding;
use super::makefiles::Makefiles;

pub(super) fn check(makefiles: &Makefiles, early: &EarlyUses) -> Vec<Finding> {
    let recipes = recipes::as_written(makefiles);
    let findings = [
        misspelt::check(makefiles),
        late_variable::check(makefiles, early),
        single_dollar::check(makefiles),
        not_phony::check(makefiles),
        lone_cd::check(&recipes, makefiles.db),
        lone_export::check(&recipes, makefiles.db),
        plain_make::check(&recipes, makefiles.db),
        trailing_blank::check(makefiles),
        ungrouped::check(makefiles),
        repeated_shell::check(makefiles),
    ];
    findings.into_iter().flatten().collect()
}
