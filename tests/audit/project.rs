//! A random project whose makefiles are right, and the findings that it is due once edges are gone.

use std::collections::BTreeSet;
use std::fmt::Write;

use fastrand::Rng;

use crate::common::programs;
use crate::common::sandbox::Sandbox;

const SOURCES: usize = 4;

/// A kind, a target and a file.
pub type Finding = (String, String, String);

#[derive(Clone, Copy, PartialEq)]
enum Sort {
    File,
    Folder,
    Phony,
}

#[derive(Clone)]
struct Target {
    name: String,
    sort: Sort,
    /// The sub-make that has its rule.
    part: usize,
    uses: Vec<String>,
    /// Which of the ways to read a file its recipe takes.
    manner: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Edge {
    pub target: String,
    pub prerequisite: String,
    is_order_only: bool,
}

#[derive(Clone)]
pub struct Project {
    targets: Vec<Target>,
    parts: usize,
    /// Those between sub-makes are in the top makefile, where `part0` runs the first.
    pub edges: Vec<Edge>,
    /// The order in which the goals list the targets.
    listing: Vec<usize>,
}

fn part(index: usize) -> String {
    format!("part{index}")
}

impl Project {
    pub fn random(random: &mut Rng) -> Self {
        let (count, parts) = (random.usize(4..12), random.usize(1..4));
        let mut listing: Vec<_> = (0..count).collect();
        random.shuffle(&mut listing);
        let mut project = Self { targets: Vec::new(), parts, edges: Vec::new(), listing };
        (0..count).for_each(|index| project.add_target(index, index * parts / count, random));
        project
    }

    fn add_target(&mut self, index: usize, own: usize, random: &mut Rng) {
        let sort =
            [Sort::Folder, Sort::Phony].get(random.usize(..6)).copied().unwrap_or(Sort::File);
        let name = format!("t{index}");
        // Only a phony target reads across sub-makes, since it has no need of a prerequisite.
        let is_usable =
            |it: &&Target| it.sort != Sort::Phony && (it.part == own || sort == Sort::Phony);
        let made = self.targets.iter().filter(is_usable).map(|it| it.name.clone());
        let mut uses: Vec<_> = made.chain((0..SOURCES).map(|it| format!("s{it}"))).collect();
        uses.retain(|_| sort != Sort::Folder && random.usize(..5) < 2);
        for used in uses.iter().rev() {
            let maker = self.target(used);
            let is_order_only = maker
                .is_some_and(|it| it.sort == Sort::Folder || sort == Sort::Phony && random.bool());
            let (target, prerequisite) = match maker.filter(|it| it.part != own) {
                Some(maker) => (part(own), part(maker.part)),
                None => (name.clone(), used.clone()),
            };
            let edge = Edge { target, prerequisite, is_order_only };
            // An edge that others imply may or may not be written.
            let is_implied = self.leads(&edge.target, &edge.prerequisite, is_order_only);
            if !is_implied || random.bool() && !self.edges.contains(&edge) {
                self.edges.push(edge);
            }
        }
        self.targets.push(Target { name, sort, part: own, uses, manner: random.usize(..4) });
    }

    fn target(&self, name: &str) -> Option<&Target> {
        self.targets.iter().find(|it| it.name == name)
    }

    fn leads(&self, from: &str, to: &str, by_any_edge: bool) -> bool {
        let mut edges =
            self.edges.iter().filter(|it| it.target == from && (by_any_edge || !it.is_order_only));
        edges.any(|it| it.prerequisite == to || self.leads(&it.prerequisite, to, by_any_edge))
    }

    /// The makefile that has the rule for a target, unless that runs a sub-make.
    pub fn makefile_of(&self, name: &str) -> Option<String> {
        self.target(name).map(|it| format!("{}.mk", part(it.part)))
    }

