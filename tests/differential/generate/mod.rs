//! Turns a seed into a case: a file tree, makefiles and a command line.

mod features;
mod grammar;
mod writer;

use std::collections::BTreeMap;

use crate::case::{Case, File};
use features::Features;
use writer::Writer;

pub fn generate(seed: u64) -> Case {
    let mut writer = Writer::new(seed);
    choose_names(&mut writer);
    let mut files = BTreeMap::new();
    for (name, text) in texts(&mut writer) {
        // Few ages, so that ties are common.
        let age = writer.rng.i64(0..5) * 10;
        files.insert(name, File::new(&text, age));
    }
    let mut lines = |symbol| writer.spell(symbol).lines().map(String::from).collect();
    Case { files, environment: lines("environment"), arguments: lines("arguments") }
}

fn choose_names(writer: &mut Writer) {
    for _ in 0..writer.rng.usize(2..=5) {
        let name = writer.spell("target-name");
        if !writer.targets.contains(&name) {
            writer.targets.push(name);
        }
    }
    writer.existing.push("a.v".into());
    if writer.features.contains(Features::PATTERNS) {
        writer.existing.extend(["b.v", "c.v", "src/a.v"].map(String::from));
    }
    for _ in 0..writer.rng.usize(2..=8) {
        let name = writer.spell("initial-file");
        writer.existing.push(name);
    }
}

/// The name and text of each file.
fn texts(writer: &mut Writer) -> Vec<(String, String)> {
    let sources = writer.existing.iter();
    let mut texts: Vec<_> = sources.map(|name| (name.clone(), name.clone())).collect();
    let mut makefile = writer.spell("makefile");
    if writer.features.contains(Features::MALFORMED) {
        insert_malformed_line(writer, &mut makefile);
    }
    texts.push(("Makefile".into(), makefile));

    writer.features.remove(Features::MAIN);
    if writer.features.contains(Features::INCLUDES) {
        for name in ["one.mk", "lib/two.mk"] {
            texts.push((name.into(), writer.spell("included-makefile")));
        }
    }
    if writer.features.contains(Features::RECURSIVE) {
        // These need the top makefile's preamble.
        writer.features -= Features::PREFIX | Features::SECOND | Features::CANNED | Features::EVALS;
        texts.push(("sub.mk".into(), writer.spell("sub-makefile")));
        writer.existing = vec!["a.v".into()];
        texts.push(("sub/a.v".into(), String::new()));
        texts.push(("sub/Makefile".into(), writer.spell("sub-makefile")));
    }
    texts
}

fn insert_malformed_line(writer: &mut Writer, makefile: &mut String) {
    let line_starts: Vec<_> = makefile.match_indices('\n').map(|(at, _)| at + 1).collect();
    let at = writer.rng.choice(line_starts).unwrap_or_default();
    makefile.insert_str(at, &(writer.spell("malformed") + "\n"));
}
