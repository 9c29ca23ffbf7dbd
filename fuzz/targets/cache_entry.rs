#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| rmake::fuzzing::cache_entry(input));
