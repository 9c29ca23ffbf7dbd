//! One thing that the makefiles fail to say.

use crate::audit::build::{Build, Spot, relative};
use crate::audit::order::Order;
use crate::audit::record::{FileId, Traits};
use crate::db::Edge;
use crate::text::Pattern;

pub struct Fault {
    pub problem: Defect,
    pub target: Spot,
    pub file: FileId,
    /// The target whose recipe also has to do with the file.
    pub other: Option<Spot>,
    pub fix: Fix,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Defect {
    MissingPrerequisite,
    /// The target's sub-make reads the file, and is not run when that changes.
    SubMakeNotRun,
    FileRace,
    FolderRace,
    SharedOutput,
    TargetAbsent,
    TargetLeftOld,
}

/// What to add to the makefile of a target: the one that is named here, or else the fault's own.
pub enum Fix {
    Prerequisite(Spot, Edge, String),
    /// A line of its recipe that makes this folder.
    Folder(String),
    /// One rule for both targets.
    Group(Spot, Spot),
    Force,
    Phony,
    Touch,
}

impl Fix {
    /// Has `second` wait for `first`, in the make where their ways part.
    pub fn ordering(first: Spot, second: Spot, build: &Build, order: &Order) -> Self {
        let (first, second) = order.parting(first, second).unwrap_or((first, second));
        let edge = if build[second].is(Traits::PHONY) { Edge::empty() } else { Edge::ORDER_ONLY };
        Self::Prerequisite(second, edge, build.name_of(first, second.make))
    }
}

impl Fault {
    /// The patterns of a make hold for its own jobs and for those of its sub-makes.
    pub fn is_silenced(&self, build: &Build) -> bool {
        let targets = || [self.target].into_iter().chain(self.other);
        let mut makes = targets().flat_map(|it| build.line_of(it)).map(|it| it.make);
        makes.any(|index| {
            let make = &build.makes[index];
            let matches = |file: FileId| {
                let path = &build[file].path;
                let names =
                    [build.name_in(index, file), relative(path, &make.directory), path.clone()];
                make.silenced.iter().any(|pattern| names.iter().any(|name| covers(pattern, name)))
            };
            !make.silenced.is_empty()
                && targets().map(|it| build[it].file).chain([self.file]).any(matches)
        })
    }
}

/// Whether it matches the name, or a folder that the name is in.
fn covers(pattern: &str, name: &str) -> bool {
    let pattern = Pattern::parse(pattern.trim_end_matches('/').as_bytes());
    let mut ends = name.match_indices('/').map(|it| it.0).chain([name.len()]);
    ends.any(|end| pattern.matches(&name.as_bytes()[..end]))
}
