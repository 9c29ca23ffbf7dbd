//! Every option, defined once.
//!
//! The rows are grouped by how far an option reaches. Their order shows in two places, where it must
//! be as in GNU Make: `MAKEFLAGS`, and the complaint about an ambiguous abbreviation such as `--d`.

use super::advice::{AdviceOption, Fixing};
use super::cache::CacheOption;
use super::extensions::{
    Artifact, Diagnostics, Extension, FormatName, GraphLanguage, Selection, Watching,
};
use super::remote::RemoteOption;
use super::settings::{List, OutputSync, Setting, Switches, Toggle};
use super::shared_file::Topic;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Ignore,
    Switch(Switches),
    Toggle(Toggle, bool),
    Add(List),
    Set(Setting),
    Extend(Extension),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Argument {
    None,
    Required(&'static str),
    /// Must be attached, as in `-Oline`; if it is not, `default` stands in.
    Optional {
        name: &'static str,
        default: &'static str,
    },
    /// May also be the next word, if that is a number.
    OptionalNumber,
}

/// What a shell offers to complete an option's value.
#[derive(Clone, Copy)]
pub enum Values {
    Any,
    File,
    Directory,
    Variable,
    OneOf(&'static [&'static str]),
}

/// Where an option counts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    /// Only this make, and only from the command line or the environment.
    Local,
    /// A makefile may set it too, but sub-makes do not inherit it.
    Makefile,
    /// It is also passed on in `MAKEFLAGS`.
    Inherited,
}

pub struct Spec {
    pub short: Option<u8>,
    pub long: &'static [&'static str],
    pub argument: Argument,
    pub values: Values,
    pub action: Action,
    pub reach: Reach,
    /// Empty for the options that makes use among themselves.
    pub help: &'static str,
}

const fn option(action: Action, long: &'static [&'static str], help: &'static str) -> Spec {
    Spec {
        short: None,
        long,
        argument: Argument::None,
        values: Values::Any,
        action,
        reach: Reach::Inherited,
        help,
    }
}

/// An option of rmake's own. A sub-make may be GNU Make, so it never goes into `MAKEFLAGS`.
const fn own(extension: Extension, long: &'static [&'static str], help: &'static str) -> Spec {
    option(Action::Extend(extension), long, help).reach(Reach::Local)
}

impl Spec {
    /// `-f`, `--file` and `--makefile`.
    pub fn spellings(&self) -> impl Iterator<Item = String> {
        let short = self.short.map(|letter| format!("-{}", char::from(letter)));
        short.into_iter().chain(self.long.iter().map(|name| format!("--{name}")))
    }

    const fn short(self, letter: u8) -> Self {
        Self { short: Some(letter), ..self }
    }

    const fn takes(self, name: &'static str) -> Self {
        Self { argument: Argument::Required(name), ..self }
    }

    const fn may_take(self, name: &'static str, default: &'static str) -> Self {
        Self { argument: Argument::Optional { name, default }, ..self }
    }

    const fn may_take_number(self) -> Self {
        Self { argument: Argument::OptionalNumber, ..self }
    }

    const fn of(self, values: Values) -> Self {
        Self { values, ..self }
    }

    const fn reach(self, reach: Reach) -> Self {
        Self { reach, ..self }
    }
}

use Action::{Add, Ignore, Set, Switch};
use Values::{Directory, File, OneOf, Variable};