    pub fn due(&self) -> BTreeSet<Finding> {
        let judge = |user: &Target, used: &str| match self.target(used) {
            Some(maker) if maker.part != user.part => {
                (!self.leads(&part(user.part), &part(maker.part), true)).then_some("race")
            }
            Some(_) if !self.leads(&user.name, used, true) => Some("race"),
            Some(maker) if maker.sort == Sort::Folder => None,
            _ => (user.sort == Sort::File && !self.leads(&user.name, used, false))
                .then_some("missing_prerequisite"),
        };
        let uses = self.targets.iter().flat_map(|user| user.uses.iter().map(move |it| (user, it)));
        uses.filter_map(|(user, used)| {
            Some((judge(user, used)?.into(), user.name.clone(), used.clone()))
        })
        .collect()
    }

    /// A folder with the makefiles, the sources, and the detours by which the recipes read them.
    pub fn sandbox(&self) -> Sandbox {
        let sandbox = Sandbox::new(programs::rmake()).unwrap();
        let sources = (0..SOURCES).map(|it| (format!("s{it}"), "source\n".to_owned()));
        for (name, text) in self.makefiles().into_iter().chain(sources) {
            sandbox.write(name, text.as_bytes(), 0).unwrap();
        }
        std::fs::create_dir(sandbox.dir().join("sub")).unwrap();
        std::os::unix::fs::symlink(".", sandbox.dir().join("here")).unwrap();
        sandbox
    }

    /// Each with its name.
    pub fn makefiles(&self) -> Vec<(String, String)> {
        let parts: Vec<_> = (0..self.parts).map(part).collect();
        let mut top = format!("all: {0}\n.PHONY: all {0}\n", parts.join(" "));
        let mut makefiles = Vec::new();
        for (index, name) in parts.iter().enumerate() {
            top += &self.rule(name, "$(MAKE) -f $@.mk");
            let own =
                || self.listing.iter().map(|&it| &self.targets[it]).filter(|it| it.part == index);
            let names: Vec<_> = own().map(|it| it.name.as_str()).collect();
            let mut text = format!("all: {}\n.PHONY: all\n", names.join(" "));
            for target in own() {
                text += &self.rule(&target.name, &self.recipe(target));
                if target.sort == Sort::Phony {
                    let _ = writeln!(text, ".PHONY: {}", target.name);
                }
            }
            makefiles.push((format!("{name}.mk"), text));
        }
        makefiles.push(("Makefile".to_owned(), top));
        makefiles
    }

    fn rule(&self, name: &str, recipe: &str) -> String {
        let line = |it: &Edge| {
            format!("{name}: {}{}\n", if it.is_order_only { "| " } else { "" }, it.prerequisite)
        };
        let lines: String = self.edges.iter().filter(|it| it.target == name).map(line).collect();
        format!("{lines}{name}:\n\t: making $@.\n\t{recipe}\n")
    }

    /// It succeeds even if it comes too early, so that every recipe is seen.
    fn recipe(&self, target: &Target) -> String {
        let read = |used: &String| match (self.target(used).map(|it| it.sort), target.manner) {
            (Some(Sort::Folder), _) => format!("(cd {used})"),
            (_, 0) => format!("cat {used}"),
            (_, 1) => format!("(cd sub && cat ../{used})"),
            (_, 2) => format!("cat here/{used}"),
            _ => format!("cat <$(CURDIR)/{used}"),
        };
        let reads: String = target.uses.iter().map(|it| format!("{} || :; ", read(it))).collect();
        match target.sort {
            Sort::Folder => "mkdir $@".to_owned(),
            Sort::Phony => format!("{{ {reads}:; }} >/dev/null 2>&1"),
            Sort::File => {
                // A new prerequisite must not show in these.
                let names = ["$@", "$@ $^", "$@ $<"][(target.manner + target.uses.len()) % 3];
                format!("{{ {reads}echo {names}; }} >$@.tmp 2>&1\n\tmv $@.tmp $@")
            }
        }
    }
}
