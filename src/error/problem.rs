//! The errors that stop make, each with its message.

use std::io;

use super::runaway::Runaway;
use crate::os;
use crate::text::Text;

/// What went wrong. Other programs read these texts, so they are GNU Make's to the letter.
#[derive(Debug, thiserror::Error)]
pub enum Problem {
    #[error("missing separator")]
    MissingSeparator,
    #[error("missing separator (did you mean TAB instead of 8 spaces?)")]
    SpacesForTab,
    #[error("missing separator (ifeq/ifneq must be followed by whitespace)")]
    NoSpaceAfterIfeq,
    #[error("recipe commences before first target")]
    RecipeBeforeTarget,
    #[error("missing rule before recipe")]
    RecipeWithoutRule,
    #[error("invalid syntax in conditional")]
    InvalidConditional,
    #[error("extraneous '{0}'")]
    Extraneous(&'static str),
    #[error("only one 'else' per conditional")]
    SecondElse,
    #[error("missing 'endif'")]
    MissingEndif,
    #[error("missing 'endef', unterminated 'define'")]
    MissingEndef,
    #[error("empty variable name")]
    EmptyVariableName,

    #[error("missing target pattern")]
    MissingTargetPattern,
    #[error("multiple target patterns")]
    MultipleTargetPatterns,
    #[error("target pattern contains no '%'")]
    TargetPatternWithoutStem,
    #[error("mixed implicit and static pattern rules")]
    MixedImplicitAndStatic,
    #[error("mixed implicit and normal rules")]
    MixedImplicitAndNormal,
    #[error("grouped targets must provide a recipe")]
    GroupWithoutRecipe,
    #[error("target file '{0}' has both : and :: entries")]
    MixedColons(Text),
    #[error("prerequisites cannot be defined in recipes")]
    RuleAfterReading,

    #[error("unterminated variable reference")]
    UnterminatedReference,
    #[error("unterminated call to function '{function}': missing '{closer}'")]
    UnterminatedCall { function: Text, closer: char },
    #[error("Recursive variable '{0}' references itself (eventually)")]
    SelfReference(Text),
    #[error("insufficient number of arguments ({count}) to function '{function}'")]
    TooFewArguments { function: Text, count: usize },
    #[error("{argument}: empty value")]
    EmptyNumber { argument: &'static str },
    #[error("{argument}: '{text}'")]
    BadNumber { argument: &'static str, text: Text },
    #[error("{argument}: '{text}' out of range")]
    HugeNumber { argument: &'static str, text: Text },
    #[error("first argument to 'word' function must be greater than 0")]
    WordZero,
    #[error("file: missing filename")]
    FileWithoutName,
    #[error("file: too many arguments")]
    FileReadWithText,
    #[error("file: invalid file operation: {0}")]
    FileOperation(Text),
    /// `$(error ...)`.
    #[error("{0}")]
    Raised(Text),

    #[error("No rule to make target '{0}'")]
    NoRule(Text),
    #[error("No rule to make target '{target}', needed by '{parent}'")]
    NoRuleForPrerequisite { target: Text, parent: Text },
    #[error("No variable '{0}' is defined or assigned")]
    UnknownVariable(Text),
    #[error("No targets")]
    NoTargets,
    #[error("No targets specified and no makefile found")]
    NoMakefile,
    #[error(".DEFAULT_GOAL contains more than one target")]
    SeveralDefaultGoals,
    #[error("{target} cannot be both .NOTINTERMEDIATE and {special}")]
    IntermediateConflict { target: Text, special: &'static str },
    #[error(".NOTINTERMEDIATE and .SECONDARY are mutually exclusive")]
    AllIntermediateConflict,
    #[error("can't rename {from_kind}-colon '{from}' to {to_kind}-colon '{to}'")]
    RenameAcrossColons { from: Text, from_kind: &'static str, to: Text, to_kind: &'static str },
    #[error("attempt to use unsupported feature: '{0}'")]
    ArchiveSymbol(Text),
    #[error(transparent)]
    Archive(crate::fs::archive::ArchiveError),

    #[error("unknown debug level specification '{0}'")]
    UnknownDebugLevel(Text),
    #[error("unknown output-sync type '{0}'")]
    UnknownOutputSync(Text),
    #[error("invalid shuffle mode: Invalid value: '{0}'")]
    InvalidShuffle(Text),
    #[error("unknown jobserver auth style '{0}'")]
    UnknownJobserverStyle(Text),
    #[error("empty string invalid as file name")]
    EmptyFileName,
    #[error("Makefile from standard input specified twice")]
    StdinTwice,
    #[error("cannot store makefile from stdin to a temporary file")]
    StdinNotStored,
    #[error("{subject}: {}", os::describe(.error))]
    Io { subject: Text, error: io::Error },

    #[error(transparent)]
    Load(#[from] LoadProblem),
    #[error(transparent)]
    Runaway(#[from] Runaway),
}

impl Problem {
    pub fn io(subject: &[u8], error: io::Error) -> Self {
        Self::Io { subject: subject.into(), error }
    }
}

/// What can go wrong with a loaded object.
#[derive(Debug, thiserror::Error)]
pub enum LoadProblem {
    #[error("{0}: failed to load")]
    Failed(Text),
    #[error("Empty symbol name for load: {0}")]
    EmptySymbol(Text),
    #[error("Loaded object {0} is not declared to be GPL compatible")]
    License(Text),
    #[error("Failed to load symbol {symbol} from {file}: {reason}")]
    NoSymbol { symbol: Text, file: Text, reason: Text },
    #[error("Empty function name")]
    EmptyFunctionName,
    #[error("Invalid function name: {0}")]
    InvalidFunctionName(Text),
    #[error("Function name too long: {0}")]
    LongFunctionName(Text),
    #[error("Invalid {bound} argument count ({count}) for function {name}")]
    ArgumentCount { bound: &'static str, count: u32, name: Text },
    #[error("loaded objects have added too many functions")]
    TooManyFunctions,
    #[error("function '{0}' cannot be called: its object was unloaded to be remade")]
    Unloaded(Text),
}
