//! Assignments such as `%.o: CFLAGS += -g`, kept until a target that matches needs them.

use smallvec::SmallVec;

use super::variable::{Export, Origin};
use crate::syntax::assignment::Operator;
use crate::text::{Location, Pattern, PatternIndex, VarName};

#[derive(Clone)]
pub struct PatternVariable {
    pub pattern: Pattern<'static>,
    pub name: VarName,
    pub operator: Operator,
    /// Already expanded if the operator is `:=`.
    pub value: &'static [u8],
    pub origin: Origin,
    pub location: Option<Location>,
    pub export: Export,
    pub private: bool,
}

#[derive(Default)]
pub struct PatternVariables {
    all: Vec<PatternVariable>,
    index: PatternIndex<'static, usize>,
}

impl PatternVariables {
    pub fn add(&mut self, variable: PatternVariable) {
        self.index.insert(variable.pattern.clone(), self.all.len());
        self.all.push(variable);
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// The assignments that apply to `target`, in the order in which they apply: the most specific last.
    pub fn matching(&self, target: &[u8]) -> Vec<PatternVariable> {
        let length = |at: usize| self.all[at].pattern.text().len();
        // The stem may not be empty.
        let mut found = SmallVec::<[usize; 8]>::new();
        self.index
            .for_each_match(target, |at| found.extend((length(at) <= target.len()).then_some(at)));
        found.sort_unstable_by_key(|&at| (length(at), at));
        found.into_iter().map(|at| self.all[at].clone()).collect()
    }

    /// All assignments, in the order in which they would apply.
    pub fn sorted(&self) -> Vec<&PatternVariable> {
        let mut sorted: Vec<_> = self.all.iter().collect();
        sorted.sort_by_key(|variable| variable.pattern.text().len());
        sorted
    }
}
