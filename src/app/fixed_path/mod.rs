//! `--fixed-path`. The make that the user starts stays outside. It starts the real one with the
//! project at the fixed path, and leads what that prints back to the real files.

mod entering;
mod mixed_tree;
mod moving;
mod small_project;

pub(super) use entering::enter_fixed_path;
pub(super) use mixed_tree::{explain_mixed_tree, refuse_mixed_tree};
