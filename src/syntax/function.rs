//! The functions, and how their arguments are parsed.

/// How a function takes its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signature {
    pub function: Function,
    pub name: &'static [u8],
    pub fewest: usize,
    /// The most arguments that the function takes. Any further commas are part of the last argument.
    pub most: usize,
    pub passing: Passing,
}

/// Whether references in a function's arguments are parsed, or left as text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passing {
    Parsed,
    /// A loaded function may ask for the text as it was written.
    Verbatim,
}

pub fn is_function_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_' | b'.')
}

const ANY: usize = usize::MAX;

macro_rules! functions {
    ($($variant:ident = $name:literal, $fewest:literal ..= $most:expr;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Function {
            $($variant,)*
            /// A function that a loaded object added, with its index among the loaded functions.
            Loaded(u16),
        }

        impl Signature {
            pub fn built_in(name: &[u8]) -> Option<Self> {
                match name {
                    $($name => Some(Self::of(Function::$variant, &[])),)*
                    _ => None,
                }
            }

            pub fn of(function: Function, loaded: &[Self]) -> Self {
                match function {
                    $(Function::$variant => {
                        let passing = Passing::Parsed;
                        Self { function, name: $name, fewest: $fewest, most: $most, passing }
                    })*
                    Function::Loaded(index) => loaded[usize::from(index)],
                }
            }
        }
    };
}

functions! {
    Abspath = b"abspath", 0..=1;
    Addprefix = b"addprefix", 2..=2;
    Addsuffix = b"addsuffix", 2..=2;
    And = b"and", 1..=ANY;
    Basename = b"basename", 0..=1;
    Call = b"call", 1..=ANY;
    Dir = b"dir", 0..=1;
    Error = b"error", 0..=1;
    Eval = b"eval", 0..=1;
    File = b"file", 1..=2;
    Filter = b"filter", 2..=2;
    FilterOut = b"filter-out", 2..=2;
    Findstring = b"findstring", 2..=2;
    Firstword = b"firstword", 0..=1;
    Flavor = b"flavor", 0..=1;
    Foreach = b"foreach", 3..=3;
    If = b"if", 2..=3;
    Info = b"info", 0..=1;
    Intcmp = b"intcmp", 2..=5;
    Join = b"join", 2..=2;
    Lastword = b"lastword", 0..=1;
    Let = b"let", 3..=3;
    Notdir = b"notdir", 0..=1;
    Or = b"or", 1..=ANY;
    Origin = b"origin", 0..=1;
    Patsubst = b"patsubst", 3..=3;
    Realpath = b"realpath", 0..=1;
    Shell = b"shell", 0..=1;
    Sort = b"sort", 0..=1;
    Strip = b"strip", 0..=1;
    Subst = b"subst", 3..=3;
    Suffix = b"suffix", 0..=1;
    Value = b"value", 0..=1;
    Warning = b"warning", 0..=1;
    Wildcard = b"wildcard", 0..=1;
    Word = b"word", 2..=2;
    Wordlist = b"wordlist", 3..=3;
    Words = b"words", 0..=1;
}

impl Function {
    /// Whether the argument at `index` is a condition, which loses the whitespace written around it.
    pub fn is_condition(self, index: usize) -> bool {
        matches!((self, index), (Self::If, 0) | (Self::And | Self::Or, _))
    }
}
