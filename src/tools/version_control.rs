//! Git and its kin.

use crate::text::is_among;

/// What marks the top of a checkout.
pub const FOLDERS: [&str; 7] = [".git", ".hg", ".svn", ".jj", ".bzr", "_darcs", "CVS"];

/// These read every file of a tree to see if it has changed, and do not build from them.
pub fn is_program(name: &[u8]) -> bool {
    is_among("git hg svn svnversion jj", name)
}
