//! What is done with the findings of `--audit` and `--lint`.

use super::words::words;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum AdviceOption {
    Fix,
    Baseline,
    BaselineUpdate,
}

words!(Fixing {
    Apply = "apply",
    Diff = "diff",
});

/// Only the first make heeds these, and no sub-make inherits them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct AdviceOptions {
    pub fixing: Option<Fixing>,
    pub baseline: Option<Vec<u8>>,
    pub updates_baseline: bool,
    pub wants_sarif: bool,
}

impl AdviceOptions {
    pub(super) fn apply(&mut self, option: AdviceOption, value: &[u8]) -> Result<(), String> {
        match option {
            AdviceOption::Fix => self.fixing = Some(Fixing::parse(value, "fix")?),
            AdviceOption::Baseline => self.baseline = Some(value.into()),
            AdviceOption::BaselineUpdate => self.updates_baseline = true,
        }
        Ok(())
    }

    /// One of the options that have been given, as it is spelled.
    pub(super) fn any_given(&self) -> Option<&'static str> {
        let given = [
            (self.fixing.is_some(), "--fix"),
            (self.baseline.is_some(), "--baseline"),
            (self.updates_baseline, "--baseline-update"),
            (self.wants_sarif, "--format=sarif"),
        ];
        given.into_iter().find(|it| it.0).map(|it| it.1)
    }
}
