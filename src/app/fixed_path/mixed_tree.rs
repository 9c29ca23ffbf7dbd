//! Noticing a tree that was built with the project at another path.
//!
//! The evidence is in the makefiles that make has read anyway. Only the paths that `--fixed-path`
//! has used count, so a tree that was merely moved is treated as GNU Make treats it.

use bstr::ByteSlice;

use super::small_project::{explain_small_project, noted_folders, refuse_small_project};
use crate::app::engine::refuse;
use crate::db::{MakefileRole, Origin};
use crate::error::Result;
use crate::eval::Evaluator;
use crate::limits;
use crate::options::{Placement, USUAL_FIXED_PATH};
use crate::os::files;
use crate::os::namespace::past_paths;
use crate::text::path::as_path;
use crate::text::path_change::{PathChange, mentions};
use crate::text::{show, words};
use crate::tools::generators::{is_dependency_file, is_dependency_list};

/// A path at which the project is not now.
#[derive(Clone, PartialEq)]
enum OtherPath {
    Real(Vec<u8>),
    Fixed(Vec<u8>),
}

enum Evidence {
    /// The variable in which CMake or Automake has noted a folder.
    Configuration(&'static str),
    DependencyFile(&'static [u8]),
    /// In a rule or a variable. That need not do any harm, so it only explains a failure.
    Mention,
}

/// To be called once the makefiles have been read, and before any is remade.
pub(in crate::app) fn refuse_mixed_tree(eval: &mut Evaluator) -> Result {
    refuse_small_project(eval)?;
    let folders = noted_folders(&eval.db);
    let found = if !folders.is_empty() {
        configured_elsewhere(eval, folders)
    } else if eval.db.makefiles.len() > 1 {
        named_paths(eval).into_iter().find_map(|it| Some((dependency_file(eval, &it)?, it)))
    } else {
        None
    };
    match found {
        Some((evidence, other)) if !is_cleaning(eval) => {
            let (problem, advice) = describe(eval, &evidence, &other);
            Err(refuse(eval, &problem, &[advice]))
        }
        _ => Ok(()),
    }
}

/// To be called after a failure of a make that was let through.
pub(in crate::app) fn explain_mixed_tree(eval: &mut Evaluator) {
    explain_small_project(eval);
    let found = configured_elsewhere(eval, noted_folders(&eval.db))
        .filter(|_| eval.console.level == 0)
        .or_else(|| Some((Evidence::Mention, mentioned_path(eval)?)));
    if let Some((evidence, other)) = found.filter(|it| it.1.is_fixed()) {
        let (problem, advice) = describe(eval, &evidence, &other);
        eval.console.warn(problem);
        eval.console.warn(advice);
    }
}

impl OtherPath {
    fn text(&self) -> &[u8] {
        let (Self::Real(path) | Self::Fixed(path)) = self;
        path
    }

    fn is_fixed(&self) -> bool {
        matches!(self, Self::Fixed(_))
    }

    fn holds(&self, name: &[u8]) -> bool {
        matches!(name.strip_prefix(self.text()), Some([] | [b'/', ..]))
    }

    /// A project may really have been checked out at a fixed path.
    fn is_vacant(&self) -> bool {
        let has_entries = |path| as_path(path).read_dir().is_ok_and(|mut it| it.next().is_some());
        !matches!(self, Self::Fixed(path) if has_entries(path))
    }
}

fn here(eval: &Evaluator) -> &[u8] {
    eval.console.directory.as_deref().unwrap_or_default()
}

fn moved(eval: &Evaluator) -> Option<&PathChange> {
    eval.options.extensions.moved()
}

fn other_paths(eval: &Evaluator, is_used: impl Fn(&OtherPath) -> bool) -> Vec<OtherPath> {
    let past = as_path(here(eval)).ancestors().flat_map(past_paths::of);
    let mut all: Vec<_> = past.chain([USUAL_FIXED_PATH.into()]).map(OtherPath::Fixed).collect();
    all.extend(moved(eval).map(|change| OtherPath::Real(change.from.clone())));
    let is_present = |other: &OtherPath| moved(eval).is_some_and(|it| it.to == other.text());
    all.retain(|other| is_used(other) && other.is_vacant() && !is_present(other));
    all
}

/// The other paths below which a target or a prerequisite lies.
fn named_paths(eval: &Evaluator) -> Vec<OtherPath> {
    // Most builds name no other absolute paths than these, and so make no system call here.
    let is_usual =
        |name: &[u8]| name.starts_with(b"/usr/include/") || name.starts_with(b"/usr/lib");
    let own = [here(eval), b"/"].concat();
    let is_foreign = |it: &&[u8]| it.starts_with(b"/") && !is_usual(it) && !it.starts_with(&own);
    let names: Vec<_> = eval.db.targets.names().iter().copied().filter(is_foreign).collect();
    if names.is_empty() {
        return Vec::new();
    }
    other_paths(eval, |other| names.iter().any(|name| other.holds(name)))
}

/// A fixed path that is in a rule, or in a variable such as any `configure` may write.
fn mentioned_path(eval: &Evaluator) -> Option<OtherPath> {
    let (names, variables) = (eval.db.targets.names(), &eval.db.variables);
    let is_in_variable = |other: &OtherPath| {
        let written = variables.globals().map(|id| &variables[id]);
        let mut values = written.filter(|it| it.origin == Origin::Makefile).map(|it| it.value());
        values.any(|it| mentions(it, other.text()).next().is_some() && !it.contains_str("--fixed"))
    };
    let is_used = |other: &OtherPath| {
        other.is_fixed() && (names.iter().any(|name| other.holds(name)) || is_in_variable(other))
    };
    other_paths(eval, is_used).pop()
}

fn configured_elsewhere(
    eval: &Evaluator,
    folders: Vec<(&'static str, Vec<u8>)>,
) -> Option<(Evidence, OtherPath)> {
    let fixed = moved(eval).map(|change| as_path(&change.to));
    let is_fixed = |folder: &[u8]| fixed.is_some_and(|it| as_path(folder).starts_with(it));
    // Once the build folder is in its place, the sources are wherever the user has said.
    let folders = folders.into_iter().take_while(|it| !is_fixed(&it.1));
    let mut distant = folders.filter(|it| !as_path(here(eval)).starts_with(as_path(&it.1)));
    distant.find_map(|(name, folder)| {
        // `configure` keeps the links by which the user came.
        let folder = fixed.and_then(|_| files::real_path(&folder)).unwrap_or(folder);
        Some((
            Evidence::Configuration(name),
            other_paths(eval, |other| other.holds(&folder)).pop()?,
        ))
    })
}

/// One that names the other path, and whose target has not been cleaned away.
fn dependency_file(eval: &Evaluator, other: &OtherPath) -> Option<Evidence> {
    let db = &eval.db;
    let names_other = |text: &[u8]| mentions(text, other.text()).next().is_some();
    let read = |name| files::read_if_regular(name, limits::MAKEFILE_SIZE).map(|it| it.bytes);
    let makefiles = db.makefiles.iter().map(|it| (db.targets[it.target].name, it.role));
    let (generated, written): (Vec<_>, Vec<_>) = makefiles.partition(|(name, role)| {
        matches!(role, MakefileRole::Included(_))
            && (is_dependency_file(name) || is_dependency_list(name))
    });
    let is_built = |text: &[u8]| {
        let targets = text.split_once_str(":").map_or(&[][..], |it| it.0);
        words(targets).any(|name| may_exist(eval, name, other))
    };
    let (name, _) = generated
        .into_iter()
        .find(|it| read(it.0).is_some_and(|text| names_other(&text) && is_built(&text)))?;
    // The real path still leads to the files, and a makefile that spells it out goes on using it.
    let is_meant = matches!(other, OtherPath::Real(_))
        && written.iter().any(|it| read(it.0).is_some_and(|text| names_other(&text)));
    (!is_meant).then_some(Evidence::DependencyFile(name))
}

/// Whether the file is there, if the other path stands for any folder around make's.
fn may_exist(eval: &Evaluator, name: &[u8], other: &OtherPath) -> bool {
    as_path(here(eval)).ancestors().any(|top| {
        let to = top.as_os_str().as_encoded_bytes().into();
        as_path(&PathChange { from: other.text().into(), to }.apply(name)).is_file()
    })
}

/// Cleaning is the way out, so it is never refused.
fn is_cleaning(eval: &Evaluator) -> bool {
    let mut names = eval.goals.iter().map(|&goal| eval.db.targets[goal].name);
    names.any(|name| ["clean", "clobber", "mrproper"].iter().any(|it| name.contains_str(it)))
}

/// The problem and the remedy. Neither names the present fixed path, which would be shown as the
/// real one.
fn describe(eval: &Evaluator, evidence: &Evidence, other: &OtherPath) -> (String, String) {
    let option = match other.text() {
        path if path == USUAL_FIXED_PATH.as_bytes() => "'--fixed-path'".into(),
        path => format!("'--fixed-path={}'", show(path)),
    };
    let (way, as_before) = match (other, &eval.options.extensions.placement) {
        (OtherPath::Real(_), _) => ("without '--fixed-path'".into(), "leave the option out".into()),
        (_, Some(Placement::Refused)) => (format!("with {option}"), "allow namespaces".into()),
        _ => (format!("with {option}"), format!("give {option}")),
    };
    let (verb, sign, afresh) = match evidence {
        Evidence::Configuration(variable) => (
            "configured",
            format!(", as {variable} shows"),
            "remove what was configured and configure it again",
        ),
        Evidence::DependencyFile(name) => {
            ("built", format!(", as '{}' shows", show(name)), "clean the tree first")
        }
        Evidence::Mention => {
            ("built", String::new(), "remove the generated files that name that path")
        }
    };
    (format!("this tree was {verb} {way}{sign}"), format!("{as_before}, or {afresh}"))
}
