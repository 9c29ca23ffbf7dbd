//! The records of all makes, joined.

use std::cell::RefCell;
use std::ops::Index;

use super::project::Project;
use super::record::{self, AuditedJob, FileId, Make, Node, Traits, Use};
use crate::os::journal::entries;
use crate::report::{JobId, makefile_text, relative, unicode};
use crate::text::HashMap;
use crate::tools::generators;

/// A target of one of the makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Spot {
    pub make: usize,
    pub node: usize,
}

#[derive(Default)]
pub struct Build {
    /// In the order in which they started. Their own lists of files have been moved into `files`.
    pub makes: Vec<Make>,
    pub files: Vec<File>,
    /// For each make, the job that ran it.
    pub parents: Vec<Option<Spot>>,
    /// For each job that ran makes, the indexes of those makes.
    pub children: HashMap<Spot, Vec<usize>>,
    /// In the order of their start.
    pub jobs: Vec<Spot>,
    project: RefCell<Project>,
}

#[derive(Default)]
pub struct File {
    pub path: String,
    pub is_in_project: bool,
    /// The virtual environment or `node_modules` that it is in.
    pub package: Option<String>,
    /// Something changed it during the build, whether that was seen or not.
    pub is_recent: bool,
    /// The targets of this name that are not phony.
    pub targets: Vec<Spot>,
    /// The jobs that wrote it or made it as a folder, in the order of their start.
    pub makers: Vec<(Spot, Use)>,
}

impl Index<Spot> for Build {
    type Output = Node;

    fn index(&self, spot: Spot) -> &Node {
        &self.makes[spot.make].nodes[spot.node]
    }
}

impl Index<FileId> for Build {
    type Output = File;

    fn index(&self, id: FileId) -> &File {
        &self.files[id.0 as usize]
    }
}

impl Spot {
    /// Another target of the same make.
    pub fn beside(self, node: usize) -> Self {
        Self { node, ..self }
    }
}

impl Build {
    pub fn from_journal(journal: &[u8]) -> Self {
        let mut makes: Vec<Make> = entries(journal).collect();
        makes.sort_by_key(|it| it.span.start);
        makes.iter_mut().for_each(|make| make.is_foreign = is_foreign(make));
        let mut build = Self { makes, ..Self::default() };
        build.join_files();
        build.link_makes();
        build.index_targets();
        build.find_makers();
        build
    }

    fn join_files(&mut self) {
        let began = self.makes.first().map_or(0, |it| it.start.began);
        self.project = Project::of(&self.makes).into();
        let (project, mut ids) = (self.project.get_mut(), HashMap::default());
        for make in &mut self.makes {
            let mut enter = |own: record::File| {
                let id = *ids.entry_ref(&own.path[..]).or_insert(FileId(self.files.len() as u32));
                if id.0 as usize == self.files.len() {
                    let is_in_project = project.holds(&own.path);
                    let package = is_in_project.then(|| project.package_of(&own.path)).flatten();
                    self.files.push(File {
                        path: own.path,
                        is_in_project,
                        package,
                        ..File::default()
                    });
                }
                self.files[id.0 as usize].is_recent |= own.changed > began;
                id
            };
            let shared: Vec<_> =
                std::mem::take(&mut make.files).into_iter().map(&mut enter).collect();
            let renumber = |id: &mut FileId| *id = shared[id.0 as usize];
            make.shell_folders.iter_mut().for_each(renumber);
            for Node { file, aliases, listed, job, .. } in &mut make.nodes {
                [file].into_iter().chain(aliases).chain(listed).for_each(renumber);
                job.iter_mut().flat_map(|it| &mut it.uses).for_each(|it| renumber(&mut it.0));
            }
        }
    }

