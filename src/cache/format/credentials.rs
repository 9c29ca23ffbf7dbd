//! The values that must stay out of every store.

use base64::prelude::{BASE64_STANDARD_NO_PAD, Engine};
use bstr::{BString, ByteSlice};
use memchr::memmem;
use serde::{Deserialize, Serialize};

use super::entry::InputState;
use crate::os::files;
use crate::text::path::split_directory;
use crate::text::{is_among, words};

/// The prefix of the variables that hold the headers for a gRPC server.
pub const HEADER_VARIABLES: &str = "RMAKE_REMOTE_HEADER_";

/// Whether a variable of this name is likely to hold a credential.
pub fn is_credential_name(name: &[u8]) -> bool {
    const MARKS: [&str; 9] =
        ["TOKEN", "SECRET", "PASSW", "PASSPHRASE", "CREDENTIAL", "_KEY", "APIKEY", "_JWT", "_PWD"];
    const WORDS: &str = "KEY PASS AUTH PAT JWT";
    /// These hold the names of CI steps and projects, which are not secret.
    const PUBLIC: &str = "BUILDKITE_STEP_KEY BUILDKITE_GROUP_KEY BITBUCKET_PROJECT_KEY";
    if is_among(PUBLIC, name) {
        return false;
    }
    let name = name.to_ascii_uppercase();
    // A name is too short to repay setting up a search.
    MARKS.iter().any(|mark| name.windows(mark.len()).any(|it| it == mark.as_bytes()))
        || name.split(|it| !it.is_ascii_alphabetic()).any(|word| is_among(WORDS, word))
        || name.ends_with(b"KEY")
        || name.starts_with(HEADER_VARIABLES.as_bytes())
}

/// Whether a variable of this name may hold an address with a password in it.
pub fn is_address_name(name: &[u8]) -> bool {
    let ending = name.last_chunk::<3>().map(|it| it.to_ascii_uppercase());
    ending.is_some_and(|it| is_among("URL URI DSN", &it))
}

/// The secrets to search for. Each spelling of a secret is one item, with the name of its variable.
#[derive(Default, Serialize, Deserialize)]
pub struct Credentials(Vec<(BString, Vec<u8>)>);

