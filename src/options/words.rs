//! Options whose value is one of a few words.

/// Declares an enum whose values are given on the command line as words.
macro_rules! words {
    ($(#[$meta:meta])* $name:ident { $($(#[$mark:meta])* $variant:ident = $word:literal,)* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name { $($(#[$mark])* $variant,)* }

        impl $name {
            pub const WORDS: &[&str] = &[$($word,)*];

            fn parse(text: &[u8], option: &str) -> Result<Self, String> {
                $(if text == $word.as_bytes() { return Ok(Self::$variant); })*
                let wanted = format!("one of {}", Self::WORDS.join(", "));
                Err(super::quantities::complaint(option, &wanted, text))
            }
        }
    };
}

pub(super) use words;
