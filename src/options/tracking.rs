//! What the makes of a build under `--track` tell one another. Times are nanoseconds since 1970.

use super::quoting::push_option;

#[derive(Clone, Debug, PartialEq)]
pub struct TrackedBuild {
    /// The first make, and when it began.
    pub process: u32,
    pub began: i64,
    /// Above 0, a make without `--track` has started it, and nobody knows when that one began.
    pub level: u32,
    /// The directory of the first make, and of each later one that was outside those before it.
    pub tops: Vec<Vec<u8>>,
}

impl TrackedBuild {
    pub fn is_own(&self) -> bool {
        self.process == std::process::id()
    }

    pub(super) fn parse(text: &[u8]) -> Option<Self> {
        let [process, began, level] = numbers(text)?;
        let (process, level) = (process.try_into().ok()?, level.try_into().ok()?);
        Some(Self { process, began, level, tops: Vec::new() })
    }

    pub(super) fn render(&self, flags: &mut Vec<u8>) {
        let Self { process, began, level, tops } = self;
        flags.extend(format!(" --tracked-build={process}:{began}:{level}").bytes());
        tops.iter().for_each(|top| push_option("tracked-from", top, flags));
    }
}

/// While a make kept restarting.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Period {
    pub from: i64,
    pub until: i64,
}

impl Period {
    pub fn holds(self, time: i64) -> bool {
        (self.from..=self.until).contains(&time)
    }

    pub(super) fn parse(text: &[u8]) -> Option<Self> {
        numbers(text).map(|[from, until]| Self { from, until })
    }

    pub fn render(self, flags: &mut Vec<u8>) {
        flags.extend(format!(" --restarting={}:{}", self.from, self.until).bytes());
    }
}

fn numbers<const COUNT: usize>(text: &[u8]) -> Option<[i64; COUNT]> {
    let all = str::from_utf8(text).ok()?.split(':').map(|it| it.parse().ok());
    all.collect::<Option<Vec<_>>>()?.try_into().ok()
}
