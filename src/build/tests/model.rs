//! Random graphs, built with jobs that end in a random order, against a model of make.

use std::fmt::Write;

use fastrand::Rng;

use super::runner::MemoryRunner;
use crate::fs::MemoryFiles;

const SEEDS: u64 = 200;

/// A target needs only those before it.
struct Node {
    time: Option<i64>,
    needs: Vec<usize>,
    order_only: Vec<usize>,
}

fn random_graph(rng: &mut Rng) -> Vec<Node> {
    let node = |index: usize| Node {
        time: (rng.u8(..8) > 0).then(|| index as i64 + rng.i64(0..4)),
        needs: (0..index).filter(|_| rng.usize(..index) < 1).collect(),
        order_only: (0..index).filter(|_| rng.usize(..index * 3) < 1).collect(),
    };
    (0..50).map(node).collect()
}

fn makefile(graph: &[Node], rng: &mut Rng) -> String {
    let mut goals: Vec<_> = (0..graph.len()).collect();
    rng.shuffle(&mut goals);
    let mut list = |nodes: &[usize]| -> String {
        let one = |it| format!("{} n{it}", if rng.u8(..20) == 0 { " .WAIT" } else { "" });
        nodes.iter().map(one).collect()
    };
    let mut text = format!("all:{}\n", list(&goals));
    for (index, Node { needs, order_only, .. }) in graph.iter().enumerate() {
        writeln!(text, "n{index}:{} |{} ; $@", list(needs), list(order_only)).unwrap();
    }
    text
}

fn stale_nodes(graph: &[Node]) -> Vec<bool> {
    let mut stale = Vec::new();
    for Node { time, needs, .. } in graph {
        stale.push(time.is_none() || needs.iter().any(|&it| stale[it] || graph[it].time > *time));
    }
    stale
}

#[test]
fn just_the_stale_targets_run_and_each_after_what_it_needs() {
    for seed in 0..SEEDS {
        let (mut rng, files) = (Rng::with_seed(seed), MemoryFiles::default());
        let graph = random_graph(&mut rng);
        for (index, node) in graph.iter().enumerate() {
            node.time.into_iter().for_each(|time| files.set(&format!("n{index}"), time));
        }
        let (text, stale) = (makefile(&graph, &mut rng), stale_nodes(&graph));
        let mut runner = MemoryRunner::new(&files, rng.usize(1..6));
        runner.chance = Some(rng);
        assert!(runner.make(&text, ""), "seed {seed}");

        let at = |sign, node| runner.log.iter().position(|it| *it == format!("{sign}n{node}"));
        for (index, Node { needs, order_only, .. }) in graph.iter().enumerate() {
            assert_eq!(at('+', index).is_some(), stale[index], "seed {seed}, n{index}");
            let is_ready = needs.iter().chain(order_only).all(|&it| at('-', it) < at('+', index));
            assert!(is_ready || !stale[index], "seed {seed}, n{index}");
        }
        assert_eq!(runner.log.len(), 2 * stale.iter().filter(|&&it| it).count(), "seed {seed}");

        let mut again = MemoryRunner::new(&files, 3);
        assert!(again.make(&text, "") && again.log.is_empty(), "seed {seed}");
    }
}
