//! Strongly connected components, by Tarjan's algorithm without recursion.

/// The successors of each node.
pub(crate) type Graph = [Vec<usize>];

const UNSEEN: usize = 0;
const FINISHED: usize = usize::MAX;

/// A search that can be continued from one root after another.
pub(crate) struct Components<'a> {
    graph: &'a Graph,
    /// For a node on the stack, one more than the lowest position there that it is known to reach.
    low: Vec<usize>,
}

impl<'a> Components<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Components { graph, low: vec![UNSEEN; graph.len()] }
    }

    /// The components that `root` reaches and no earlier root did. Each is sorted, and comes after
    /// all those that it reaches.
    pub fn reached_from(&mut self, root: usize) -> Vec<Vec<usize>> {
        let (mut found, mut stack, mut path) = (Vec::new(), Vec::new(), Vec::new());
        let mut entering = (self.low[root] == UNSEEN).then_some(root);
        loop {
            if let Some(node) = entering.take() {
                path.push((node, stack.len(), 0));
                stack.push(node);
                self.low[node] = stack.len();
            }
            let Some((node, position, edge)) = path.last_mut() else { return found };
            match self.graph[*node].get(*edge) {
                Some(&next) if self.low[next] == UNSEEN => entering = Some(next),
                Some(&next) => {
                    self.low[*node] = self.low[*node].min(self.low[next]);
                    *edge += 1;
                }
                None => {
                    if self.low[*node] == *position + 1 {
                        let mut component = stack.split_off(*position);
                        component.iter().for_each(|&member| self.low[member] = FINISHED);
                        component.sort_unstable();
                        found.push(component);
                    }
                    path.pop();
                }
            }
        }
    }
}

/// All the components that `roots` reach, each after those that it reaches.
pub fn components(graph: &Graph, roots: impl IntoIterator<Item = usize>) -> Vec<Vec<usize>> {
    let mut search = Components::new(graph);
    roots.into_iter().flat_map(|root| search.reached_from(root)).collect()
}

pub(crate) fn is_cycle(graph: &Graph, component: &[usize]) -> bool {
    component.len() > 1 || graph[component[0]].contains(&component[0])
}

#[cfg(test)]
mod tests {
    use super::components;

    #[test]
    fn components_follow_those_that_they_reach() {
        let graph = [vec![1], vec![2, 3], vec![1], vec![3], vec![0, 5], vec![4]];
        assert_eq!(components(&graph, 0..6), [vec![3], vec![1, 2], vec![0], vec![4, 5]]);
    }
}
