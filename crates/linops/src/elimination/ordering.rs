//! Orders of the unknowns that keep the factors small. An order lists the unknowns as they are eliminated.

use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use super::Pattern;
use super::narrow_band::MAX_WIDTH;
use crate::dense::Scratch;

/// The unknowns of a symmetric pattern by their distance from one end of its graph.
pub(super) struct Levels {
    /// The order of Cuthill and McKee, which narrows the band. It folds a ring, so periodic corners only double a band.
    pub order: Vec<u32>,
    /// The most unknowns at one distance. They cut the graph in two.
    pub max_width: usize,
}

impl Levels {
    /// Searches each connected part of `graph` breadth first.
    pub fn new(graph: &Pattern) -> Self {
        let mut levels = Self { order: Vec::with_capacity(graph.dim()), max_width: 0 };
        let mut is_reached = vec![false; graph.dim()];
        for root in 0..graph.dim() {
            if is_reached[root] {
                continue;
            }
            // A first search finds an end of the part, from which the levels are narrower.
            let start = levels.order.len();
            levels.search(graph, root as u32, &mut is_reached);
            let end = levels.order[levels.order.len() - 1];
            levels.order.drain(start..).for_each(|i| is_reached[i as usize] = false);
            levels.max_width = levels.max_width.max(levels.search(graph, end, &mut is_reached));
        }
        levels
    }

    /// Appends all that can be reached from `root`, and returns the size of the largest level.
    fn search(&mut self, graph: &Pattern, root: u32, is_reached: &mut [bool]) -> usize {
        let order = &mut self.order;
        let mut level = order.len()..order.len() + 1;
        let mut max_width = 0;
        order.push(root);
        is_reached[root as usize] = true;
        while !level.is_empty() {
            max_width = max_width.max(level.len());
            for k in level.clone() {
                let first_new = order.len();
                for &neighbour in graph.row(order[k] as usize) {
                    if !std::mem::replace(&mut is_reached[neighbour as usize], true) {
                        order.push(neighbour);
                    }
                }
                order[first_new..].sort_by_key(|&i| graph.positions(i as usize).len());
            }
            level = level.end..order.len();
        }
        max_width
    }
}

impl Pattern {
    /// About how many unknowns cut the graph of this square pattern in two.
    pub fn separator(&self) -> usize {
        Levels::new(&self.union(&self.transposed())).max_width
    }

    /// About how many unknowns cut a graph in two that has `dim` of them, and the diagonals with these symmetric `offsets`.
    pub fn separator_of_diagonals(dim: usize, offsets: &[isize]) -> usize {
        let bandwidth = offsets.iter().map(|offset| offset.unsigned_abs()).max().unwrap_or(0);
        if bandwidth <= MAX_WIDTH {
            return bandwidth;
        }
        Levels::new(&Self::from_diagonals(dim, offsets)).max_width.min(bandwidth)
    }
}

/// The order of approximate minimum degree, and what elimination in it takes.
pub(super) struct MinimumDegree {
    pub order: Vec<u32>,
    /// The entries of both factors, without their diagonals.
    pub entries: f64,
    /// The multiplications of one factorisation.
    pub operations: f64,
}

impl MinimumDegree {
    /// Orders a symmetric `graph`, unless it is too large for faer's indices.
    pub fn new(graph: &Pattern) -> Option<Self> {
        let n = graph.dim();
        let pattern = SymbolicSparseColMatRef::new_checked(n, n, &graph.row_starts, None, &graph.columns);
        let mut order = vec![0; n];
        let mut inverse = vec![0; n];
        let mut scratch = Scratch::default();
        let stack = scratch.stack(amd::order_scratch::<u32>(n, graph.stored()));
        let counts = amd::order(&mut order, &mut inverse, pattern, amd::Control::default(), stack).ok()?;
        Some(Self { order, entries: 2.0 * counts.n_div, operations: counts.n_mult_subs_lu })
    }
}

/// The step at which an `order` takes each unknown.
pub(super) fn inverse(order: &[u32]) -> Vec<u32> {
    let mut steps = vec![0; order.len()];
    order.iter().zip(0..).for_each(|(&unknown, step)| steps[unknown as usize] = step);
    steps
}
