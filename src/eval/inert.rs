//! Inert expansion: expanding text only to look at it. Nothing is run, printed, written or assigned.

use bstr::ByteSlice;

use super::evaluator::Evaluator;
use super::state::Inert;
use crate::db::TargetFlags;
use crate::error::{Culprit, Problem, Result, Runaway};
use crate::syntax::Function;

impl Evaluator {
    /// Runs `work` without side effects. Also returns whether a real expansion might have written files.
    pub fn inertly<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> (T, bool) {
        self.inert = Some(Inert::default());
        self.db.variables.swap_originals();
        let result = work(self);
        self.db.variables.swap_originals();
        let Inert { may_write, half_assigned, .. } = self.inert.take().unwrap_or_default();
        for id in half_assigned {
            let target = &mut self.db.targets[id];
            target.flags -= TargetFlags::PATTERN_VARIABLES_APPLIED;
            target.pattern_scope = None;
        }
        (result, may_write)
    }

    /// Returns whether a call is skipped, as those with side effects are in an inert expansion. If
    /// the call would have had a result, the text of the call stands in for it.
    #[inline]
    pub(super) fn skips(
        &mut self,
        function: Function,
        values: &[&[u8]],
        out: &mut Vec<u8>,
    ) -> Result<bool> {
        let Some(inert) = &mut self.inert else { return Ok(false) };
        let (has_result, may_write) = match function {
            Function::Shell | Function::Loaded(_) => (true, true),
            Function::File => (values.first().is_some_and(|it| it.starts_with(b"<")), true),
            Function::Eval => (false, true),
            Function::Info | Function::Warning | Function::Error => (false, false),
            _ => return Ok(false),
        };
        let name = self.db.vocabulary.signature(function).name;
        let call = [b"$(", name, b" ", &bstr::join(",", values), b")"].concat();
        // A recursion that ends on the real result of a skipped call would never end here.
        if has_result && (call.find_iter("$(").count() > 200 || inert.skipped_calls.len() > 2000) {
            return Err(Problem::from(Runaway::Recursion(Culprit::Expansion)).into());
        }
        if has_result {
            out.extend_from_slice(&call);
        }
        inert.may_write |= may_write;
        inert.skipped_calls.push(call);
        Ok(true)
    }

    /// Appends the skipped calls to `text`, unless they appear in it already.
    pub fn append_skipped_calls(&mut self, text: &mut Vec<u8>) {
        let expanded = text.len();
        let mut searched = 0;
        for call in self.inert.iter_mut().flat_map(|inert| inert.skipped_calls.drain(..)) {
            // The calls that appear do so in order. After one that does not, searching stops, since
            // it would be slow.
            match text[searched..expanded].find(&call) {
                Some(at) => searched += at + call.len(),
                None => {
                    searched = expanded;
                    text.push(b' ');
                    text.extend(call);
                }
            }
        }
    }
}
