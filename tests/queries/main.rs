//! Properties of queries and of `--cache`, over the makefiles of the differential test. See `docs/contributors/testing.md`.

#[cfg(target_os = "linux")]
mod cached;
#[allow(dead_code, reason = "the differential test uses the rest")]
#[path = "../differential/case.rs"]
mod case;
#[path = "../common/mod.rs"]
mod common;
#[allow(dead_code, unused_imports, reason = "the differential test uses the rest")]
#[path = "../differential/generate/mod.rs"]
mod generate;
mod harmless;
mod right;
mod stage;
