//! `.SHELLSTATUS`, the exit status of the last `$(shell)`. A status that is set inside `$(call)`,
//! `$(foreach)` or `$(let)` lasts only until that function ends.

use super::evaluator::Evaluator;
use super::state::HiddenStatus;
use crate::db::{Content, Flavor, Origin, ScopeId};
use crate::os::process::Exit;
use crate::text::VarName;

impl Evaluator {
    /// Runs `work`, which may bind local variables, and then ends them.
    #[inline]
    pub(super) fn in_frame<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.db.variables.locals_mark();
        self.frames.open += 1;
        let result = work(self);
        self.frames.open -= 1;
        self.db.variables.unbind(mark);
        if !self.frames.hidden.is_empty() {
            self.restore_shell_status();
        }
        result
    }

    pub(super) fn set_shell_status(&mut self, exit: Exit) {
        let status = match exit {
            Exit::Code(code) => code,
            Exit::Killed { signal, .. } => 128 + signal.number(),
        };
        let (variables, frame) = (&self.db.variables, self.frames.open);
        let scope = variables.view.layers.first().map(|layer| layer.scope());
        if frame > 0 {
            let old = variables.defined_in(scope, VarName::SHELLSTATUS);
            let value = old.map(|id| variables[id].value().to_vec());
            self.frames.hidden.push(HiddenStatus { frame, scope, value });
        }
        self.store_shell_status(scope, status.to_string().as_bytes());
    }

    #[cold]
    fn restore_shell_status(&mut self) {
        while let Some(old) = self.frames.hidden.pop_if(|it| it.frame > self.frames.open) {
            match old.value {
                Some(value) => self.store_shell_status(old.scope, &value),
                None => self.db.variables.remove(old.scope, VarName::SHELLSTATUS),
            }
        }
    }

    fn store_shell_status(&mut self, scope: Option<ScopeId>, value: &[u8]) {
        let (flavor, origin) = (Flavor::Simple, Origin::Override);
        let content = Content { value, flavor, origin, location: None };
        self.db.variables.define(scope, VarName::SHELLSTATUS, content);
    }
}
