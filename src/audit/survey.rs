//! Writing down the targets of a make that has ended.

use bstr::ByteSlice;
use glob::{MatchOptions, Pattern};

use super::dependency_files;
use super::files::Files;
use super::record::{AuditedJob, FileId, Node, Traits};
use crate::db::{self, Database, Edge, MakefileRole, TargetFlags, TargetId};
use crate::graph::implicit::RuleProbe;
use crate::os::files::{real_path, resolve};
use crate::os::status::{Kind, Status};
use crate::report::unicode;
use crate::shell::loose_words;
use crate::states::{Marks, Progress, States};
use crate::text::path::{absolute, archive_member, split_directory};
use crate::text::{HashMap, HashSet};
use crate::tools::generators::{SOURCE_VARIABLES, is_flags_file};

/// What has to be noted during the run, since the database will not show it.
#[derive(Default)]
pub struct Survey {
    pub files: Files,
    pub jobs: HashMap<TargetId, AuditedJob>,
    pub goals: HashSet<TargetId>,
    /// The targets that the makefiles needed.
    pub early: HashSet<TargetId>,
    /// The files that the jobs have left, any of which may be a dependency file.
    pub written: HashSet<Vec<u8>>,
    pub shell_folders: Vec<FileId>,
}

impl Survey {
    /// A `$(shell)` is not watched, so its words have to tell which folders it makes.
    pub fn note_shell(&mut self, command: &[u8]) {
        let Some((_, rest)) = command.split_once_str("mkdir") else { return };
        for word in loose_words(rest, b"").filter(|it| !it.is_empty()) {
            let path = resolve(&absolute(word, &self.files.directory));
            let ends = path.find_iter("/").skip(1).chain([path.len()]);
            self.shell_folders.extend(ends.map(|end| self.files.of_path(&path[..end])));
        }
    }

    pub fn nodes(&mut self, db: &Database, states: &States) -> Vec<Node> {
        let mut nodes: Vec<_> = db.targets.ids().map(|id| self.node(id, db, states)).collect();
        for id in db.targets.ids() {
            if let Some(next) = db.targets[id].next_rule {
                follow_rule(&mut nodes[next.index()], id.index());
            }
        }
        for makefile in &db.makefiles {
            nodes[makefile.target.index()].traits |= Traits::MAKEFILE;
        }
        let has_failure = self.jobs.keys().any(|&id| states[id].has_failed());
        for (id, mut job) in self.jobs.drain() {
            job.has_failed |= states[id].has_failed();
            nodes[id.index()].job = Some(Box::new(job));
        }
        for index in 0..nodes.len() {
            if nodes[index].job.is_some() {
                join_peers(index, &mut nodes);
            }
        }
        if has_failure {
            find_unsought_rules(db, &mut nodes);
        }
        apply_wildcard_targets(&mut nodes);
        dependency_files::apply(&self.written, db, &mut self.files, &mut nodes);
        nodes
    }

    fn node(&mut self, id: TargetId, db: &Database, states: &States) -> Node {
        let (targets, target) = (&db.targets, &db.targets[id]);
        let archive = archive_member(target.name).map(|it| it.0);
        let path = self.files.path_of_name(archive.unwrap_or(target.name));
        let recipe = target.recipe.as_ref().filter(|it| !it.is_blank());
        let is_visited = states[id].progress != Progress::NotStarted;
        let is_intermediate = target.is(TargetFlags::INTERMEDIATE);
        let is_file = !target.is(TargetFlags::PHONY);
        let is_of_job = || target.peers().iter().any(|it| self.jobs.contains_key(it));
        let status =
            (is_file && (is_visited || is_intermediate || is_of_job())).then(|| Status::of(&path));
        let is_link = status.flatten().is_some_and(|it| it.kind == Kind::Link);
        let real = is_link.then(|| real_path(&path));
        let found = (target.key() != target.name).then(|| self.files.path_of_name(target.key()));

        let mut traits = traits_of(id, db, states);
        traits.set(Traits::EARLY, self.early.contains(&id));
        let is_missing = status == Some(None) || real == Some(None);
        traits.set(Traits::MISSING, is_missing && !is_intermediate);
        if let Some(recipe) = recipe.filter(|_| self.jobs.contains_key(&id)) {
            let text = recipe.text.to_ascii_lowercase();
            let asks_first = text.contains_str("mkdir") && text.contains_str("wildcard");
            traits.set(Traits::MAKES_MISSING_FOLDERS, asks_first);
        }

        let edge = |it: db::Prerequisite| {
            // Whatever needs a name waits for the last of its `::` rules.
            let last = targets.rules_of(targets.current(it.target)).last().unwrap_or(it.target);
            (last.index(), it.edge)
        };
        Node {
            name: unicode(target.name),
            file: self.files.of_path(&path),
            aliases: real.flatten().iter().chain(&found).map(|it| self.files.of_path(it)).collect(),
            traits,
            place: target.location.or(recipe.and_then(|it| it.location)).map(Into::into),
            edges: target.edges().map(edge).collect(),
            peers: target.peers().iter().filter(|&&it| it != id).map(|it| it.index()).collect(),
            listed: Vec::new(),
            job: None,
        }
    }

    pub fn all_goals(&self, db: &Database) -> Vec<usize> {
        let goals = db.makefiles.iter().map(|it| it.target).chain(self.goals.iter().copied());
        let last_rule = |id| db.targets.rules_of(db.targets.current(id)).last();
        goals.filter_map(last_rule).map(TargetId::index).collect()
    }

