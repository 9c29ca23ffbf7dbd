//! One thing that the makefiles fail to say.

use crate::audit::build::{Build, Spot};
use crate::audit::order::Order;
use crate::audit::record::FileId;
use crate::report::relative;
use crate::text::Pattern;

pub struct Fault {
    pub problem: Defect,
    pub target: Spot,
    pub file: FileId,
    /// The target whose recipe also has to do with the file.
    pub other: Option<Spot>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Defect {
    MissingPrerequisite,
    /// The target's sub-make reads the file, and is not run when that changes.
    SubMakeNotRun,
    FileRace,
    FolderRace,
    /// The target's recipe removes the file.
    RemovalRace,
    SharedOutput,
    TargetAbsent,
    /// The file is another target of the same run of the recipe.
    PeerAbsent,
    TargetLeftOld,
    /// The recipe wrote its target, with a time from before its prerequisites.
    TargetBackdated,
}

impl Fault {
    /// The target whose rule has to change. For a race between two recipes, it is found by `Order::parting`.
    pub fn site(&self, order: &Order) -> Spot {
        let is_of_order = matches!(self.problem, Defect::FileRace | Defect::SharedOutput);
        let parting =
            self.other.filter(|_| is_of_order).and_then(|it| order.parting(it, self.target));
        parting.map_or(self.target, |it| it.1)
    }

    /// Whether `.NOAUDIT` silences the fault. A make's patterns apply to its own jobs and to those of its sub-makes.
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
