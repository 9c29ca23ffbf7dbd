//! When tracked builds ran commands. A source that was touched then may have been touched by a
//! recipe, on purpose.

use std::io;

use super::folder::Folder;
use super::frame;
use crate::os::files;

/// The start and end of each period, in the order in which they ended.
pub(super) type Periods = Vec<(i64, i64)>;

const FILE: &str = "builds";

pub(super) fn read(folder: &Folder) -> Periods {
    const LONGEST: usize = 1 << 20;
    let path = folder.logs().join(FILE);
    let Some(contents) = files::read_if_regular(path.as_os_str().as_encoded_bytes(), LONGEST)
    else {
        return Periods::new();
    };
    let periods = frame::take(&mut &contents.bytes[..]).and_then(frame::decode);
    // If the list is damaged, a build may have been running at any time until now.
    periods.unwrap_or_else(|| vec![(0, files::now())])
}

/// The caller holds the lock.
pub(super) fn add(folder: &Folder, period: (i64, i64)) -> io::Result<()> {
    const MOST: usize = 200;
    let mut periods = read(folder);
    // A period without an end is this build's own, or that of a build that was killed.
    periods.iter_mut().for_each(|it| it.1 = if it.1 == i64::MAX { period.1 } else { it.1 });
    periods.retain(|it| it.0 != period.0);
    periods.push(period);
    // The two oldest periods are merged. The gap between them then counts too, which at worst makes a recipe run.
    if periods.len() > MOST {
        let oldest = periods.remove(0);
        periods[0] = (periods[0].0.min(oldest.0), periods[0].1.max(oldest.1));
    }
    let mut bytes = Vec::new();
    frame::push(&periods, &mut bytes);
    folder.replace(&folder.logs().join(FILE), &bytes)
}
