//! Hash tables with a fast hash that is the same in every run, and common ways to order things.

use std::hash::Hash;

pub type HashMap<K, V> = hashbrown::HashMap<K, V, foldhash::fast::FixedState>;
pub type HashSet<K> = hashbrown::HashSet<K, foldhash::fast::FixedState>;

/// The items without their repetitions, in order.
pub fn distinct<T: Eq + Hash + Clone>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = HashSet::default();
    items.into_iter().filter(|it| seen.insert(it.clone())).collect()
}

/// Each key with its values, in the order in which the keys first come.
pub fn grouped<K: Eq + Hash + Clone, V>(
    pairs: impl IntoIterator<Item = (K, V)>,
) -> Vec<(K, Vec<V>)> {
    let (mut groups, mut positions) = (Vec::new(), HashMap::default());
    for (key, value) in pairs {
        let position = *positions.entry(key).or_insert_with_key(|key| {
            groups.push((key.clone(), Vec::new()));
            groups.len() - 1
        });
        groups[position].1.push(value);
    }
    groups
}

/// Goes through a graph of any depth, and lists each node after its children. `enter` returns the
/// children of a node, or `None` to leave the node out. It must return `None` for a node that it
/// has seen before.
pub fn depth_first<T: Copy, Below: IntoIterator<Item = T>>(
    roots: impl IntoIterator<Item = T>,
    mut enter: impl FnMut(T) -> Option<Below>,
) -> Vec<T> {
    let mut open: Vec<_> = roots.into_iter().map(|it| (it, false)).collect();
    let mut order = Vec::new();
    while let Some((node, is_entered)) = open.pop() {
        if is_entered {
            order.push(node);
        } else if let Some(below) = enter(node) {
            open.push((node, true));
            open.extend(below.into_iter().map(|it| (it, false)));
        }
    }
    order
}
