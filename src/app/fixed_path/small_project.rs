//! Noticing that too small a folder was taken for the project. Only that folder is at the fixed
//! path, so `..` does not lead out of it.

use crate::app::engine::refuse;
use crate::db::{Database, Origin};
use crate::error::Result;
use crate::eval::Evaluator;
use crate::os::files;
use crate::text::path::{absolute, as_path};
use crate::text::show;
use crate::tools::generators::configured_folders;

const ADVICE: &str = "name a folder that holds the whole build with '--project=DIR'";

/// The variables in which a generator has noted the build folder and the sources, with their paths.
pub(super) fn noted_folders(db: &Database) -> Vec<(&'static str, Vec<u8>)> {
    let value_of = |name: &str| {
        let variable = db.variables.global(db.vocabulary.variables.find(name.as_bytes())?)?;
        (variable.origin == Origin::Makefile).then(|| variable.value())
    };
    configured_folders(value_of)
}

/// Without a checkout, `-C build` makes that folder the project, which it was not for CMake.
pub(super) fn refuse_small_project(eval: &mut Evaluator) -> Result {
    let Some(change) = eval.options.extensions.moved() else { return Ok(()) };
    let is_lost = |folder: &[u8]| {
        as_path(folder).starts_with(as_path(&change.to)) && !files::is_directory(folder)
    };
    if noted_folders(&eval.db).first().is_some_and(|it| is_lost(&it.1)) {
        let problem = "this tree was configured with another folder as the project";
        return Err(refuse(eval, &problem, &[ADVICE.into()]));
    }
    Ok(())
}

/// To be called after a failure.
pub(super) fn explain_small_project(eval: &mut Evaluator) {
    let (Some(change), Some(here)) = (eval.options.extensions.moved(), &eval.console.directory)
    else {
        return;
    };
    let real = change.reversed().apply(here);
    let is_lost = |name: &&&[u8]| {
        let exists = |from| as_path(&absolute(name, from)).exists();
        name.starts_with(b"../") && !exists(here) && exists(&real)
    };
    if let Some(name) = eval.db.targets.names().iter().find(is_lost) {
        let name = show(name);
        eval.console.warn(format_args!(
            "'{name}' is outside the project, which alone is at the fixed path"
        ));
        eval.console.warn(ADVICE);
    }
}
