//! `.SHELLSTATUS`, the exit status of the last `$(shell)`. A status that is set inside `$(call)`,
//! `$(foreach)` or `$(let)` lasts only until that function ends.

use crate::db::{Flavor, Origin, ScopeId, Site, Variables};
use crate::os::process::Exit;
use crate::text::VarName;

/// A frame is one expansion of `$(call)`, `$(foreach)` or `$(let)`.
#[derive(Default)]
pub(super) struct Frames {
    /// How many frames are open.
    open: usize,
    hidden: Vec<HiddenStatus>,
}

/// The value of `.SHELLSTATUS` that comes back when `frame` ends.
struct HiddenStatus {
    frame: usize,
    scope: Option<ScopeId>,
    value: Option<Vec<u8>>,
}

impl Frames {
    #[inline]
    pub fn enter(&mut self) {
        self.open += 1;
    }

    #[inline]
    pub fn leave(&mut self, variables: &mut Variables) {
        self.open -= 1;
        while let Some(old) = self.hidden.pop_if(|it| it.frame > self.open) {
            match old.value {
                Some(value) => store(old.scope, &value, variables),
                None => variables.remove(old.scope, VarName::SHELLSTATUS),
            }
        }
    }

    pub fn set_shell_status(&mut self, exit: Exit, variables: &mut Variables) {
        let status = match exit {
            Exit::Code(code) => code,
            Exit::Killed { signal, .. } => 128 + signal.number(),
        };
        let scope = variables.view.layers.first().map(|layer| layer.scope());
        if self.open > 0 {
            let old = variables.defined_in(scope, VarName::SHELLSTATUS);
            let value = old.map(|id| variables[id].value().to_vec());
            self.hidden.push(HiddenStatus { frame: self.open, scope, value });
        }
        store(scope, status.to_string().as_bytes(), variables);
    }
}

fn store(scope: Option<ScopeId>, value: &[u8], variables: &mut Variables) {
    let site = Site { scope, origin: Origin::Override, location: None };
    variables.define(VarName::SHELLSTATUS, value, Flavor::Simple, site);
}
