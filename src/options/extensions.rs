//! The options that GNU Make does not have.

use std::time::Duration;

use super::advice::{AdviceOption, AdviceOptions, Fixing};
use super::cache::{CacheOption, CacheOptions};
use super::placement::{Placement, USUAL_FIXED_PATH};
use super::quantities::{self, complaint};
use super::quoting::{push_option, quote};
use super::shared_file::{SharedFile, Topic};
use super::tracking::{Period, TrackedBuild};
use super::words::words;
use crate::os::terminal;
use crate::text::path_change::PathChange;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extension {
    Track,
    Cache(CacheOption),
    Run,
    Project,
    FixedPath,
    Placed,
    Audit,
    Summary,
    Timeout,
    MinMemory,
    Watch,
    Shared(Topic),
    Explain,
    Why,
    Lint,
    Advice(AdviceOption),
    List,
    Graph,
    GraphDepth,
    Compdb,
    Profile,
    Progress,
    Format,
    Diagnostics,
    Generate,
    Caller,
    TrackedBuild,
    TrackedFrom,
    Restarting,
}

/// A question that is answered in place of a build.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Query {
    Explain {
        variable: Vec<u8>,
    },
    Why,
    Lint,
    List(Selection),
    Graph(GraphLanguage),
    Compdb {
        file: Vec<u8>,
    },
    /// What would run, with edits that another make wants to try.
    Trial,
}

words!(
    /// The targets that `--list` shows.
    Selection {
        /// Those that a person would type.
        Main = "main",
        All = "all",
    }
);

words!(
    /// What `--watch` does about a change during a build.
    Watching {
        Wait = "wait",
        Restart = "restart",
    }
);

words!(GraphLanguage {
    Dot = "dot",
    Mermaid = "mermaid",
});

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Format {
    #[default]
    Text,
    Json,
}

words!(
    /// What `--format` takes. Only findings can be given as SARIF, so all else is then text.
    FormatName {
        Text = "text",
        Json = "json",
        Sarif = "sarif",
    }
);

words!(#[derive(Default)] Diagnostics {
    /// When standard error is a terminal.
    #[default]
    Auto = "auto",
    Always = "always",
    Never = "never",
});

