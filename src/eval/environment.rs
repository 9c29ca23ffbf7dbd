//! The environment that commands get.

use bstr::ByteSlice;

use super::evaluator::Evaluator;
use crate::db::Found;
use crate::error::Result;
use crate::options::makeflags;
use crate::os::process::CStrings;
use crate::os::{jobserver, system};
use crate::text::VarName;

/// Who an environment is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Audience {
    ShellFunction,
    Recipe,
    /// A recipe that runs make, and so may join the jobserver.
    SubMake,
}

impl Evaluator {
    pub fn environment(&mut self, audience: Audience) -> Result<CStrings> {
        let nesting = u32::from(audience == Audience::ShellFunction);
        self.shell_environments += nesting;
        self.rounds.enter();
        let environment = loop {
            let filled = self.with_buffer(|this, value| this.fill_environment(audience, value));
            if filled.is_err() || !self.rounds.needs_another() {
                break filled;
            }
        };
        self.rounds.leave();
        self.shell_environments -= nesting;
        environment
    }

    fn fill_environment(&mut self, audience: Audience, value: &mut Vec<u8>) -> Result<CStrings> {
        let mut environment = CStrings::default();
        let level = (self.console.level + 1).to_string();
        let exported = self.db.exported();
        for &(name, found) in &exported {
            value.clear();
            let is_inherited = self.db.variables.origin(found).is_environment();
            match name {
                VarName::MAKELEVEL => value.extend(level.bytes()),
                // A variable from the environment is passed on unexpanded.
                _ if is_inherited && name != VarName::MAKEFLAGS => {
                    value.extend_from_slice(self.db.variables.text(found));
                }
                _ => self.push_exported_value(name, found, value)?,
            }
            if matches!(name, VarName::MAKEFLAGS | VarName::MFLAGS) {
                self.adapt_flags(audience, value);
            }
            environment.push(&[self.db.spelling(name), b"=", value]);
        }
        let lacks = |wanted| exported.iter().all(|&(name, _)| name != wanted);
        // The user's own shell stays in the environment, whichever one runs the recipes.
        if let Some(shell) = system::environment_variable("SHELL").filter(|_| lacks(VarName::SHELL))
        {
            environment.push(&[b"SHELL=", &shell]);
        }
        if lacks(VarName::MAKELEVEL) {
            environment.push(&[b"MAKELEVEL=", level.as_bytes()]);
        }
        Ok(environment)
    }

    fn push_exported_value(&mut self, name: VarName, found: Found, value: &mut Vec<u8>) -> Result {
        let (calls, keeps_apart) = (self.rounds.calls, self.rounds.keeps_apart());
        let outer = self.rounds.variable.replace(found);
        let pushed = self.push_value(found, value);
        self.rounds.variable = outer;
        pushed?;
        if keeps_apart && self.rounds.calls > calls {
            // The value ran `$(shell)`, whose output other commands must not see yet. They get the
            // value that make itself was given.
            *value = system::environment_variable(self.db.spelling(name)).unwrap_or_default();
        }
        Ok(())
    }

    /// Takes out of `MAKEFLAGS` or `MFLAGS` what `audience` does not get.
    fn adapt_flags(&self, audience: Audience, flags: &mut Vec<u8>) {
        const OPTION: &[u8] = b"--jobserver-auth=";
        // A command that is not a sub-make does not inherit the jobserver's pipe.
        let is_pipe =
            self.options.jobserver_auth.as_ref().is_some_and(|it| !it.starts_with(b"fifo:"));
        if audience != Audience::SubMake && is_pipe && flags.contains_str(OPTION) {
            makeflags::insert_options(flags, &[OPTION, jobserver::CLOSED_AUTH].concat());
        }
        // A query only simulates `-B`, so a make that really runs must not get that option.
        let really_runs = self.dry_run.is_none() || audience == Audience::ShellFunction;
        if self.options.is_query() && really_runs {
            makeflags::remove_letter(flags, b'B');
        }
    }
}
