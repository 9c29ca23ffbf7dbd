//! Imports run one way: no files import each other, even by way of others, and a module imports
//! only from those before it in `src/lib.rs`.
//!
//! A path that goes through a re-export counts as an import from the file that defines the thing.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use syn::visit::{self, Visit};
use syn::{ItemMod, ItemUse, UseTree, Visibility};

/// The segments of a path. That of a module starts below `crate`.
type Segments = Vec<String>;

/// For each file, the files that it imports from. A file goes by the path of its module.
type Imports = BTreeMap<Segments, BTreeSet<Segments>>;

#[derive(Default)]
struct Module {
    /// The module that has a file, and holds this one or is this one.
    file: Segments,
    /// In the order of their `mod` lines.
    children: Vec<String>,
    /// The names that `use` lines bring in, each with the path that it stands for.
    aliases: BTreeMap<String, Segments>,
    /// The paths in its `use` lines and its code, as they are written.
    paths: Vec<Segments>,
}

#[derive(Default)]
struct Crate {
    modules: BTreeMap<Segments, Module>,
    /// The module that is being read.
    current: Segments,
}

impl Crate {
    fn read() -> Self {
        let mut tree = Self::default();
        tree.read_file();
        tree
    }

    fn module(&mut self) -> &mut Module {
        self.modules.entry(self.current.clone()).or_default()
    }

    fn read_file(&mut self) {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
        let stem = if self.current.is_empty() { "lib".to_owned() } else { self.current.join("/") };
        let text = fs::read_to_string(source.join(format!("{stem}.rs")))
            .or_else(|_| fs::read_to_string(source.join(format!("{stem}/mod.rs"))))
            .unwrap_or_else(|error| panic!("{stem}: {error}"));
        self.module().file = self.current.clone();
        self.visit_file(&syn::parse_file(&text).unwrap_or_else(|error| panic!("{stem}: {error}")));
    }

    fn add_use(&mut self, tree: &UseTree, mut path: Segments) {
        let (name, alias) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.add_use(&step.tree, path);
            }
            UseTree::Group(group) => {
                return group.items.iter().for_each(|tree| self.add_use(tree, path.clone()));
            }
            UseTree::Glob(_) => return self.module().paths.push(path),
            UseTree::Name(leaf) => (&leaf.ident, None),
            UseTree::Rename(leaf) => (&leaf.ident, Some(leaf.rename.to_string())),
        };
        path.extend((name != "self").then(|| name.to_string()));
        let alias = alias.unwrap_or_else(|| path[path.len() - 1].clone());
        // `use bitflags::bitflags` would otherwise be resolved through itself for ever.
        if alias != path[0] {
            self.module().aliases.insert(alias, path.clone());
        }
        self.module().paths.push(path);
    }

    /// The module that `path` names, or that defines what it names. A path into another crate
    /// leads no further than `from`.
    fn resolve(&self, from: &[String], path: &[String]) -> Segments {
        let [first, rest @ ..] = path else { return from.to_vec() };
        let module = &self.modules[from];
        match first.as_str() {
            "crate" => self.resolve(&[], rest),
            "self" => self.resolve(from, rest),
            "super" => self.resolve(&from[..from.len() - 1], rest),
            _ if module.children.contains(first) => {
                self.resolve(&[from, &path[..1]].concat(), rest)
            }
            _ => match module.aliases.get(first) {
                Some(full) => self.resolve(from, &[full, rest].concat()),
                None => from.to_vec(),
            },
        }
    }

    fn imports(&self) -> Imports {
        let mut imports = Imports::new();
        for (name, module) in &self.modules {
            if name.is_empty() {
                continue;
            }
            let files = module.paths.iter().map(|it| &self.modules[&self.resolve(name, it)].file);
            let others = files.filter(|&file| *file != module.file).cloned();
            imports.entry(module.file.clone()).or_default().extend(others);
        }
        imports
    }
}

impl Visit<'_> for Crate {
    fn visit_item_mod(&mut self, item: &ItemMod) {
        self.module().children.push(item.ident.to_string());
        let file = self.module().file.clone();
        self.current.push(item.ident.to_string());
        self.module().file = file;
        match item.content {
            Some(_) => visit::visit_item_mod(self, item),
            None => self.read_file(),
        }
        self.current.pop();
    }

    fn visit_item_use(&mut self, item: &ItemUse) {
        self.add_use(&item.tree, Vec::new());
    }

    fn visit_path(&mut self, path: &syn::Path) {
        // A single name is a local one, or has a `use` line of its own.
        if path.segments.len() > 1 {
            self.module().paths.push(path.segments.iter().map(|it| it.ident.to_string()).collect());
        }
        visit::visit_path(self, path);
    }

    /// The path in `pub(in crate::eval)` imports nothing.
    fn visit_visibility(&mut self, _: &Visibility) {}
}

/// A shortest way from `start` back to itself.
fn cycle_through<'a>(start: &'a Segments, imports: &'a Imports) -> Option<Vec<&'a Segments>> {
    let (mut ways, mut seen) = (std::collections::VecDeque::from([vec![start]]), BTreeSet::new());
    while let Some(way) = ways.pop_front() {
        for next in imports.get(way[way.len() - 1]).into_iter().flatten() {
            let longer = [&way[..], &[next]].concat();
            if next == start {
                return Some(longer);
            }
            ways.extend(seen.insert(next).then_some(longer));
        }
    }
    None
}

#[test]
fn no_files_import_each_other() {
    let imports = Crate::read().imports();
    let cycles: Vec<_> = (imports.keys().filter_map(|file| cycle_through(file, &imports)))
        .map(|way| way.iter().map(|file| file.join("::")).collect::<Vec<_>>().join(" -> "))
        .collect();
    assert!(cycles.is_empty(), "cycles of imports:\n{}", cycles.join("\n"));
}

#[test]
fn a_module_imports_only_from_those_before_it() {
    let tree = Crate::read();
    let order = &tree.modules[&Segments::new()].children;
    // `lib.rs` itself comes after all its modules.
    let rank = |file: &Segments| order.iter().take_while(|&top| file.first() != Some(top)).count();
    let mut wrong = Vec::new();
    for (file, sources) in tree.imports() {
        let later = sources.iter().filter(|source| rank(source) > rank(&file));
        wrong.extend(later.map(|source| format!("{} -> {}", file.join("::"), source.join("::"))));
    }
    assert!(wrong.is_empty(), "imports from a later module:\n{}", wrong.join("\n"));
}

#[test]
fn a_re_export_leads_to_the_defining_file() {
    let segments = |path: &str| path.split("::").map(str::to_owned).collect::<Segments>();
    let found = Crate::read().resolve(&[], &segments("crate::db::ScopeId"));
    assert_eq!(found, segments("db::variables::store"));
}
