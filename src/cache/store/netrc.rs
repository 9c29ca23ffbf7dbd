//! Finding a login in a `.netrc` file, which is read as curl reads it.

use bstr::ByteSlice;

#[derive(Default)]
pub struct Entry {
    /// `None` for `default`.
    machine: Option<Vec<u8>>,
    pub login: Vec<u8>,
    pub password: Vec<u8>,
}

/// The first entry for the host, or else the default one. If `user` is given, it must be theirs.
pub fn find(text: &[u8], host: &str, user: Option<&[u8]>) -> Option<Entry> {
    let is_for_host = |name: &Vec<u8>| name.eq_ignore_ascii_case(host.as_bytes());
    entries(Words(text))
        .into_iter()
        .filter(|it| !it.login.is_empty() || !it.password.is_empty())
        .filter(|it| user.is_none_or(|user| it.login.is_empty() || it.login == user))
        .filter(|it| it.machine.as_ref().is_none_or(is_for_host))
        .min_by_key(|it| it.machine.is_none())
}

fn entries(mut words: Words) -> Vec<Entry> {
    let mut entries = Vec::<Entry>::new();
    while let Some(keyword) = words.keyword() {
        match (&keyword[..], entries.last_mut()) {
            (b"machine", _) => {
                entries.push(Entry { machine: Some(words.value()), ..Entry::default() })
            }
            (b"default", _) => entries.push(Entry::default()),
            (b"login", Some(entry)) => entry.login = words.value(),
            (b"password", Some(entry)) => entry.password = words.value(),
            (b"account", _) => drop(words.value()),
            (b"macdef", _) => words.skip_macro(),
            _ => {}
        }
    }
    entries
}

/// What is left of the file.
struct Words<'a>(&'a [u8]);

impl<'a> Words<'a> {
    /// A comment can begin only here, so a password may begin with `#`.
    fn keyword(&mut self) -> Option<Vec<u8>> {
        loop {
            self.0 = self.0.trim_ascii_start();
            match self.0.first()? {
                b'#' => self.line(),
                _ => return Some(self.value().to_ascii_lowercase()),
            };
        }
    }

    fn value(&mut self) -> Vec<u8> {
        let text = self.0.trim_ascii_start();
        let Some(quoted) = text.strip_prefix(b"\"") else {
            let end = text.iter().position(u8::is_ascii_whitespace).unwrap_or(text.len());
            self.0 = &text[end..];
            return text[..end].to_vec();
        };
        let (mut bytes, mut value) = (quoted.iter(), Vec::new());
        // A quote that is left open costs no more than its line.
        while let Some(&byte) = bytes.next().filter(|it| !b"\"\n".contains(it)) {
            value.push(match byte {
                b'\\' => match bytes.next() {
                    Some(b'n') => b'\n',
                    Some(b'r') => b'\r',
                    Some(b't') => b'\t',
                    other => *other.unwrap_or(&byte),
                },
                _ => byte,
            });
        }
        self.0 = bytes.as_slice();
        value
    }

    fn line(&mut self) -> &'a [u8] {
        let (line, rest) = self.0.split_once_str("\n").unwrap_or((self.0, b""));
        self.0 = rest;
        line
    }

    /// A macro ends at an empty line.
    fn skip_macro(&mut self) {
        self.line();
        while !self.line().trim_ascii().is_empty() {}
    }
}
