//! Which variables commands get in their environment.

use super::database::{Database, Modes};
use super::variable::{Export, Origin};
use super::variables::Found;
use crate::text::{VarName, table_order};

impl Database {
    /// The visible variables that are exported.
    pub fn exported(&self) -> Vec<(VarName, Found)> {
        let variables = &self.variables;
        let mut ids: Vec<_> = match self.is(Modes::EXPORT_ALL) {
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
            Some((table_order::of_variable(self.spelling(name)), (name, found)))
        });
        table_order::arrange(table_order::FIRST_TABLE_SIZE, exported)
    }

    /// Whether commands get `found`, the visible definition of `name`.
    pub fn is_exported(&self, name: VarName, found: Found) -> bool {
        let variables = &self.variables;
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
                    Origin::Makefile | Origin::Override => self.is(Modes::EXPORT_ALL),
                    Origin::Environment | Origin::EnvironmentOverride | Origin::CommandLine => true,
                };
                is_wanted && is_shell_name(self.spelling(name))
            }
        }
    }
}

fn is_shell_name(name: &[u8]) -> bool {
    name.first().is_some_and(|first| !first.is_ascii_digit())
        && name.iter().all(|&byte| byte.is_ascii_alphanumeric() || byte == b'_')
}
