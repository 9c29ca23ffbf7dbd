//! Turns a seed into a case: a file tree, makefiles and a command line.

mod features;
mod grammar;
mod large;
mod repeated;
mod writer;

use std::collections::BTreeMap;

use crate::case::{Case, File, OnTerminal};
pub use features::{Features, Forced};
pub use repeated::{Construct, constructs};
use writer::Writer;

/// The case, and the features that it was drawn from.
pub fn generate(seed: u64, forced: Forced) -> (Case, Features) {
    let mut writer = Writer::new(seed, forced);
    let features = writer.features;
    choose_targets(&mut writer);
    choose_existing_files(&mut writer);
    let mut files = BTreeMap::new();
    if features.contains(Features::LARGE) {
        files.extend(large::files());
    }
    for (name, text) in texts(&mut writer) {
        // Few ages, so that ties are common.
        let age = writer.rng.i64(0..5) * 10;
        files.insert(name, File::new(&text, age));
    }
    let gate = features.contains(Features::PARALLEL).then(|| writer.rng.u64(..1000));
    let streams = if writer.rng.bool() { OnTerminal::Both } else { OnTerminal::Errors };
    let terminal = features.contains(Features::TERMINAL).then_some(streams);
    let mut lines = |symbol| writer.spell(symbol).lines().map(String::from).collect();
    let (environment, arguments) = (lines("environment"), lines("arguments"));
    (Case { files, environment, arguments, gate, terminal }, features)
}

fn choose_targets(writer: &mut Writer) {
    let is_graph = writer.features.contains(Features::GRAPH);
    let (symbol, count) = if is_graph { ("node-name", 3..=9) } else { ("target-name", 2..=5) };
    for _ in 0..writer.rng.usize(count) {
        let name = writer.spell(symbol);
        if !writer.targets.contains(&name) {
            writer.targets.push(name);
        }
    }
    if is_graph {
        order_chains(&mut writer.targets);
        // It needs no other target, so any pattern rule may need it.
        writer.targets.push("base".into());
    }
}

/// Puts each link of a chain before those that it is made from. Explicit prerequisites
/// point the same way, so the two make no cycle.
fn order_chains(targets: &mut [String]) {
    let depth = |name: &str| [".o", ".x", ".u", ".v"].iter().position(|it| name.ends_with(it));
    let mut links: Vec<_> = targets.iter().filter(|it| depth(it).is_some()).cloned().collect();
    links.sort_by_key(|name| depth(name));
    for (place, link) in targets.iter_mut().filter(|it| depth(it).is_some()).zip(links) {
        *place = link;
    }
}

fn choose_existing_files(writer: &mut Writer) {
    if writer.features.contains(Features::GRAPH) {
        writer.existing.push("a.h".into());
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
    if writer.features.contains(Features::LARGE) {
        for _ in 0..writer.rng.usize(4..=12) {
            let odd = writer.spell("odd-file");
            let (name, text) = odd.split_once('\n').unwrap_or((&odd, ""));
            texts.push((name.into(), text.into()));
        }
    }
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
        texts.extend(["sub/a.v", "sub/b.v", "sub/a.h"].map(|name| (name.into(), String::new())));
        texts.push(("sub/Makefile".into(), writer.spell("sub-makefile")));
    }
    texts
}

fn insert_malformed_line(writer: &mut Writer, makefile: &mut String) {
    let line_starts: Vec<_> = makefile.match_indices('\n').map(|(at, _)| at + 1).collect();
    let at = writer.rng.choice(line_starts).unwrap_or_default();
    makefile.insert_str(at, &(writer.spell("malformed") + "\n"));
}
