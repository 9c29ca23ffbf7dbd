//! The environment that commands get.

use bstr::ByteSlice;

use super::evaluator::Evaluator;
use crate::db::{Export, Found, Modes, Origin};
use crate::error::Result;
use crate::options::makeflags;
use crate::os::process::CStrings;
use crate::os::{jobserver, system};
use crate::text::{HashSet, VarName, table_order};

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
        let exported = self.exported();
        for &(name, found) in &exported {
            value.clear();
            let is_inherited = self.db.variables.origin(found).is_environment();
            match name {
                VarName::MAKELEVEL => value.extend(level.bytes()),
                // What came from the environment goes back to it as it was.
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
            // It counts as being expanded, and so has the value that make itself was given.
            *value = system::environment_variable(self.db.spelling(name)).unwrap_or_default();
        }
        Ok(())
    }

    /// Whether expanding a variable may assign another or write a file, to judge by the words in it
    /// and in the variables that those name.
    pub(super) fn may_have_lasting_effect(&self, found: Found) -> bool {
        let variables = &self.db.variables;
        let (mut open, mut seen) = (vec![found], HashSet::default());
        while let Some(found) = open.pop() {
            let text = variables.text(found);
            if ["$(eval", "${eval", "$(file", "${file"].iter().any(|it| text.contains_str(it)) {
                return true;
            }
            let words = text.split(|byte| b"$(){},: \t\n".contains(byte));
            let names = words.filter_map(|word| self.db.vocabulary.variables.find(word));
            open.extend(names.filter(|&it| seen.insert(it)).flat_map(|it| variables.visible(it)));
        }
        false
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
        // A query only imagines `-B`, so a make that really runs must not get it.
        let really_runs = self.dry_run.is_none() || audience == Audience::ShellFunction;
        if self.options.is_query() && really_runs {
            makeflags::remove_letter(flags, b'B');
        }
    }

    /// The visible variables that are exported.
    fn exported(&self) -> Vec<(VarName, Found)> {
        let variables = &self.db.variables;
        let mut ids: Vec<_> = match self.db.is(Modes::EXPORT_ALL) {
            true => variables.globals().collect(),
            false => variables.export_candidates().collect(),
        };
        for layer in &variables.view.layers {
            ids.extend(variables.in_scope(layer.scope()));
        }
        ids.sort_unstable_by_key(|&id| (variables[id].name, id));
        ids.dedup_by_key(|&mut id| variables[id].name);
        ids.sort_unstable();
        let exported = ids.into_iter().filter_map(|id| {
            let name = variables[id].name;
            let found =
                variables.for_environment(name).filter(|&found| self.is_exported(name, found))?;
            Some((table_order::of_variable(self.db.spelling(name)), (name, found)))
        });
        table_order::arrange(exported)
    }

    /// Whether commands get `found`, the visible definition of `name`.
    pub fn is_exported(&self, name: VarName, found: Found) -> bool {
        let variables = &self.db.variables;
        // A target's variable without `export` or `unexport` is treated like the variable that it
        // hides.
        let mut statements = variables.visible(name).map(|found| match found {
            Found::Stored(id) => variables[id].export(),
            Found::Local(_) => Export::Unstated,
        });
        let origin = variables.origin(found);
        match statements.find(|&export| export != Export::Unstated).unwrap_or_default() {
            Export::Always => true,
            Export::Never => false,
            Export::IfSet => origin != Origin::Default,
            Export::Unstated => {
                let is_wanted = match origin {
                    Origin::Default | Origin::Automatic => false,
                    Origin::Makefile | Origin::Override => self.db.is(Modes::EXPORT_ALL),
                    Origin::Environment | Origin::EnvironmentOverride | Origin::CommandLine => true,
                };
                is_wanted && is_shell_name(self.db.spelling(name))
            }
        }
    }
}

fn is_shell_name(name: &[u8]) -> bool {
    name.first().is_some_and(|first| !first.is_ascii_digit())
        && name.iter().all(|&byte| byte.is_ascii_alphanumeric() || byte == b'_')
}
