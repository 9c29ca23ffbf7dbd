//! Replacing the path of a folder wherever a text names that folder.

use memchr::memmem;

use super::words::is_among;

/// How many of the preceding bytes are examined to decide whether a path starts at some place.
const CONTEXT: usize = 32;

/// Both paths are absolute, and have no final slash.
#[derive(Clone, Debug, PartialEq)]
pub struct PathChange {
    pub from: Vec<u8>,
    pub to: Vec<u8>,
}

impl PathChange {
    pub fn reversed(&self) -> Self {
        Self { from: self.to.clone(), to: self.from.clone() }
    }

    pub fn apply(&self, text: &[u8]) -> Vec<u8> {
        self.apply_from(text, 0)
    }

    /// Returns the changed text from `start` on. The bytes before `start` serve only as context.
    fn apply_from(&self, text: &[u8], mut start: usize) -> Vec<u8> {
        let mut changed = Vec::with_capacity(text.len());
        for at in mentions(text, &self.from) {
            if at >= start {
                changed.extend_from_slice(&text[start..at]);
                changed.extend_from_slice(&self.to);
                start = at + self.from.len();
            }
        }
        changed.extend_from_slice(&text[start..]);
        changed
    }
}

/// The offsets at which `text` names `folder` or something in it. A longer name that merely
/// contains `folder` does not count.
pub fn mentions(text: &[u8], folder: &[u8]) -> impl Iterator<Item = usize> {
    memmem::find_iter(text, folder)
        .filter(move |&at| may_start_path(&text[..at]) && ends_name(&text[at + folder.len()..]))
}

fn is_in_name(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || b"._-+~".contains(byte) || !byte.is_ascii()
}

/// Whether a name ends where `after` begins. Dots are skipped, since a full stop may end a sentence.
fn ends_name(after: &[u8]) -> bool {
    !after.iter().find(|&&byte| byte != b'.').is_some_and(is_in_name)
}

/// Whether a path may start after `before`: at the start of a word, or after an option such as
/// `-I`, a colour escape or `file://`.
fn may_start_path(before: &[u8]) -> bool {
    let before = &before[before.len().saturating_sub(CONTEXT)..];
    let word = before.rsplit(|it| !is_in_name(it) && *it != b'/').next().unwrap_or_default();
    const LONG: &str = "-isystem -iquote -idirafter -isysroot -include -imacros -MF -MT -MQ -rpath";
    let is_option = matches!(word, [b'-', b'a'..=b'z' | b'A'..=b'Z']) || is_among(LONG, word);
    // After a variable or a pattern, as in `$(OUT)/src`, the slash continues another path.
    let goes_on = before.last().is_some_and(|it| b")}*%".contains(it));
    let is_colour = || match before.rsplit(|&it| it == 0x1b).next().unwrap_or_default() {
        [b'[', numbers @ .., b'm' | b'K'] => numbers.iter().all(|it| matches!(it, b'0'..=b';')),
        _ => false,
    };
    (word.is_empty() && !goes_on) || is_option || before.ends_with(b"://") || is_colour()
}

/// Applies a `PathChange` to a text that arrives in pieces.
pub struct StreamChange {
    change: PathChange,
    /// The last `given` bytes that were passed on, as context, followed by the bytes that are held back.
    recent: Vec<u8>,
    given: usize,
}

impl StreamChange {
    pub fn new(change: PathChange) -> Self {
        Self { change, recent: Vec::new(), given: 0 }
    }

    /// Returns the changed text so far, but holds back an ending that may be the start of the old path.
    pub fn push(&mut self, piece: &[u8]) -> Vec<u8> {
        self.recent.extend_from_slice(piece);
        let (text, from) = (&self.recent, &self.change.from);
        let first = text.len().saturating_sub(from.len() + 1).max(self.given);
        let is_open = |&at: &usize| {
            let rest = &text[at..];
            from.starts_with(rest.strip_suffix(b".").unwrap_or(rest))
                && rest.starts_with(b"/")
                && may_start_path(&text[..at])
        };
        self.give_until((first..text.len()).find(is_open).unwrap_or(text.len()))
    }

    pub fn is_holding(&self) -> bool {
        self.given < self.recent.len()
    }

    pub fn flush(&mut self) -> Vec<u8> {
        self.give_until(self.recent.len())
    }

    fn give_until(&mut self, end: usize) -> Vec<u8> {
        let changed = self.change.apply_from(&self.recent[..end], self.given);
        self.recent.drain(..end.saturating_sub(CONTEXT));
        self.given = end.min(CONTEXT);
        changed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BEFORE: &str = "/b/c /b/c/x -I/b/c '/b/c' A=/b/c:/b/c \x1b[01m\x1b[K/b/c/y file:///b/c \
        /a/b/c a/b/c ./b/c /b/cd /b/c.d /b/c-2 x-y/b/c -Iinc/b/c $(B)/b/c /b/ /b/c/b/c in /b/c. /b/c";
    const AFTER: &str = "/new /new/x -I/new '/new' A=/new:/new \x1b[01m\x1b[K/new/y file:///new \
        /a/b/c a/b/c ./b/c /b/cd /b/c.d /b/c-2 x-y/b/c -Iinc/b/c $(B)/b/c /b/ /new/b/c in /new. /new";

    fn change() -> PathChange {
        PathChange { from: b"/b/c".into(), to: b"/new".into() }
    }

    #[test]
    fn only_the_folder_itself_is_renamed() {
        assert_eq!(String::from_utf8(change().apply(BEFORE.as_bytes())).unwrap(), AFTER);
    }

    #[test]
    fn it_does_not_matter_where_a_stream_is_cut() {
        for size in 1..BEFORE.len() {
            let mut stream = StreamChange::new(change());
            let mut all: Vec<_> =
                BEFORE.as_bytes().chunks(size).flat_map(|piece| stream.push(piece)).collect();
            all.extend(stream.flush());
            assert_eq!(String::from_utf8(all).unwrap(), AFTER, "{size}");
        }
    }

    #[test]
    fn a_prompt_is_not_held_back() {
        assert_eq!(StreamChange::new(change()).push(b"Go on? y/"), b"Go on? y/");
    }
}
