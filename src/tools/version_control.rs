//! Git and its kin.

use bstr::ByteSlice;

use crate::text::is_among;

/// What marks the top of a checkout, and stands nowhere else in it.
pub const CHECKOUT_MARKS: [&str; 4] = [".git", ".hg", ".jj", ".svn"];

/// Whether a `.git` that is a file with this text belongs to a submodule, and not to a worktree.
pub fn is_submodule(text: &[u8]) -> bool {
    text.contains_str("/modules/") && text.rsplit_str("/").nth(1) != Some(b"worktrees")
}

/// The folders in which version control keeps its own files.
pub const FOLDERS: [&str; 7] = [".git", ".hg", ".svn", ".jj", ".bzr", "_darcs", "CVS"];

/// This command prints the names of the files that Git tracks in the folder `.`, each followed by a
/// zero byte.
pub const LISTING_COMMAND: &str = "git -C . -c core.fsmonitor= ls-files -z --recurse-submodules";

/// With `*` in it, this file keeps its folder out of a repository.
pub const IGNORE_FILE: &str = ".gitignore";

/// Whether this is a version control program. These read every file to see if it has changed, but
/// build nothing.
pub fn is_program(name: &[u8]) -> bool {
    is_among("git hg svn svnversion jj", name)
}

/// What `is_history` finds, in words.
pub const HISTORY: &str = "Git's history";

/// Whether a path is among Git's objects. Packs can be huge, and recipes read them only to work out
/// a version.
pub fn is_history(path: &[u8]) -> bool {
    // A submodule has its objects in `.git/modules/NAME/objects`.
    path.split_once_str(".git/").is_some_and(|(_, rest)| {
        rest.starts_with(b"objects/")
            || (rest.starts_with(b"modules/") && rest.contains_str("/objects/"))
    })
}

/// Whether a name, relative to the top of a checkout, is in `.git` and is not the list of files to ignore.
pub fn is_own_state(name: &[u8]) -> bool {
    name.starts_with(b".git/") && !name.ends_with(b"/info/exclude")
}

/// Whether a folder of this name holds hooks, so that what is written into it may be run.
pub fn holds_hooks(name: &[u8]) -> bool {
    name.eq_ignore_ascii_case(b".git")
}
