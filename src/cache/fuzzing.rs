//! What the fuzzer runs: each parser of stored bytes.

use std::io::{self, Read};
use std::path::Component;

use super::format::{CacheEntry, Digest, Effect, Index};
use crate::text::path::as_path;

pub fn read(input: &[u8]) {
    let key = Digest([0; 32]);
    if let Some(index) = Index::parse(key, input) {
        assert_eq!(Index::parse(key, &index.stored()), Some(index));
    }
    let _ = io::copy(&mut lz4_flex::frame::FrameDecoder::new(input).take(1 << 20), &mut io::sink());
    if let Some(entry) = CacheEntry::parse(input) {
        for output in &entry.outputs {
            assert_inside(&output.path);
            if let Effect::HardLink { original } = &output.effect {
                assert_inside(original);
            }
        }
        assert_eq!(CacheEntry::parse(&entry.stored()), Some(entry));
    }
}

fn assert_inside(path: &[u8]) {
    let mut parts = as_path(path).components().peekable();
    assert!(parts.peek().is_some() && parts.all(|part| matches!(part, Component::Normal(_))));
}
