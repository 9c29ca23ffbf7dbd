//! What is done with a target that is out of date.

use crate::db::{Database, Modes, TargetFlags, TargetId};
use crate::exec::Treatment;
use crate::options::{Options, Query, Switches};
use crate::walk::Purpose;

/// In every mode, a recipe line that runs make really runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum RunMode {
    Build,
    /// `-n`.
    Print,
    /// `-q`. Together with `-n`, the lines that run make are shown.
    Question {
        prints: bool,
    },
    /// `-t`. Together with `-n`, make only says what it would touch. `-q` then applies only to
    /// recipes that run make.
    Touch {
        prints: bool,
        asks: bool,
    },
    /// The dry run of a query, which passes over a file that no rule makes.
    Query(Interest),
}

/// What a query wants to know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Interest {
    /// No recipe is even expanded.
    Graph,
    /// Recipes are expanded, and their sub-makes are followed.
    Commands,
    /// Recipes are expanded, and nothing at all is started.
    Recipes,
    /// The query asks what a build would remake. Recipes are previewed one at a time and past any
    /// failure. A recipe with nothing to run leaves the time of its target unchanged.
    Outcome,
}

impl RunMode {
    pub fn of_goal(goal: TargetId, purpose: Purpose, db: &Database, options: &Options) -> Self {
        let extensions = &options.extensions;
        match (purpose, &extensions.query) {
            // A query really remakes makefiles. Any that are also goals were left out earlier, so
            // `-n` is no concern.
            (Purpose::Makefile(_), Some(_)) => Self::Build,
            (Purpose::Requested, Some(Query::Why)) => Self::Query(Interest::Outcome),
            (Purpose::Requested, Some(Query::Trial)) => Self::Query(Interest::Recipes),
            (Purpose::Requested, Some(_)) if extensions.needs_all_commands() => {
                Self::Query(Interest::Commands)
            }
            (Purpose::Requested, Some(_)) => Self::Query(Interest::Graph),
            // A makefile is really remade even under `-n`, `-q` or `-t`, unless it is also a goal.
            (Purpose::Makefile(_), _) if !db.targets[goal].is(TargetFlags::GOAL) => Self::Build,
            _ => Self::of_options(options),
        }
    }

    pub fn of_options(options: &Options) -> Self {
        let (prints, asks) = (options.has(Switches::DRY_RUN), options.has(Switches::QUESTION));
        match () {
            _ if options.has(Switches::TOUCH) => Self::Touch { prints, asks },
            _ if asks => Self::Question { prints },
            _ if prints => Self::Print,
            _ => Self::Build,
        }
    }

    pub fn treatment(self) -> Treatment {
        match self {
            Self::Build => Treatment::Run,
            Self::Print => Treatment::Pretend,
            Self::Question { .. } | Self::Touch { asks: true, .. } => Treatment::Stop,
            Self::Touch { asks: false, .. } => Treatment::Skip,
            Self::Query(Interest::Outcome) => Treatment::Preview,
            Self::Query(Interest::Recipes) => Treatment::Describe,
            Self::Query(_) => Treatment::PreviewMakes,
        }
    }

    /// Whether `-n` is in force, as it is in a query.
    pub fn is_dry(self) -> bool {
        match self {
            Self::Build => false,
            Self::Print | Self::Query(_) => true,
            Self::Question { prints } | Self::Touch { prints, .. } => prints,
        }
    }

    /// Whether `-q` is in force.
    pub fn asks(self) -> bool {
        matches!(self, Self::Question { .. } | Self::Touch { asks: true, .. })
    }
}

/// `-s`, a query, or `.SILENT` for all targets.
pub(super) fn is_silent(db: &Database, options: &Options) -> bool {
    options.silent() || options.is_query() || db.is(Modes::SILENT)
}
