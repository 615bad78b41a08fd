//! The nodes that a search has yet to visit.

use std::collections::VecDeque;

use super::graph::Node;

/// First in, first out, and no node twice, so that what arrives at one meanwhile is passed on together.
pub(super) struct Queue {
    nodes: VecDeque<Node>,
    is_waiting: Vec<bool>,
}

impl Queue {
    pub fn for_nodes(count: usize) -> Self {
        Self { nodes: VecDeque::new(), is_waiting: vec![false; count] }
    }

    pub fn push(&mut self, node: Node) {
        if !std::mem::replace(&mut self.is_waiting[node.0 as usize], true) {
            self.nodes.push_back(node);
        }
    }

    pub fn pop(&mut self) -> Option<Node> {
        self.nodes.pop_front().inspect(|node| self.is_waiting[node.0 as usize] = false)
    }
}
