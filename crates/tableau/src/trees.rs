//! Coloured rooted trees.

/// A tree in a list, where its subtrees stand before it.
pub(crate) struct Node {
    pub colour: usize,
    /// Places in the list.
    pub children: Vec<usize>,
    pub order: usize,
    pub density: f64,
}

/// All trees up to `max_order`, by order. A vertex of colour i has at most `most_children[i]` children.
pub(crate) fn enumerate(max_order: usize, most_children: &[usize]) -> Vec<Node> {
    let leaf = |colour| Node { colour, children: Vec::new(), order: 1, density: 1.0 };
    let mut trees: Vec<Node> = (0..most_children.len()).map(leaf).collect();
    for order in 2..=max_order {
        // Each tree arises once: as a smaller one with its last subtree grafted on the root.
        let mut grown = Vec::new();
        for stock in trees.iter().filter(|stock| stock.children.len() < most_children[stock.colour]) {
            let first = stock.children.last().copied().unwrap_or(0);
            for (place, scion) in
                trees.iter().enumerate().skip(first).filter(|(_, t)| t.order + stock.order == order)
            {
                let children = stock.children.iter().copied().chain([place]).collect();
                let density = stock.density / stock.order as f64 * scion.density * order as f64;
                grown.push(Node { colour: stock.colour, children, order, density });
            }
        }
        trees.extend(grown);
    }
    trees
}
