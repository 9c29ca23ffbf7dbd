//! What the engine announces as it works. Reports listen to these events, but cannot affect the build.

use std::cell::RefCell;
use std::rc::Rc;

use bitflags::bitflags;

use crate::console::Console;
use crate::db::{Database, MakefileRole, Origin, RuleId, ScopeId, TargetId};
use crate::error::{Fatal, Outcome, Problem};
use crate::exec::JobStep;
use crate::exec::preview::Doubt;
use crate::options::Options;
use crate::os::process::{CStrings, Exit};
use crate::states::{Lineage, States};
use crate::syntax::assignment::{Exporting, Operator};
use crate::text::{Location, NameList, VarName};
use crate::verdict::{Facts, Reason, Verdict};

#[derive(Clone, Copy)]
pub enum Event<'a> {
    Phase(Phase<'a>),
    Reading {
        name: &'a [u8],
        role: MakefileRole,
        may_set_default_goal: bool,
    },
    /// The makefile that was last announced has been read, or could not be opened.
    ReadingEnded,
    /// `$(shell)` or `!=` starts a command.
    Shell(&'a [u8], Option<Location>),
    ShellEnded,
    /// A `$(shell)` or `!=` command, with its output and how it ended.
    ShellAnswer(&'a [u8], &'a [u8], Exit),
    /// A byte-order mark begins the named makefile, or the text of an `$(eval)` that has no location.
    SkippedByteOrderMark(Option<&'a [u8]>),
    /// A variable is exported to a `$(shell)` that its own value runs.
    ExportLoop(VarName),
    Object {
        file: &'a [u8],
        step: ObjectStep<'a>,
    },
    /// A line of a makefile or an `$(eval)` has been read, and conditionals did not skip it.
    Line(&'a [u8], Option<Location>),
    /// The line that is being read begins a rule.
    Rule {
        targets: &'a NameList,
        is_evaluated: bool,
    },
    Variable {
        name: VarName,
        step: VariableStep<'a>,
    },
    /// A step in the walk of the graph, `depth` levels below a goal.
    Walk {
        target: TargetId,
        depth: usize,
        step: Step,
    },
    /// The prerequisites of a target have been made, and it has been judged.
    Verdict {
        target: TargetId,
        depth: usize,
        facts: &'a Facts<'a>,
        verdict: Verdict,
    },
    /// A step in the search for an implicit rule for `name`.
    Search {
        name: &'a [u8],
        depth: usize,
        step: SearchStep<'a>,
    },
    /// A recipe has been expanded and has a slot. `newer` is its `$?`.
    Starting {
        target: TargetId,
        reason: Reason,
        newer: &'a [u8],
    },
    /// The environment of the command that is announced next. It is sent if the command's text may
    /// refer to the environment, and always in the trial of a fix.
    Environment(&'a CStrings),
    Job {
        target: TargetId,
        step: JobStep<'a>,
    },
    /// A query could not tell all that the command at this place would do.
    Doubt(Option<Location>, Doubt),
    /// In a query, `$(file)` or `$(shell)` would have changed the file at this absolute path.
    WouldWrite(&'a [u8]),
    /// Make has reported an error of its own, not a recipe's: it cannot go on, or cannot make `target`.
    Error {
        target: Option<TargetId>,
        at: Option<Location>,
        problem: &'a Problem,
    },
    /// An error has been printed. Under `--diagnostics`, every listener hears this and `NoRule`.
    Failed(&'a Fatal),
    /// Make has said that it has no rule for `target`.
    NoRule {
        target: TargetId,
        near_misses: &'a [NearMiss],
    },
}

/// A pattern rule that matches a target, but has prerequisites that neither exist nor can be made.
pub struct NearMiss {
    pub rule: RuleId,
    pub lacking: Vec<Vec<u8>>,
    /// How many of the rule's prerequisites are available.
    pub found: usize,
}

bitflags! {
    /// Events that are so many that they are made only for a listener that asks for them.
    #[derive(Clone, Copy, Default)]
    pub struct Details: u8 {
        /// `Event::Search`. No search is then cut short.
        const SEARCH = 1 << 0;
        /// `Event::Variable`.
        const VARIABLES = 1 << 1;
        /// `Event::Line` and `Event::Rule`.
        const LINES = 1 << 2;
        /// `Event::Environment`.
        const ENVIRONMENTS = 1 << 3;
        /// `Event::Walk` even for a visit that only repeats an earlier one.
        const VISITS = 1 << 4;
    }
}

#[derive(Clone, Copy)]
pub enum VariableStep<'a> {
    /// An assignment begins. Others may come before its end, if its value holds an `$(eval)`.
    Assigning(Written<'a>, AssignmentEffect),
    Assigned,
    /// An assignment is put aside until a target matches the pattern.
    KeptForPattern(&'a [u8], Written<'a>),
    /// An `undefine` is about to be applied.
    Undefining(Origin, Option<Location>),
    Exporting(Exporting, Option<Location>),
}

/// An assignment as it was written.
#[derive(Clone, Copy)]
pub struct Written<'a> {
    pub operator: Operator,
    pub text: &'a [u8],
    /// `None` for a global.
    pub scope: Option<ScopeId>,
    pub origin: Origin,
    pub location: Option<Location>,
    /// The assignment is in the text of an `$(eval)`.
    pub is_evaluated: bool,
}

/// Whether an assignment takes effect, and if not, why.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum AssignmentEffect {
    Applied,
    /// The variable has a stronger origin.
    Outranked(Origin),
    /// `?=` found a value.
    AlreadyDefined,
}

/// The stages of a run.
#[derive(Clone, Copy)]
pub enum Phase<'a> {
    Reading,
    UsingJobserver(&'a [u8]),
    UsingOutputLock(&'a [u8]),
    Shuffling,
    RemakingMakefiles,
    /// Remaking this makefile would never end.
    SkippingMakefile(TargetId),
    MakefilesRemade,
    Restarting {
        count: u32,
        arguments: &'a [Vec<u8>],
    },
    MakingGoals,
    RemovingIntermediates,
    Ending,
}

/// What happens to an object of the `load` directive.
#[derive(Clone, Copy)]
pub enum ObjectStep<'a> {
    Loading {
        symbol: &'a [u8],
    },
    /// `-load` goes on without the object, for this reason.
    Unavailable(&'a [u8]),
    Loaded,
    Unloading,
}

#[derive(Clone, Copy)]
pub enum Step {
    Considering,
    /// The target has been considered in this pass already.
    Pruned,
    AlreadyDone(Outcome),
    StillRunning,
    Missing,
    PeerMissing(TargetId),
    UsingDefaultRecipe,
    PrerequisitesVisited,
    WaitingForPrerequisites,
    /// A prerequisite failed.
    GivingUp,
    RecipeRunning,
    Remade(Outcome),
}

/// Whether a pattern rule's prerequisite depends on the stem.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Spelling {
    FromStem,
    Literal,
}

#[derive(Clone, Copy)]
pub enum SearchStep<'a> {
    Started,
    StartedForMember,
    NoneForMember,
    RuleInUse(RuleId),
    TryingRule {
        rule: RuleId,
        stem: &'a [u8],
    },
    /// The second round, in which prerequisites may be made by further rules.
    TryingChains,
    /// The last round, in which any name that a makefile mentions counts as existing.
    TryingMentionedFiles,
    Prerequisite {
        rule: RuleId,
        name: &'a [u8],
        spelling: Spelling,
        finding: Finding<'a>,
    },
    Found(RuleId),
    NotFound,
}

/// What the search learns about a prerequisite.
#[derive(Clone, Copy)]
pub enum Finding<'a> {
    KnownImpossible,
    Trying,
    OughtToExist,
    Exists,
    MentionAccepted,
    OnlyMentioned,
    OnSearchPath(&'a [u8]),
    SeekingRule { is_explicit: bool },
    NoRule,
    Absent,
}

/// What a listener may look at, and where it may print.
pub struct Scene<'a> {
    pub db: &'a Database,
    /// Empty for events that come neither from the walk nor from a job.
    pub states: &'a States,
    pub lineage: &'a Lineage,
    pub options: &'a Options,
    pub console: &'a mut Console,
}

pub trait Listener {
    /// Asked again whenever the options change. While no listener is interested, no event is made.
    fn is_interested(&self, _options: &Options) -> bool {
        true
    }

    /// Asked along with `is_interested`.
    fn details(&self, _options: &Options) -> Details {
        Details::empty()
    }

    fn hear(&mut self, event: Event, scene: &mut Scene);
}

/// A shared listener, so that its owner can ask afterwards what it has heard.
impl<L: Listener> Listener for Rc<RefCell<L>> {
    fn is_interested(&self, options: &Options) -> bool {
        self.borrow().is_interested(options)
    }

    fn details(&self, options: &Options) -> Details {
        self.borrow().details(options)
    }

    fn hear(&mut self, event: Event, scene: &mut Scene) {
        self.borrow_mut().hear(event, scene);
    }
}
