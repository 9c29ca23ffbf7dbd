//! The digests that name all that is stored, and stand for the contents of an input.

use std::fmt;

use ring::digest::{Context, SHA256};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Digest(pub [u8; 32]);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    Sha256,
    /// XXH3 with 128 bits, followed by zeros. It is only for large files of the system, which an attacker cannot write.
    /// A fresh CI runner would spend a quarter of a small build on their SHA-256.
    Quick,
}

impl Digest {
    pub fn method(&self) -> Method {
        if self.0[16..] == [0; 16] { Method::Quick } else { Method::Sha256 }
    }

    pub fn of(bytes: &[u8]) -> Self {
        let mut digester = Digester::default();
        digester.extend(bytes);
        digester.finish()
    }

    pub fn of_parts<T: AsRef<[u8]>>(parts: impl IntoIterator<Item = T>) -> Self {
        let mut digester = Digester::default();
        for part in parts {
            // The length keeps "ab", "c" apart from "a", "bc".
            digester.extend(&(part.as_ref().len() as u64).to_le_bytes());
            digester.extend(part.as_ref());
        }
        digester.finish()
    }
}

impl AsRef<[u8]> for Digest {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&hex::encode(self.0))
    }
}

pub enum Digester {
    Sha256(Box<Context>),
    Quick(Box<Xxh3>),
}

impl Default for Digester {
    fn default() -> Self {
        Self::new(Method::Sha256)
    }
}

impl Digester {
    pub fn new(method: Method) -> Self {
        match method {
            Method::Sha256 => Self::Sha256(Context::new(&SHA256).into()),
            Method::Quick => Self::Quick(Box::default()),
        }
    }

    pub fn extend(&mut self, bytes: &[u8]) {
        match self {
            Self::Sha256(state) => state.update(bytes),
            Self::Quick(state) => state.update(bytes),
        }
    }

    pub fn finish(self) -> Digest {
        let mut bytes = [0; 32];
        match self {
            Self::Sha256(state) => bytes.copy_from_slice(state.finish().as_ref()),
            Self::Quick(state) => bytes[..16].copy_from_slice(&state.digest128().to_le_bytes()),
        }
        Digest(bytes)
    }
}