#[rustfmt::skip]
pub static OPTIONS: &[Spec] = &[
    // Options that name files, which would mean nothing to a sub-make.
    option(Add(List::Directories), &["directory"], "Go to DIR first")
        .short(b'C').takes("DIR").of(Directory).reach(Reach::Local),
    option(Add(List::Makefiles), &["file", "makefile"], "Use FILE as the makefile; - is standard input")
        .short(b'f').takes("FILE").of(File).reach(Reach::Local),
    option(Add(List::OldFiles), &["old-file", "assume-old"],
        "Never remake FILE, nor anything because of it").short(b'o').takes("FILE").of(File).reach(Reach::Local),
    option(Add(List::NewFiles), &["what-if", "new-file", "assume-new"],
        "Act as if FILE had just been changed").short(b'W').takes("FILE").of(File).reach(Reach::Local),

    // Options that sub-makes inherit, in the order of `MAKEFLAGS`.
    option(Switch(Switches::ALWAYS_MAKE), &["always-make"],
        "Treat every target as out of date").short(b'B'),
    option(Switch(Switches::DEBUG_ALL), &[], "Narrate every decision; the same as --debug=a").short(b'd'),
    option(Switch(Switches::ENVIRONMENT_OVERRIDES), &["environment-overrides"],
        "Let the environment win over assignments in makefiles").short(b'e'),
    option(Switch(Switches::IGNORE_ERRORS), &["ignore-errors"],
        "Carry on as if failed commands had succeeded").short(b'i'),
    option(Action::Toggle(Toggle::KeepGoing, true), &["keep-going"],
        "After a failure, still make what does not depend on it").short(b'k'),
    option(Switch(Switches::CHECK_SYMLINKS), &["check-symlink-times"],
        "Count a symbolic link's own timestamp as well as its file's").short(b'L'),
    option(Switch(Switches::DRY_RUN), &["just-print", "dry-run", "recon"],
        "Show the commands instead of running them").short(b'n'),
    option(Switch(Switches::PRINT_DATABASE), &["print-data-base"],
        "At the end, list all variables and rules and where they came from").short(b'p'),
    option(Switch(Switches::QUESTION), &["question"],
        "Run nothing; exit with 1 if there is work to do").short(b'q'),
    option(Switch(Switches::NO_BUILTIN_RULES), &["no-builtin-rules"],
        "Start without the built-in rules").short(b'r'),
    option(Switch(Switches::NO_BUILTIN_VARIABLES), &["no-builtin-variables"],
        "Start without the built-in variables or rules").short(b'R'),
    option(Action::Toggle(Toggle::Silent, true), &["silent", "quiet"],
        "Do not show commands as they run").short(b's'),
    option(Action::Toggle(Toggle::KeepGoing, false), &["no-keep-going", "stop"], "Cancel -k").short(b'S'),
    option(Switch(Switches::TOUCH), &["touch"],
        "Mark out-of-date targets as new instead of making them").short(b't'),
    option(Action::Toggle(Toggle::PrintDirectory, true), &["print-directory"],
        "Name the working directory on entering and leaving").short(b'w'),
    option(Add(List::IncludeDirectories), &["include-dir"],
        "Look in DIR for included makefiles; - drops the directories so far").short(b'I').takes("DIR").of(Directory),
    option(Set(Setting::Jobs), &["jobs"], "Run up to N recipes at a time, or any number without N")
        .short(b'j').may_take_number(),
    option(Set(Setting::Load), &["load-average", "max-load"],
        "Start no further job while the load is above N").short(b'l').may_take_number(),
    option(Set(Setting::OutputSync), &["output-sync"],
        "Keep the output of parallel jobs whole: none, line, target or recurse")
        .short(b'O').may_take("MODE", "target").of(OneOf(OutputSync::WORDS)),
    option(Add(List::DebugLevels), &["debug"],
        "Narrate: all, basic, verbose, implicit, jobs, makefiles, print, why or none")
        .may_take("TOPICS", "basic")
        .of(OneOf(&["all", "basic", "verbose", "implicit", "jobs", "makefiles", "print", "why", "none"])),
    option(Set(Setting::JobserverAuth), &["jobserver-auth"], "").takes("AUTH"),
    option(Switch(Switches::TRACE), &["trace"], "Say why each recipe runs, and show all its commands"),
    option(Action::Toggle(Toggle::PrintDirectory, false), &["no-print-directory"],
        "Do not name the working directory, even in a sub-make"),
    option(Switch(Switches::WARN_UNDEFINED), &["warn-undefined-variables"],
        "Warn of each use of a variable that is not defined"),
    option(Set(Setting::SyncMutex), &["sync-mutex"], "").takes("LOCK"),
    option(Action::Toggle(Toggle::Silent, false), &["no-silent"], "Cancel -s"),
    option(Set(Setting::Shuffle), &["shuffle"],
        "Reorder goals and prerequisites: random, reverse, none or a seed").may_take("MODE", "random")
        .of(OneOf(&["random", "reverse", "none"])),

    // Options that sub-makes get in another form, or not at all.
    option(Add(List::Evaluations), &["eval"], "Read TEXT as makefile lines, before any makefile")
        .short(b'E').takes("TEXT").reach(Reach::Makefile),
    option(Set(Setting::JobserverAuth), &["jobserver-fds"], "").takes("R,W").reach(Reach::Makefile),
    option(Set(Setting::JobserverStyle), &["jobserver-style"],
        "Share job slots through a fifo or a pipe").takes("STYLE").of(OneOf(&["fifo", "pipe"])).reach(Reach::Makefile),
    option(Set(Setting::StoredStdin), &["temp-stdin"], "").takes("FILE").reach(Reach::Local),

    // Options that have no effect on a build.
    option(Switch(Switches::HELP), &["help"], "Show this summary").short(b'h').reach(Reach::Local),
    option(Switch(Switches::VERSION), &["version"], "Show the version").short(b'v').reach(Reach::Makefile),
    option(Ignore, &[], "Accepted for other makes' sake; does nothing").short(b'b'),
    option(Ignore, &[], "Accepted for other makes' sake; does nothing").short(b'm'),

    // rmake's own.
    own(Extension::Track, &["track"],
        "Go by commands and contents as well as times, keeping a record in DIR or .rmake")
        .may_take("DIR", "").of(Directory),
    own(Extension::Cache(CacheOption::Folder), &["cache"],
        "Skip recipes that have run on the same inputs, with a store in DIR or the user's cache folder")
        .may_take("DIR", "").of(Directory),
    own(Extension::Cache(CacheOption::Url), &["cache-url"], "Also use the shared store at URL").takes("URL"),
    own(Extension::Cache(CacheOption::ReadOnly), &["cache-read-only"], "Put nothing in the shared store"),
    own(Extension::Cache(CacheOption::Size), &["cache-size"],
        "Keep the local store below SIZE; 5 GiB by default").takes("SIZE"),
    own(Extension::Cache(CacheOption::Verify), &["cache-verify"],
        "Run the recipes anyway, and report each hit that would have differed"),
    own(Extension::Cache(CacheOption::Explain), &["cache-explain"],
        "Say why each recipe missed the cache or was not stored"),
    own(Extension::Cache(CacheOption::Stats), &["cache-stats"], "Write the cache's figures to FILE as JSON")
        .takes("FILE").of(File),
    own(Extension::Cache(CacheOption::Trust), &["cache-trust"],
        "Let the cache skip the targets that fit PATTERN, as if .CACHE named them").takes("PATTERN"),
    own(Extension::Cache(CacheOption::Remote(RemoteOption::Url)), &["remote"],
        "Run recipes on the build farm at URL, and turn the cache on").takes("URL"),
    own(Extension::Cache(CacheOption::Remote(RemoteOption::Jobs)), &["remote-jobs"],
        "Have up to N recipes on the farm at a time; 64 by default").takes("N"),
    own(Extension::Cache(CacheOption::Remote(RemoteOption::Platform)), &["remote-platform"],
        "Ask the farm for workers with this property").takes("NAME=VALUE"),
    own(Extension::Run, &["run"],
        "Run the rest of the line as a command in place of a build, which the cache may skip"),
    own(Extension::Project, &["project"], "Take DIR for the project, and not the checkout around make")
        .takes("DIR").of(Directory),
    own(Extension::FixedPath, &["fixed-path"],
        "Build with the project at PATH or /srv/rmake-project, so that all checkouts give the same files")
        .may_take("PATH", ""),
    own(Extension::Audit, &["audit"],
        "Build, and report missing prerequisites and races, also as JSON in FILE").may_take("FILE", "").of(File),
    own(Extension::Summary, &["summary"], "After a failure, end with each recipe that failed and its last output"),
    own(Extension::Timeout, &["timeout"], "End any recipe that runs for longer than DURATION, such as 90s or 10m")
        .takes("DURATION"),
    own(Extension::MinMemory, &["min-memory"], "Start no further job while less than SIZE is available").takes("SIZE"),
    own(Extension::Watch, &["watch"], "Build again after each change; wait for a running build, or restart it")
        .may_take("HOW", "wait").of(OneOf(Watching::WORDS)),
    own(Extension::Explain, &["explain"],
        "Show a variable's value and every assignment to it, as a given target sees it").takes("NAME").of(Variable),
    own(Extension::Why, &["why"], "Say why the goals are out of date"),
    own(Extension::Lint, &["lint"], "Report the mistakes that make accepts in silence"),
    own(Extension::Advice(AdviceOption::Fix), &["fix"],
        "Make the safe edits for the findings: apply them, or print them as a diff")
        .may_take("HOW", "apply").of(OneOf(Fixing::WORDS)),
    own(Extension::Advice(AdviceOption::Baseline), &["baseline"], "Fail only on findings that are not in FILE")
        .takes("FILE").of(File),
    own(Extension::Advice(AdviceOption::BaselineUpdate), &["baseline-update"], "Write all findings to the baseline"),
    own(Extension::List, &["list"], "List the targets, with their descriptions: main or all")
        .may_take("WHICH", "main").of(OneOf(Selection::WORDS)),
    own(Extension::Graph, &["graph"], "Print the graph of the goals: dot or mermaid").may_take("LANGUAGE", "dot")
        .of(OneOf(GraphLanguage::WORDS)),
    own(Extension::GraphDepth, &["graph-depth"], "With --graph, stop N levels below the goals").takes("N"),
    own(Extension::Compdb, &["compdb"], "Write a compilation database for the goals")
        .may_take("FILE", "compile_commands.json").of(File),
    own(Extension::Profile, &["profile"], "Build, and write a trace of where the time went").takes("FILE").of(File),
    own(Extension::Progress, &["progress"], "On a terminal, show what is running and how much is left"),
    own(Extension::Format, &["format"], "Give -p, --summary and the answers as text or json, or findings as sarif")
        .takes("FORMAT").of(OneOf(FormatName::WORDS)),
    own(Extension::Diagnostics, &["diagnostics"],
        "Add the source line and a hint to errors: auto, always or never").takes("WHEN").of(OneOf(Diagnostics::WORDS)),
    own(Extension::Generate, &["generate"],
        "Print man, complete-bash, complete-zsh or complete-fish").takes("WHAT").of(OneOf(Artifact::WORDS)),
    own(Extension::Shared(Topic::Query), &[Topic::Query.option()], "").takes("OWNER:FILE"),
    own(Extension::Placed, &["placed"], "").takes("FIXED:REAL"),
    own(Extension::Caller, &["caller"], "").takes("FINGERPRINT"),
    own(Extension::TrackedBuild, &["tracked-build"], "").takes("PROCESS:TIME:LEVEL"),
    own(Extension::TrackedFrom, &["tracked-from"], "").takes("DIR"),
    own(Extension::Restarting, &["restarting"], "").takes("FROM:UNTIL"),
    own(Extension::Shared(Topic::Timeline), &[Topic::Timeline.option()], "").takes("OWNER:FILE"),
    own(Extension::Shared(Topic::Failures), &[Topic::Failures.option()], "").takes("OWNER:FILE"),
    own(Extension::Shared(Topic::Starts), &[Topic::Starts.option()], "").takes("OWNER:FILE"),
    own(Extension::Shared(Topic::Inputs), &[Topic::Inputs.option()], "").takes("OWNER:FILE"),
    own(Extension::Shared(Topic::Audit), &[Topic::Audit.option()], "").takes("OWNER:FILE"),
    own(Extension::Cache(CacheOption::Build), &["cache-build"], "").takes("OWNER:FOLDER"),
];
