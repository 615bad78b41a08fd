//! Items that are grouped by node and lie side by side, since a search along the graph's linked lists waits for memory.

use super::graph::Node;

pub(super) struct Adjacency<T> {
    /// Where the items of each node start, and then where the last one's end.
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy> Adjacency<T> {
    /// Each node's items come last first, as in the graph's lists.
    pub fn of(nodes: usize, items: impl Iterator<Item = (Node, T)> + Clone) -> Self {
        let (mut starts, mut any) = (vec![0; nodes + 1], None);
        for (node, item) in items.clone() {
            starts[node.0 as usize] += 1;
            any = Some(item);
        }
        (1..=nodes).for_each(|node| starts[node] += starts[node - 1]);
        let mut placed = any.map_or_else(Vec::new, |filler| vec![filler; starts[nodes] as usize]);
        for (node, item) in items {
            starts[node.0 as usize] -= 1;
            placed[starts[node.0 as usize] as usize] = item;
        }
        Self { starts, items: placed }
    }

    pub fn at(&self, node: Node) -> &[T] {
        &self.items[self.starts[node.0 as usize] as usize..self.starts[node.0 as usize + 1] as usize]
    }
}