words!(
    /// What `--generate` prints.
    Artifact {
        Man = "man",
        Bash = "complete-bash",
        Zsh = "complete-zsh",
        Fish = "complete-fish",
    }
);

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Extensions {
    pub query: Option<Query>,
    /// How many levels below the goals `--graph` draws.
    pub graph_depth: Option<usize>,
    pub profile: Option<Vec<u8>>,
    pub shows_progress: bool,
    pub format: Format,
    pub diagnostics: Diagnostics,
    pub artifact: Option<Artifact>,
    /// A fingerprint of each call of make that has led from the first of a query to this one.
    pub callers: Vec<Vec<u8>>,
    pub audit: Option<Audit>,
    pub advice: AdviceOptions,
    pub cache: CacheOptions,
    /// The folder of `--project`.
    pub project: Option<Vec<u8>>,
    pub fixed_path: Option<Vec<u8>>,
    pub placement: Option<Placement>,
    pub summarizes: bool,
    pub timeout: Option<Duration>,
    /// In bytes.
    pub min_memory: Option<u64>,
    pub watching: Option<Watching>,
    /// By `Topic`.
    pub journals: [Option<SharedFile>; Topic::ALL.len()],
    /// The folder of `--track`. It is empty for the usual records.
    pub record: Option<Vec<u8>>,
    pub tracked_build: Option<TrackedBuild>,
    /// When a make under `--track` kept restarting.
    pub restarting: Option<Period>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Audit {
    /// Where the findings go as JSON. Sub-makes do not inherit it.
    pub file: Option<Vec<u8>>,
}

impl Extensions {
    pub fn gives_hints(&self) -> bool {
        match self.diagnostics {
            Diagnostics::Auto => terminal::is_present(),
            choice => choice == Diagnostics::Always,
        }
    }

    /// From the project's real path to the fixed one, if this make works there.
    pub fn moved(&self) -> Option<&PathChange> {
        match &self.placement {
            Some(Placement::Moved(change)) => Some(change),
            _ => None,
        }
    }

    /// The files that this make is to write its reports to. A query's first make writes the answer.
    pub fn report_files(&self) -> impl Iterator<Item = &Vec<u8>> {
        let audit = self.audit.as_ref().and_then(|it| it.file.as_ref());
        let database = match &self.query {
            Some(Query::Compdb { file }) if !self.has_journal(Topic::Query) => Some(file),
            _ => None,
        };
        [self.profile.as_ref(), audit, self.cache.stats.as_ref(), database].into_iter().flatten()
    }

    /// The files and folders that the options name.
    pub fn names(&mut self) -> impl Iterator<Item = &mut Vec<u8>> {
        let Self { query, profile, audit, advice, cache, project, record, .. } = self;
        let database = if let Some(Query::Compdb { file }) = query { Some(file) } else { None };
        let report = audit.as_mut().and_then(|it| it.file.as_mut());
        let names =
            [profile, project, record, &mut advice.baseline, &mut cache.folder, &mut cache.stats];
        names.into_iter().flatten().chain(database).chain(report)
    }

    pub fn has_journal(&self, topic: Topic) -> bool {
        self.journals[topic as usize].is_some()
    }

    /// Whether listeners are to hear which files each command uses.
    pub fn traces_recipes(&self) -> bool {
        self.has_journal(Topic::Audit) || self.has_journal(Topic::Inputs)
    }

    /// Whether the query needs every command of every make, up to date or not.
    pub fn needs_all_commands(&self) -> bool {
        match self.query {
            Some(Query::Compdb { .. } | Query::Lint | Query::Trial) => true,
            Some(Query::Explain { .. }) => self.has_journal(Topic::Query),
            _ => false,
        }
    }

    /// What is wrong with the options for findings, taken together with the others.
    pub fn check_advice(&self) -> Result<(), String> {
        let AdviceOptions { fixing, baseline, updates_baseline, wants_sarif } = &self.advice;
        let Some(given) = self.advice.any_given() else { return Ok(()) };
        let has_findings = match &self.query {
            Some(query) => *query == Query::Lint,
            None => self.audit.is_some() || self.has_journal(Topic::Audit),
        };
        let audit_file = self.audit.as_ref().and_then(|it| it.file.as_deref());
        let prints_document = match self.query {
            Some(_) => *wants_sarif || self.format == Format::Json,
            None => audit_file.map_or(*wants_sarif, |file| file == b"-"),
        };
        Err(match () {
            // The first make of a query has checked them.
            _ if self.has_journal(Topic::Query) => return Ok(()),
            _ if !has_findings => format!("the '{given}' option needs '--audit' or '--lint'"),
            _ if *updates_baseline && baseline.is_none() => {
                "the '--baseline-update' option needs '--baseline=FILE'".into()
            }
            _ if *updates_baseline && fixing.is_some() => {
                "the '--baseline-update' and '--fix' options cannot be given together".into()
            }
            _ if prints_document && *fixing == Some(Fixing::Diff) => {
                "the '--fix=diff' option needs standard output for the patch alone".into()
            }
            _ => return Ok(()),
        })
    }

    /// `value` is empty for an option that takes none.
    pub(super) fn apply(&mut self, extension: Extension, value: &[u8]) -> Result<(), String> {
        match extension {
            // A trial has the arguments of a make that has run, and must do nothing that they ask.
            _ if self.query == Some(Query::Trial) => {}
            // The sub-make of a query answers that query once, where it is. It writes no report of its own.
            Extension::Explain
            | Extension::Why
            | Extension::Lint
            | Extension::List
            | Extension::Graph
            | Extension::Compdb
            | Extension::Profile
            | Extension::Progress
            | Extension::Watch
            | Extension::FixedPath
                if self.has_journal(Topic::Query) => {}
            Extension::Explain => self.query = Some(Query::Explain { variable: value.into() }),
            Extension::Why => self.query = Some(Query::Why),
            Extension::Lint => self.query = Some(Query::Lint),
            Extension::List => self.query = Some(Query::List(Selection::parse(value, "list")?)),
            Extension::Graph => {
                self.query = Some(Query::Graph(GraphLanguage::parse(value, "graph")?))
            }
            Extension::GraphDepth => self.graph_depth = Some(parse_depth(value)?),
            Extension::Compdb => self.query = Some(Query::Compdb { file: value.into() }),
            Extension::Profile => self.profile = Some(value.into()),
            Extension::Progress => self.shows_progress = true,
            Extension::Advice(option) => self.advice.apply(option, value)?,
            Extension::Format => {
                let name = FormatName::parse(value, "format")?;
                self.format = if name == FormatName::Json { Format::Json } else { Format::Text };
                self.advice.wants_sarif = name == FormatName::Sarif;
            }
            Extension::Diagnostics => self.diagnostics = Diagnostics::parse(value, "diagnostics")?,
            Extension::Generate => self.artifact = Some(Artifact::parse(value, "generate")?),
            Extension::Caller => self.callers.push(value.into()),
            // A bare `--track` in a recipe does not take a sub-make away from the shared record.
            Extension::Track if value.is_empty() && self.record.is_some() => {}
            Extension::Track => self.record = Some(value.into()),
            Extension::TrackedBuild => self.tracked_build = TrackedBuild::parse(value),
            Extension::TrackedFrom => {
                self.tracked_build.iter_mut().for_each(|build| build.tops.push(value.into()));
            }
            Extension::Restarting => self.restarting = Period::parse(value),
            Extension::Audit => {
                self.audit.get_or_insert_default().file = (!value.is_empty()).then(|| value.into())
            }
            // The scanner has taken the command.
            Extension::Run => {}
            Extension::Project => self.project = Some(value.into()),
            // A bare `--fixed-path` does not undo a path that `RMAKEFLAGS` names.
            Extension::FixedPath if value.is_empty() => {
                self.fixed_path.get_or_insert_with(|| USUAL_FIXED_PATH.into());
            }
            Extension::FixedPath => self.fixed_path = Some(parse_fixed_path(value)?),
            Extension::Placed => self.placement = Some(Placement::parse(value)),
            Extension::Summary => self.summarizes = true,
            Extension::Timeout => self.timeout = quantities::duration(value, "timeout")?,
            Extension::MinMemory => self.min_memory = quantities::size(value, "min-memory")?,
            Extension::Watch => self.watching = Some(Watching::parse(value, "watch")?),
            Extension::Shared(topic) => self.journals[topic as usize] = SharedFile::parse(value),
            Extension::Cache(option) => self.cache.apply(option, value)?,
        }
        Ok(())
    }

    /// What every sub-make gets in `RMAKEFLAGS`, with a space before each option.
    pub fn render_settings(&self) -> Vec<u8> {
        let mut flags = Vec::new();
        if self.diagnostics != Diagnostics::default() {
            flags.extend(b" --diagnostics=");
            flags.extend(Diagnostics::WORDS[self.diagnostics as usize].bytes());
        }
        if self.format == Format::Json {
            flags.extend(b" --format=json");
        }
        if let Some(record) = &self.record {
            flags.extend(if record.is_empty() { " --track" } else { " --track=" }.bytes());
            quote(record, &mut flags);
            self.tracked_build.iter().for_each(|build| build.render(&mut flags));
            self.restarting.inspect(|period| period.render(&mut flags));
        }
        if self.shows_progress && self.has_journal(Topic::Timeline) {
            flags.extend(b" --progress");
        }
        self.cache.render(&mut flags);
        self.project.iter().for_each(|folder| push_option("project", folder, &mut flags));
        self.placement.iter().for_each(|placement| placement.render(&mut flags));
        flags.extend(if self.summarizes { " --summary" } else { "" }.bytes());
        let timeout = self.timeout.map(|time| format!(" --timeout={}ms", time.as_millis()));
        let memory = self.min_memory.map(|size| format!(" --min-memory={size}B"));
        flags.extend(timeout.into_iter().chain(memory).flat_map(String::into_bytes));
        for (option, file) in self.shared_files() {
            file.render(option, &mut flags);
        }
        flags
    }

    /// Adds the options with which a restarted make goes on with the shared files that are its own.
    pub fn hand_over(&self, flags: &mut Vec<u8>) {
        self.hand_over_refusal(flags);
        self.tracked_build.iter().filter(|it| it.is_own()).for_each(|build| build.render(flags));
        for (option, file) in self.shared_files().filter(|it| it.1.is_own()) {
            file.render(option, flags);
        }
    }

    /// Keeps a make that gets the same arguments from asking for a namespace, and warning, again.
    pub fn hand_over_refusal(&self, flags: &mut Vec<u8>) {
        self.placement
            .iter()
            .filter(|it| **it == Placement::Refused)
            .for_each(|it| it.render(flags));
    }

    /// Those that travel in `RMAKEFLAGS`, each with its option.
    fn shared_files(&self) -> impl Iterator<Item = (&'static str, &SharedFile)> {
        let topics = Topic::ALL.into_iter().filter(|&topic| topic != Topic::Query);
        let journals = topics.map(|topic| (topic.option(), &self.journals[topic as usize]));
        let all = journals.chain([("cache-build", &self.cache.build)]);
        all.filter_map(|(option, file)| Some((option, file.as_ref()?)))
    }

    /// The arguments with which a sub-make takes part in the query. `call` is its fingerprint.
    pub fn query_arguments(&self, call: &[u8]) -> Vec<Vec<u8>> {
        let query = match &self.query {
            Some(Query::Compdb { .. }) => b"--compdb".to_vec(),
            Some(Query::Explain { variable }) => [b"--explain=", &variable[..]].concat(),
            Some(Query::Lint) => b"--lint".to_vec(),
            _ => b"--why".to_vec(),
        };
        let format = if self.format == Format::Json { b"--format=json" } else { b"--format=text" };
        let journal = self.journals[Topic::Query as usize].iter();
        let journal = journal.map(|it| [b"--journal=", &it.text()[..]].concat());
        let callers = self.callers.iter().map(Vec::as_slice).chain([call]);
        let callers = callers.map(|it| [b"--caller=", it].concat());
        [query, format.to_vec()].into_iter().chain(journal).chain(callers).collect()
    }
}

fn parse_depth(text: &[u8]) -> Result<usize, String> {
    if !text.iter().all(u8::is_ascii_digit) {
        return Err(complaint("graph-depth", "a whole number from 0", text));
    }
    // Only a number that is too large for any graph fails here.
    Ok(String::from_utf8_lossy(text).parse().unwrap_or(usize::MAX))
}

/// No rule could name a file whose path has a colon.
fn parse_fixed_path(text: &[u8]) -> Result<Vec<u8>, String> {
    let is_usable = text.starts_with(b"/") && !text.contains(&b':');
    let wanted = "an absolute path without a colon";
    is_usable.then(|| text.into()).ok_or_else(|| complaint("fixed-path", wanted, text))
}
