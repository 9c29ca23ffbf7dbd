//! The variables that exist before any makefile is read.

use std::os::unix::ffi::OsStrExt;

use super::invocation::Invocation;
use crate::db::{Export, Flavor, Origin, Site};
use crate::eval::Evaluator;
use crate::os::process::DEFAULT_SHELL;
use crate::os::streams::Stream;
use crate::os::system;
use crate::text::VarName;

const FEATURES: &str = "target-specific order-only second-expansion else-if shortest-stem undefine \
    oneshell nocomment grouped-target extra-prereqs notintermediate shell-export archives jobserver \
    jobserver-fifo output-sync check-symlink";

/// The number that `text` starts with, or 0.
fn leading_number(text: &[u8]) -> u32 {
    let digits = text.iter().take_while(|byte| byte.is_ascii_digit());
    digits.fold(0u32, |number, digit| {
        number.saturating_mul(10).saturating_add(u32::from(digit - b'0'))
    })
}

/// How many makes this one runs inside.
pub(super) fn make_level() -> u32 {
    system::environment_variable("MAKELEVEL").map_or(0, |text| leading_number(&text))
}

pub(super) fn import_environment(eval: &mut Evaluator, invocation: &mut Invocation) {
    let db = &mut eval.db;
    let empty = [".VARIABLES", ".RECIPEPREFIX", ".LOADED"].map(|name| (name, ""));
    // A static program has no dynamic linker to load an object with.
    let features =
        [FEATURES, if cfg!(target_feature = "crt-static") { "" } else { " load" }].concat();
    for (name, value) in empty.into_iter().chain([(".SHELLFLAGS", "-c"), (".FEATURES", &*features)])
    {
        db.provide(name, value.as_bytes(), Flavor::Simple, Origin::Default);
    }
    for (name, value) in std::env::vars_os() {
        let (name, mut value) = (eval.db.name(name.as_bytes()), value.as_bytes());
        if name == VarName::MAKE_RESTARTS {
            // The dash says that "Entering directory" was printed before the restart.
            eval.console.entered = value.starts_with(b"-");
            value = value.strip_prefix(b"-").unwrap_or(value);
            invocation.restarts = leading_number(value);
        }
        let site = Site::global(Origin::Environment, None);
        let variables = &mut eval.db.variables;
        let id = variables.define(name, value, Flavor::Recursive, site);
        let is_withheld = matches!(name, VarName::SHELL | VarName::MAKE_RESTARTS);
        variables.set_export(id, if is_withheld { Export::Never } else { Export::Always });
    }
}

/// Defines what make says about itself and its surroundings.
pub(super) fn describe_self(eval: &mut Evaluator) {
    let level = eval.console.level.to_string();
    let db = &mut eval.db;
    db.provide("MAKELEVEL", level.as_bytes(), Flavor::Simple, Origin::Environment);
    db.provide("MAKE_VERSION", b"4.4.1", Flavor::Simple, Origin::Default);
    db.provide("MAKE_HOST", crate::options::HOST.as_bytes(), Flavor::Simple, Origin::Default);
    let preloaded = db.provide("MAKEFILES", b"", Flavor::Simple, Origin::Default);
    db.variables.set_export(preloaded, Export::IfSet);

    // The user's login shell says nothing about the language of the recipes.
    let shell = db.provide("SHELL", DEFAULT_SHELL, Flavor::Simple, Origin::Default);
    let shell = &mut db.variables[shell];
    if shell.origin.is_environment() || shell.value().is_empty() {
        shell.origin = Origin::Makefile;
        shell.set_value(DEFAULT_SHELL);
    }
    for (name, stream) in [("MAKE_TERMOUT", Stream::Out), ("MAKE_TERMERR", Stream::Err)] {
        if let Some(terminal) = system::terminal_name(stream.descriptor())
            && system::environment_variable(name).is_none()
        {
            let id = db.provide(name, &terminal, Flavor::Simple, Origin::Default);
            db.variables.set_export(id, Export::Always);
        }
    }
    db.add_file_name_parts();
}
