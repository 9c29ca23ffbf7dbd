//! The inputs of programs and scripts that no trace shows.

/// An input of a program that is not a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unseen {
    Clock,
    Chance,
    /// Which of the files that the program looks at is the newer.
    OrderOfTimes,
    Other(&'static str),
}

impl Unseen {
    pub fn words(self) -> &'static str {
        match self {
            Self::Clock => "the clock",
            Self::Chance => "chance",
            Self::OrderOfTimes => TIMES,
            Self::Other(words) => words,
        }
    }
}

pub const TIMES: &str = "the times of files";
