//! Telling the user of files that are left as they are, although a clean build would differ.

use crate::console::Console;
use crate::text::show;

#[derive(Default)]
pub(super) struct Notices {
    /// No tracked job left these as they are.
    pub adopted: Vec<&'static [u8]>,
    /// Files that have been edited, and that the recipe of another file would overwrite.
    pub edited_companions: Vec<&'static [u8]>,
    /// Remaking these would take them from their owner.
    pub of_other_users: Vec<&'static [u8]>,
}

impl Notices {
    pub fn is_empty(&self) -> bool {
        [&self.adopted, &self.edited_companions, &self.of_other_users]
            .iter()
            .all(|it| it.is_empty())
    }

    pub fn tell(&self, console: &mut Console) {
        if let Some(files) = name(&self.adopted) {
            console.warn(format_args!(
                "warning: {files} would now be made differently, but a file that --track did not \
                 make, or that was changed since, goes by time alone"
            ));
            console.warn(
                "To bring such files in, remove them, as 'make clean' does, or run make once with \
                 -B. Either loses any edits in them.",
            );
        }
        if let Some(files) = name(&self.edited_companions) {
            console.warn(format_args!(
                "warning: a recipe that has changed goes by time alone, since it would overwrite \
                 the edits in {files}"
            ));
        }
        if let Some(files) = name(&self.of_other_users) {
            console.warn(format_args!(
                "warning: {files} would now be made differently, but another user's file goes by \
                 time alone"
            ));
        }
    }
}

fn name(files: &[&[u8]]) -> Option<String> {
    let (first, others) = files.split_first()?;
    Some(match others {
        [] => format!("'{}'", show(first)),
        [second] => format!("'{}' and '{}'", show(first), show(second)),
        _ => format!("'{}' and {} other files", show(first), others.len()),
    })
}