    fn link_makes(&mut self) {
        let mut indexes = HashMap::default();
        for (index, make) in self.makes.iter().enumerate() {
            let spot_of = |job: JobId| {
                let spot = Spot { make: *indexes.get(&job.make)?, node: job.node };
                self.makes[spot.make].nodes.get(spot.node)?.job.as_ref().map(|_| spot)
            };
            let parent = make.parent.and_then(spot_of);
            parent.into_iter().for_each(|it| self.children.entry(it).or_default().push(index));
            self.parents.push(parent);
            indexes.insert(make.id, index);
        }
    }

    fn index_targets(&mut self) {
        let mut jobs = Vec::new();
        for (make, nodes) in self.makes.iter().map(|it| &it.nodes).enumerate() {
            for (node, target) in nodes.iter().enumerate() {
                jobs.extend(target.job.as_ref().map(|it| (it.span.start, Spot { make, node })));
                if !target.is(Traits::PHONY) {
                    self.files[target.file.0 as usize].targets.push(Spot { make, node });
                }
            }
        }
        jobs.sort_unstable();
        self.jobs = jobs.into_iter().map(|it| it.1).collect();
    }

    fn find_makers(&mut self) {
        for &spot in &self.jobs {
            let uses = self.makes[spot.make].nodes[spot.node].job.iter().flat_map(|it| &it.uses);
            for &(file, how) in uses.filter(|it| it.1.intersects(Use::WROTE | Use::MADE_FOLDER)) {
                self.files[file.0 as usize].makers.push((spot, how));
            }
        }
        // A target that has changed was made by its job, even if that was not seen.
        for &spot in self.jobs.iter().rev() {
            let node = &self.makes[spot.make].nodes[spot.node];
            let file = &mut self.files[node.file.0 as usize];
            let is_unseen = |job: &AuditedJob| !job.recursive.is_empty() || !job.gaps.is_empty();
            let is_made = |job: &AuditedJob| job.has_written_target() && is_unseen(job);
            if file.makers.is_empty()
                && !node.is(Traits::PHONY)
                && node.job.as_deref().is_some_and(is_made)
            {
                file.makers.push((spot, Use::WROTE));
            }
        }
    }

    /// In the order of their start.
    pub fn each_job(&self) -> impl Iterator<Item = (Spot, &AuditedJob)> {
        self.jobs.iter().filter_map(|&spot| Some((spot, self[spot].job.as_deref()?)))
    }

    /// The makes that a job has run.
    pub fn makes_below(&self, job: Spot) -> impl Iterator<Item = &Make> {
        self.children.get(&job).into_iter().flatten().map(|&it| &self.makes[it])
    }

    /// The targets of this name that have a recipe.
    pub fn rules_for(&self, file: FileId) -> impl Iterator<Item = Spot> {
        self[file].targets.iter().copied().filter(|&it| self[it].is(Traits::HAS_RECIPE))
    }

    /// A target, the job that ran its make, and so on upwards.
    pub fn line_of(&self, spot: Spot) -> impl Iterator<Item = Spot> {
        std::iter::successors(Some(spot), |it| self.parents[it.make])
    }

    /// Where the first make works.
    pub fn top(&self) -> &str {
        self.makes.first().map_or("/", |it| &it.directory)
    }

    /// The folder of the project that the first make's makefile is in.
    pub fn checkout(&self) -> String {
        self.project.borrow().checkout.clone()
    }

    pub fn is_in_project(&self, path: &[u8]) -> bool {
        self.project.borrow_mut().holds(&unicode(path))
    }

    /// A file as a makefile of this make would best name it.
    pub fn name_in(&self, make: usize, file: FileId) -> String {
        let known = self[file].targets.iter().find(|it| it.make == make);
        let known = known.map(|&it| &self[it]).filter(|it| !it.is(Traits::ARCHIVE_MEMBER));
        let from_directory = || relative(&self[file].path, &self.makes[make].directory);
        known.map_or_else(from_directory, |it| it.name.clone())
    }
}

fn is_foreign(make: &Make) -> bool {
    match make.start.main_makefile.as_ref().and_then(|it| makefile_text(it)) {
        Some(text) => generators::is_stock_makefile(&text),
        None => make.is_guest,
    }
}
