//! What the fuzzer runs: each parser of stored bytes.

use std::path::Component;

use super::format::{CacheEntry, Digest, Effect, Index, Object};
use crate::text::path::as_path;

pub fn read(input: &[u8]) {
    let key = Digest([0; 32]);
    if let Some(index) = Index::parse(key, input) {
        assert_eq!(Index::parse(key, &index.stored()), Some(index));
    }
    let packed = CacheEntry::unpack(&Object::named(input.to_vec()));
    for entry in [CacheEntry::parse(input), packed].into_iter().flatten() {
        for output in &entry.outputs {
            assert_inside(&output.path);
            if let Effect::HardLink { original } = &output.effect {
                assert_inside(original);
            }
        }
        assert_eq!(CacheEntry::unpack(&entry.pack()), Some(entry));
    }
}

fn assert_inside(path: &[u8]) {
    let mut parts = as_path(path).components().peekable();
    assert!(parts.peek().is_some() && parts.all(|part| matches!(part, Component::Normal(_))));
}
