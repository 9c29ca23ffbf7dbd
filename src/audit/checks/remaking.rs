//! Which of the files that a job has read would have its target remade if they changed.

use std::collections::VecDeque;
use std::ffi::OsStr;
use std::path::Path;

use crate::audit::build::{Build, Spot};
use crate::audit::record::{FileId, Node, Traits, Use};
use crate::text::{HashMap, HashSet};

/// How surely a change to a target remakes the target that is being checked.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Effect {
    /// Every recipe in between writes its target whenever it runs.
    Sure,
    Possible,
}

struct Search<'a> {
    build: &'a Build,
    /// The files that nothing has accounted for yet.
    open: HashSet<FileId>,
    /// For each job, the files in question that it or its sub-makes wrote.
    products: HashMap<Spot, Vec<FileId>>,
    /// The files in question that no job wrote, by their names without folder and suffix.
    by_stem: HashMap<&'a OsStr, Vec<FileId>>,
    seen: HashSet<Spot>,
    ahead: VecDeque<(Spot, Effect)>,
}

/// Those of `files` that the target does not depend on. There are none if it is always remade.
pub fn unnoticed(target: Spot, mut files: Vec<FileId>, build: &Build) -> Vec<FileId> {
    let (products, by_stem, seen, ahead) = Default::default();
    let open = files.iter().copied().collect();
    let mut search = Search { build, open, products, by_stem, seen, ahead };
    for &file in &files {
        let makers = build[file].makers.iter().flat_map(|it| build.line_of(it.0));
        makers.for_each(|it| search.products.entry(it).or_default().push(file));
        if build[file].makers.is_empty() {
            search.by_stem.entry(stem(file, build)).or_default().push(file);
        }
    }
    search.queue(target, Effect::Sure);
    while let Some((spot, effect)) = search.ahead.pop_front().filter(|_| !search.open.is_empty()) {
        let node = &build[spot];
        let is_always_made = node.is(Traits::PHONY | Traits::MISSING) && spot != target;
        let is_sure = spot == target || is_always_made || always_writes(node);
        let effect = if is_sure { effect } else { Effect::Possible };
        let is_open_ended = node.is(Traits::UNCONDITIONAL)
            || (spot == target && node.is(Traits::LISTED_BY_VARIABLE));
        if effect == Effect::Sure && (is_always_made || is_open_ended) {
            return Vec::new();
        }
        search.visit(spot, effect);
        if spot != target {
            // Another make, or another `::` rule, may know more about the same file.
            node.files().for_each(|file| search.reach(file));
        }
    }
    files.retain(|it| search.open.contains(it));
    files
}

fn stem(file: FileId, build: &Build) -> &OsStr {
    Path::new(&build[file].path).file_stem().unwrap_or_default()
}

/// A recipe that looks at its target first may leave it as it is.
fn always_writes(node: &Node) -> bool {
    node.job.as_ref().is_some_and(|job| {
        let how = job.use_of(node.file);
        job.has_written_target()
            && how.contains(Use::WROTE)
            && !how.intersects(Use::READ | Use::ASKED)
    })
}

impl Search<'_> {
    fn queue(&mut self, spot: Spot, effect: Effect) {
        if self.seen.insert(spot) {
            self.ahead.push_back((spot, effect));
        }
    }

    fn reach(&mut self, file: FileId) {
        self.open.remove(&file);
        self.build.rules_for(file).for_each(|spot| self.queue(spot, Effect::Possible));
    }

    fn visit(&mut self, spot: Spot, effect: Effect) {
        let (build, node) = (self.build, &self.build[spot]);
        let peers = node.peers.iter().map(|&it| &build[spot.beside(it)]);
        let own = peers.chain([node]).flat_map(Node::files);
        // What a job writes on the side changes only when its target does.
        for file in own.chain(self.products.remove(&spot).into_iter().flatten()) {
            self.open.remove(&file);
        }
        // A recipe that did not run was not seen to write `x.o` beside `x.lo`, or `y.h` beside `y.c`.
        if node.has_unrun_recipe() {
            for file in self.by_stem.remove(stem(node.file, build)).into_iter().flatten() {
                self.open.remove(&file);
            }
        }
        node.listed.iter().for_each(|&file| self.reach(file));
        // A file without a recipe keeps its time, unless the recipe of a prerequisite writes it.
        let passes_on = node.is(Traits::HAS_RECIPE | Traits::PHONY | Traits::MISSING);
        for need in node.needs().map(|it| spot.beside(it)) {
            if passes_on || build[need].is(Traits::HAS_RECIPE | Traits::PHONY) {
                self.queue(need, effect);
            }
        }
    }
}
