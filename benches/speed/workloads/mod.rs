//! The list of workloads: a generated tree each, and how the tools are run in it.

mod shapes;
mod stress;
mod tree;
mod typical;

use std::io;
use std::path::Path;

use crate::tools::Kind;
use tree::Tree;

type Arguments = &'static [&'static str];

const KATI_DRY_RUN: Arguments = &["-i"];

pub struct Workload {
    pub name: &'static str,
    pub group: Group,
    /// The sizes are those at scale 1.
    pub summary: &'static str,
    generate: fn(&mut Tree) -> io::Result<()>,
    make: Arguments,
    /// `None` where the tree has no `build.ninja`.
    ninja: Option<Arguments>,
    /// `None` where kati would do other work: it runs one job at a time, leaves sub-makes to
    /// `make`, and does not link after an edit.
    kati: Option<Arguments>,
    pub edited: Option<Edit>,
}

/// What is touched before each timed run.
#[derive(Clone, Copy, PartialEq)]
pub enum Edit {
    File(&'static str),
    /// Every C file and header. Only `--track` takes part, and it must find nothing to do.
    AllSources,
}

#[derive(Clone, Copy)]
pub enum Group {
    Typical,
    Stress,
    Shapes,
}

impl Group {
    pub fn name(self) -> &'static str {
        match self {
            Group::Typical => "typical",
            Group::Stress => "stress",
            Group::Shapes => "shapes",
        }
    }
}

impl Workload {
    pub fn is_chosen_by(&self, filter: &str) -> bool {
        filter == self.name || filter == self.group.name()
    }

    /// A touched file is work for a plain make, and none under `--track`.
    pub fn suits(&self, tracking: bool) -> bool {
        self.edited.is_none_or(|edit| (edit == Edit::AllSources) == tracking)
    }

    pub fn arguments_for(&self, tool: Kind) -> Option<Arguments> {
        match tool {
            Kind::Rmake if self.edited == Some(Edit::AllSources) => None,
            Kind::Rmake | Kind::Tracked | Kind::Gnu => Some(self.make),
            Kind::Ninja => self.ninja,
            Kind::Kati => self.kati,
        }
    }

    pub fn write_tree(&self, folder: &Path, scale: f64, seed: u64) -> io::Result<()> {
        (self.generate)(&mut Tree::new(folder, scale, seed))
    }
}

/// Only the two makes run these.
const fn shape(
    name: &'static str,
    summary: &'static str,
    generate: fn(&mut Tree) -> io::Result<()>,
    make: Arguments,
) -> Workload {
    Workload {
        name,
        group: Group::Shapes,
        summary,
        generate,
        make,
        ninja: None,
        kati: None,
        edited: None,
    }
}

pub const ALL: &[Workload] = &[
    Workload {
        name: "deps",
        group: Group::Typical,
        summary: "no-op over 10,000 C files with a .d file each",
        generate: typical::deps,
        make: &[],
        ninja: Some(&[]),
        kati: Some(&[]),
        edited: None,
    },
    Workload {
        name: "eval",
        group: Group::Typical,
        summary: "no-op over 3,000 modules declared with $(eval $(call ...))",
        generate: typical::eval,
        make: &[],
        ninja: None,
        kati: Some(&[]),
        edited: None,
    },
    Workload {
        name: "recursive",
        group: Group::Typical,
        summary: "no-op over 300 sub-makes",
        generate: typical::recursive,
        make: &[],
        ninja: None,
        kati: None,
        edited: None,
    },
    Workload {
        name: "spawn",
        group: Group::Typical,
        summary: "3,000 one-line recipes, one at a time",
        generate: typical::spawn,
        make: &[],
        ninja: Some(&["-j1"]),
        kati: Some(&[]),
        edited: None,
    },
    Workload {
        name: "spawn-j2",
        group: Group::Typical,
        summary: "the same, two at a time",
        generate: typical::spawn,
        make: &["-j2"],
        ninja: Some(&["-j2"]),
        kati: None,
        edited: None,
    },
    Workload {
        name: "append",
        group: Group::Stress,
        summary: "20,000 rounds of += in a loop",
        generate: stress::append,
        make: &[],
        ninja: None,
        kati: Some(&[]),
        edited: None,
    },
    Workload {
        name: "filter",
        group: Group::Stress,
        summary: "$(filter) and $(filter-out) of lists of 50,000 words",
        generate: stress::filter,
        make: &[],
        ninja: None,
        kati: Some(&[]),
        edited: None,
    },
    Workload {
        name: "prerequisites",
        group: Group::Stress,
        summary: "one target with 100,000 prerequisites",
        generate: stress::prerequisites,
        make: &[],
        ninja: None,
        kati: Some(&[]),
        edited: None,
    },
    Workload {
        name: "pattern-rules",
        group: Group::Stress,
        summary: "2,000 pattern rules, each used once",
        generate: stress::pattern_rules,
        make: &["-n"],
        ninja: None,
        kati: Some(KATI_DRY_RUN),
        edited: None,
    },
    Workload {
        name: "pattern-variables",
        group: Group::Stress,
        summary: "5,000 pattern-specific variables, each used once",
        generate: stress::pattern_variables,
        make: &["-n"],
        ninja: None,
        kati: Some(KATI_DRY_RUN),
        edited: None,
    },
    Workload {
        name: "wide",
        group: Group::Stress,
        summary: "-j8 over 5,000 jobs that are ready at once",
        generate: stress::wide,
        make: &["-j8"],
        ninja: Some(&["-j8"]),
        kati: None,
        edited: None,
    },
    Workload {
        name: "deps-edit",
        group: Group::Stress,
        summary: "deps after one source file changes",
        generate: typical::deps,
        make: &[],
        ninja: Some(&[]),
        kati: None,
        edited: Some(Edit::File("src/dir0/unit0.c")),
    },
    Workload {
        name: "deps-touch",
        group: Group::Stress,
        summary: "with --track: deps after every source is touched",
        generate: typical::deps,
        make: &[],
        ninja: None,
        kati: None,
        edited: Some(Edit::AllSources),
    },
    shape(
        "secondary-modules",
        "23 absent .SECONDARY files that each need all earlier ones",
        shapes::secondary_modules,
        &[],
    ),
    shape(
        "exported-shell",
        "6 exported variables that each call $(shell)",
        shapes::exported_shell,
        &[],
    ),
    shape(
        "filter-variables",
        "2,000 modules that each filter $(.VARIABLES)",
        shapes::filter_variables,
        &[],
    ),
    shape(
        "archive-members",
        "no-op over an archive of 1,500 members",
        shapes::archive_members,
        &[],
    ),
    shape(
        "vpath-folders",
        "1,000 vpath directives, each for a folder with one source",
        shapes::vpath_folders,
        &[],
    ),
    shape(
        "writes-between-wildcards",
        "1,000 times $(file >...) and $(wildcard) in one folder",
        shapes::writes_between_wildcards,
        &[],
    ),
    shape(
        "notparallel-list",
        ".NOTPARALLEL on 40,000 prerequisites under -j2",
        shapes::notparallel_list,
        &["-j2"],
    ),
    shape("double-colon", "no-op over 8,000 :: rules of one target", shapes::double_colon, &[]),
    shape(
        "second-expansion",
        "4,500 rules of one target that each need a second expansion",
        shapes::second_expansion,
        &[],
    ),
];
