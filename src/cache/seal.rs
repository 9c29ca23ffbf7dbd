//! Keeping a text so that only someone who has all that it was made from can read it.
//!
//! What `$(shell cat FILE)` or `$(info)` prints may be a credential under any name. So it is
//! encrypted, with a key that comes from the command, the variables and the files themselves.

use ring::aead::{Aad, CHACHA20_POLY1305, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};

use super::format::Digest;
use crate::os::files;
use crate::os::status::Status;
use crate::tools::{is_of_system, loader};

pub struct Seal(Digest);

impl Seal {
    /// Reading a larger file at each hit would cost more than the hit saves.
    pub const LARGEST_SOURCE: u64 = 256 << 10;

    /// Whether a file that has gone into a text has to go into the key.
    pub fn needs(path: &[u8]) -> bool {
        !is_of_system(path) || (path.starts_with(b"/etc/") && path != loader::INDEX)
    }

    /// `given` are the texts that go into the key. No stored digest may be computed from them in the same way, or it
    /// would reveal the key.
    pub fn new<'a>(given: impl Iterator<Item = &'a [u8]>, mut sources: Vec<Vec<u8>>) -> Self {
        sources.retain(|it| {
            Self::needs(it) && Status::behind(it).is_some_and(|it| it.size <= Self::LARGEST_SOURCE)
        });
        let read = |path: &Vec<u8>| {
            let bytes = files::read_if_regular(path, Self::LARGEST_SOURCE as usize)?.bytes;
            Some(Digest::of_parts([&b"rmake source"[..], &bytes]).0)
        };
        let mut contents: Vec<_> = sources.iter().filter_map(read).collect();
        contents.sort_unstable();
        contents.dedup();
        let given = Digest::of_parts([&b"rmake seal"[..]].into_iter().chain(given));
        Self(Digest::of_parts([given.0].into_iter().chain(contents)))
    }

    fn key(&self) -> LessSafeKey {
        LessSafeKey::new(
            UnboundKey::new(&CHACHA20_POLY1305, &self.0.0).expect("a digest is as long"),
        )
    }

    /// The same text always gives the same bytes, and no two texts share a nonce.
    pub fn close(&self, mut text: Vec<u8>) -> Vec<u8> {
        let nonce =
            *Digest::of_parts([&self.0.0[..], &text]).0.first_chunk().expect("a digest is longer");
        let sealed = self.key().seal_in_place_append_tag(
            Nonce::assume_unique_for_key(nonce),
            Aad::empty(),
            &mut text,
        );
        sealed.expect("no text is too long");
        [&nonce[..], &text].concat()
    }

    pub fn open(&self, sealed: &[u8]) -> Option<Vec<u8>> {
        let (nonce, rest) = sealed.split_first_chunk::<NONCE_LEN>()?;
        let (nonce, mut rest) = (Nonce::assume_unique_for_key(*nonce), rest.to_vec());
        self.key().open_in_place(nonce, Aad::empty(), &mut rest).ok().map(|it| it.to_vec())
    }
}