impl Credentials {
    pub fn of<'a>(variables: impl Iterator<Item = (&'a [u8], &'a [u8])>) -> Self {
        let mut all = Self::default();
        variables.for_each(|(name, value)| all.add(name, value));
        all
    }

    /// Takes in what is secret about a variable, if anything is.
    pub fn add(&mut self, name: &[u8], value: &[u8]) {
        let value = value.trim_ascii();
        let value = match value {
            [open @ (b'"' | b'\''), inside @ .., close] if open == close => inside,
            _ => value,
        };
        // `TOKEN_SOURCES` or `SIGNING_KEY` may name files, and those names are in many outputs.
        let names_files = || words(value).all(|it| files::has_entry(it).unwrap_or(false));
        match password_in_address(value) {
            Some(password) => self.add_secret(name, password),
            None if is_credential_name(name) && !names_files() => self.add_secret(name, value),
            None => {}
        }
    }

    /// Takes in what an input holds, if it is a file of settings such as `.env`.
    pub fn add_input(&mut self, path: &[u8], state: &InputState) {
        if matches!(state, InputState::Contents { .. } | InputState::Link { .. })
            && split_directory(path).1.split_str(".").skip(1).any(|it| it == b"env")
            && let Some(file) = files::read_if_regular(path, 1 << 20)
        {
            self.add_text(&file.bytes);
        }
    }

    /// Takes in the plain assignments of a file, if it is a makefile.
    pub fn add_makefile(&mut self, path: &[u8]) {
        let name = split_directory(path).1.to_ascii_lowercase();
        let is_makefile =
            name.contains_str("make") || name.ends_with(b".mk") || name.ends_with(b".mak");
        let file = is_makefile.then(|| files::read_if_regular(path, 16 << 20)).flatten();
        let lines = file.iter().flat_map(|it| it.bytes.lines());
        lines
            .filter(|it| it.first().is_some_and(u8::is_ascii_alphabetic))
            .for_each(|it| self.add_text(it));
    }

    /// Takes in each `NAME=value` and each address in a command, or in a file of settings.
    pub fn add_text(&mut self, text: &[u8]) {
        let words = text.split(|it| it.is_ascii_whitespace() || b"\"'".contains(it));
        for password in words.filter_map(password_in_address).filter(|it| !it.starts_with(b"$")) {
            self.add_secret(b"a password in an address", password);
        }
        for equals in memchr::memchr_iter(b'=', text) {
            let is_name = |it: &u8| it.is_ascii_alphanumeric() || *it == b'_';
            // As in `NAME ?= value`, and in CMake's `NAME:STRING=value`.
            let before = text[..equals].trim_end_with(|it| " \t:?+".contains(it));
            let word = before.rsplit(|it| !is_name(it) && *it != b':').next().unwrap_or_default();
            let Some(name) = word.rsplit_str(":").take(2).find(|it| is_credential_name(it)) else {
                continue;
            };
            let rest = text[equals + 1..].trim_start_with(|it| it == ' ' || it == '\t');
            let value = match rest {
                [quote @ (b'"' | b'\''), inside @ ..] => inside.split(|it| it == quote).next(),
                _ => rest.split(|it| b" \t\r\n;\"'".contains(it)).next(),
            };
            value.into_iter().filter(|it| !it.starts_with(b"$")).for_each(|it| self.add(name, it));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Each secret with its name, in its plain spelling only.
    pub fn values(&self) -> impl Iterator<Item = &(BString, Vec<u8>)> {
        self.0.chunk_by(|a, b| a.0 == b.0).map(|it| &it[0])
    }

    pub fn add_secret(&mut self, name: &[u8], secret: &[u8]) {
        /// Anything shorter would be found in files by chance.
        const SHORTEST: usize = 6;
        if secret.len() < SHORTEST || self.0.iter().any(|it| it.1 == secret) {
            return;
        }
        // A key of many lines may be written with other line ends, so its longest line is enough.
        let secret = secret.lines().max_by_key(|it| it.len()).unwrap_or(secret);
        let secret = &secret[..secret.len().min(LONGEST_SPELLING / 2)];
        // Base64 takes three bytes at a time, the secret may begin at any of them, and a line may end
        // in the middle of it.
        let pieces =
            (0..3).flat_map(|skipped| secret[skipped.min(secret.len())..].chunks_exact(6).take(2));
        let encoded = pieces.map(|it| BASE64_STANDARD_NO_PAD.encode(it));
        let spaced = secret.iter().take(SHORTEST).map(|byte| format!(" {byte:02x}")).collect();
        let others =
            [hex::encode(secret), hex::encode_upper(secret), spaced].into_iter().chain(encoded);
        let all = [secret.to_vec()].into_iter().chain(others.map(String::into_bytes));
        self.0.extend(all.map(|spelling| (name.into(), spelling)));
    }

    /// The name of a credential whose value is in the text.
    pub fn found_in(&self, text: &[u8]) -> Option<&BString> {
        self.0.iter().find(|it| memmem::find(text, &it.1).is_some()).map(|it| &it.0)
    }

    /// The name of a credential whose value or name is in the text.
    pub fn used_in(&self, text: &[u8]) -> Option<&BString> {
        self.found_in(text)
            .or_else(|| self.0.iter().map(|it| &it.0).find(|it| text.contains_str(it)))
    }
}

/// A long text may be searched in pieces that overlap by this much.
pub const LONGEST_SPELLING: usize = 128;

fn password_in_address(address: &[u8]) -> Option<&[u8]> {
    let login = address.split_once_str("://")?.1.rsplit_once_str("@")?.0;
    Some(login.split_once_str(":")?.1).filter(|it| !it.contains(&b' '))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_found(name: &str, value: &str, text: &str) -> bool {
        let mut credentials = Credentials::default();
        credentials.add(name.as_bytes(), value.as_bytes());
        credentials.found_in(text.as_bytes()).is_some()
    }

    #[test]
    fn a_credential_is_known_in_any_case_and_spelling() {
        for name in ["db_password", "ApiKey", "SMTP_PASS", "npm_config__auth", "MYSQL_PWD"] {
            assert!(is_found(name, "'/x9+Qz7w'", "key=/x9+Qz7w;"), "{name}");
        }
        assert!(is_found("DATABASE_URL", "postgres://app:s3cr3t-pw@db/x", "s3cr3t-pw"));
        for before in ["", "a", "ab"] {
            let encoded = BASE64_STANDARD_NO_PAD.encode(format!("{before}correct-horse"));
            assert!(is_found("TOKEN", "correct-horse", &encoded));
        }
    }

    #[test]
    fn other_values_are_none() {
        for (name, value) in [("AUTHOR", "somebody"), ("PWD", "/nowhere"), ("A_KEY", "/dev/null")] {
            assert!(!is_found(name, value, value), "{name}");
        }
    }
}