    /// In a build outside the source tree, these lead to that tree.
    pub fn source_folders(&mut self, db: &Database, nodes: &[Node]) -> Vec<String> {
        let makefiles = db.makefiles.iter().filter(|it| it.role == MakefileRole::Main);
        let makefiles = makefiles.map(|it| split_directory(db.targets[it.target].name).0);
        let built = db.targets.ids().filter(|id| nodes[id.index()].job.is_some());
        let sources = built.filter_map(|id| {
            let mut needs = db.targets[id].edges().filter(|it| !it.is_order_only());
            let name = |it: db::Prerequisite| db.targets[it.target].name;
            let source = needs.find(|&it| !is_flags_file(name(it)))?;
            let is_source = !nodes[source.target.index()].is(Traits::HAS_RECIPE | Traits::PHONY);
            is_source.then(|| split_directory(name(source)).0)
        });
        let variables = SOURCE_VARIABLES.iter().filter_map(|name| {
            let found = db.variables.lookup(db.vocabulary.variables.find(name.as_bytes())?)?;
            Some(db.variables.text(found)).filter(|it| !it.contains(&b'$'))
        });
        let searched = db.search_paths.all_directories();
        let names: HashSet<_> = makefiles.chain(searched).chain(sources).chain(variables).collect();
        let mut path = |name: &[u8]| {
            let inside = if name.is_empty() { b".".to_vec() } else { [name, b"/."].concat() };
            unicode(&self.files.path_of_name(&inside))
        };
        names.into_iter().map(&mut path).collect()
    }

    pub fn silenced(db: &Database) -> Vec<String> {
        let targets = &db.targets;
        let rules = targets.find(b".NOAUDIT").into_iter().flat_map(|id| targets.rules_of(id));
        let listed = rules.flat_map(|rule| targets[rule].edges());
        listed.map(|it| unicode(targets[it.target].name)).collect()
    }
}

/// The traits that need no look at the disk.
fn traits_of(id: TargetId, db: &Database, states: &States) -> Traits {
    let (target, state) = (&db.targets[id], &states[id]);
    let has_colons = target.first_rule.is_some();
    let mut traits = Traits::empty();
    traits.set(Traits::PHONY, target.is(TargetFlags::PHONY));
    traits.set(Traits::HAS_RECIPE, target.recipe.as_ref().is_some_and(|it| !it.is_blank()));
    traits.set(Traits::VISITED, state.progress != Progress::NotStarted);
    traits.set(Traits::ARCHIVE_MEMBER, archive_member(target.name).is_some());
    traits.set(Traits::DOUBLE_COLON, has_colons);
    traits.set(Traits::UNCONDITIONAL, has_colons && !target.has_prerequisites());
    traits.set(Traits::BY_PATTERN, target.stem.is_some() && state.is(Marks::SEARCHED));
    traits
}

/// A `::` rule is not looked at until the one before it is done.
fn follow_rule(node: &mut Node, before: usize) {
    node.edges.first_mut().into_iter().for_each(|it| it.1 |= Edge::WAITS);
    node.edges.insert(0, (before, Edge::ORDER_ONLY));
}

/// Adds the edges of a group: the job depends on the prerequisites of its peers, and the peers depend on the job.
fn join_peers(index: usize, nodes: &mut [Node]) {
    let peers = nodes[index].peers.clone();
    let mut known: HashSet<_> = peers.iter().copied().chain([index]).collect();
    known.extend(nodes[index].needs());
    for &peer in &peers {
        if nodes[peer].job.is_none() && !nodes[peer].is(Traits::MADE_BY_PEER) {
            nodes[peer].traits |= Traits::MADE_BY_PEER;
            let own = vec![(index, Edge::empty())];
            let edges = std::mem::replace(&mut nodes[peer].edges, own);
            nodes[index].edges.extend(edges.into_iter().filter(|it| !known.contains(&it.0)));
        }
    }
}

/// In a clean tree, the target of `*.o: config.h` matches nothing. From the next run on, it stands for
/// the objects that this build has made.
fn apply_wildcard_targets(nodes: &mut [Node]) {
    let options = MatchOptions { require_literal_separator: true, ..MatchOptions::new() };
    let rules = nodes.iter().filter(|it| it.name.contains('*') && !it.edges.is_empty());
    let files = |rule: &Node| Vec::from_iter(rule.needs().map(|it| nodes[it].file));
    let rules: Vec<_> =
        rules.filter_map(|it| Some((Pattern::new(&it.name).ok()?, files(it)))).collect();
    for node in nodes.iter_mut().filter(|it| it.job.is_some()) {
        let fitting = rules.iter().filter(|it| it.0.matches_with(&node.name, options));
        node.listed.extend(fitting.flat_map(|it| &it.1));
    }
}

/// A job may have failed for lack of a file that the walk had not yet found a rule for.
fn find_unsought_rules(db: &Database, nodes: &mut [Node]) {
    let failed = nodes.iter().filter_map(|it| it.job.as_ref()).filter(|it| it.has_failed);
    let sought: HashSet<_> = failed.flat_map(|job| &job.uses).map(|it| it.0).collect();
    let mut probe = RuleProbe::new(db);
    for (id, node) in db.targets.ids().zip(nodes) {
        if !node.is(Traits::VISITED)
            && sought.contains(&node.file)
            && probe.finds_rule_for(db.targets[id].name)
        {
            node.traits |= Traits::HAS_RECIPE;
        }
    }
}
