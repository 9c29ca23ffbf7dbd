//! Limiting how often `$(shell)` runs while an environment is computed.
//!
//! An exported variable that calls `$(shell)` needs an environment for that command. That
//! environment holds the other exported variables, whose own calls of `$(shell)` need environments
//! in turn. Done literally, this runs the commands in every possible order. So once a command has
//! run many times, the commands run in rounds instead, and each is given the latest output of the
//! others. The rounds end when no output changes.

use bstr::ByteSlice;

use crate::db::{Database, Found};
use crate::os::process::Exit;
use crate::text::{HashMap, HashSet, VarName};

/// Up to this many commands are still run in every order. Four commands take 64 runs.
const FEW_COMMANDS: usize = 4;
/// How often each of `FEW_COMMANDS` commands runs for the environments of the others. One more run
/// starts the rounds.
const MOST_RUNS: u32 = 15;

/// A command, with the innermost variable that was being expanded when it was called.
pub(super) type Call = (Option<VarName>, Vec<u8>);

/// What a command printed, and how it ended.
pub(super) type Output = (Vec<u8>, Exit);

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Phase {
    /// Every call runs its command.
    #[default]
    Literal,
    /// Each command runs once, and is given nothing that the others printed.
    Apart,
    /// Each command runs once more. The rounds are counted from 1.
    Round(usize),
    /// The few commands whose output has varied run at every call. The others do not run again.
    Last,
}

#[derive(Default)]
pub(super) struct Rounds {
    pub phase: Phase,
    /// How many environments are being computed inside one another.
    depth: usize,
    /// How many calls there have been.
    pub calls: u64,
    runs: HashMap<Call, u32>,
    outputs: HashMap<Call, (Output, Phase)>,
    /// The outputs of the `Apart` phase. The first round gives these to every command, which
    /// reveals each command that reads another's output.
    outputs_apart: HashMap<Call, (Output, Phase)>,
    /// The calls whose output has changed in this round. The next two sets are for the previous
    /// round and for any round.
    changed: HashSet<Call>,
    changed_before: HashSet<Call>,
    varying: HashSet<Call>,
    /// The exported variable whose value is being computed.
    pub variable: Option<Found>,
    /// The phase in which the outermost environment was last begun.
    begun_in: Phase,
}

impl Rounds {
    /// To be called before an environment is computed.
    pub fn enter(&mut self) {
        self.depth += 1;
    }

    /// To be called when an environment is finished, or has failed.
    pub fn leave(&mut self) {
        self.depth -= 1;
        if self.depth == 0 && self.calls > 0 {
            // The next environment most likely has the same variables.
            let phase =
                if self.outputs.len() > FEW_COMMANDS { Phase::Apart } else { Phase::Literal };
            *self = Self { phase, begun_in: phase, ..Self::default() };
        }
    }

    /// Whether the environment that has just been computed has to be computed once more.
    pub fn needs_another(&mut self) -> bool {
        if self.depth > 1 || self.calls == 0 {
            return false;
        }
        self.phase = match self.phase {
            Phase::Literal | Phase::Last => return false,
            // Some commands were under way when the phase changed.
            Phase::Apart if self.begun_in == Phase::Literal => Phase::Apart,
            Phase::Apart => {
                self.outputs_apart = self.outputs.clone();
                Phase::Round(1)
            }
            Phase::Round(round) if self.may_settle(round) => Phase::Round(round + 1),
            // Commands that read each other's output in a circle have no stable output, so they run
            // at every call.
            Phase::Round(_) if (1..=FEW_COMMANDS).contains(&self.varying.len()) => Phase::Last,
            Phase::Round(_) => return false,
        };
        self.begun_in = self.phase;
        self.changed_before = std::mem::take(&mut self.changed);
        true
    }

    /// Whether another round may make the outputs stable. A change that passes along a chain of
    /// commands settles one of them in each round. If the same commands change again, they read
    /// each other in a circle, or never print the same output twice.
    fn may_settle(&self, round: usize) -> bool {
        !self.changed.is_empty()
            && self.changed != self.changed_before
            && round <= self.varying.len()
    }

    /// Whether an environment is being computed.
    pub fn is_open(&self) -> bool {
        self.depth > 0
    }

    /// Whether the present environment is for a command that must not see the output of other commands.
    pub fn keeps_apart(&self) -> bool {
        self.phase == Phase::Apart && self.depth > 1
    }

    /// The remembered output for a call, or `None` if its command has to run.
    pub fn recall(&mut self, call: &Call) -> Option<Output> {
        self.calls += 1;
        let is_for_another = self.depth > 1;
        if self.phase == Phase::Literal && is_for_another {
            let runs = self.runs.entry(call.clone()).or_default();
            *runs += 1;
            if *runs > MOST_RUNS {
                self.phase = Phase::Apart;
            }
        }
        let apart = self
            .outputs_apart
            .get(call)
            .filter(|_| is_for_another && self.phase == Phase::Round(1));
        let (output, phase) = apart.or_else(|| self.outputs.get(call))?;
        let is_good = match self.phase {
            Phase::Last => !self.varying.contains(call),
            _ => is_for_another || *phase == self.phase,
        };
        is_good.then(|| output.clone())
    }

    /// Notes the output of a command that was called for in `phase`.
    pub fn note(&mut self, call: Call, phase: Phase, output: &Output) {
        if phase == Phase::Literal {
            return;
        }
        let before = self.outputs.insert(call.clone(), (output.clone(), phase));
        if before.is_some_and(|before| before.0 != *output) {
            self.changed.insert(call.clone());
            self.varying.insert(call);
        }
    }
}

/// Whether expanding a variable may assign another or write a file, to judge by the words in it
/// and in the variables that those name.
pub(super) fn may_have_lasting_effect(found: Found, db: &Database) -> bool {
    let variables = &db.variables;
    let (mut open, mut seen) = (vec![found], HashSet::default());
    while let Some(found) = open.pop() {
        let text = variables.text(found);
        if ["$(eval", "${eval", "$(file", "${file"].iter().any(|it| text.contains_str(it)) {
            return true;
        }
        let words = text.split(|byte| b"$(){},: \t\n".contains(byte));
        let names = words.filter_map(|word| db.vocabulary.variables.find(word));
        open.extend(names.filter(|&it| seen.insert(it)).flat_map(|it| variables.visible(it)));
    }
    false
}
