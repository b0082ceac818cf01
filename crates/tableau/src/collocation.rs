//! Fully implicit methods of any number of stages.

use crate::interpolation::check_distinct;
use crate::legendre::{legendre, nodes};
use crate::{ButcherTableau, Error, checks};

impl ButcherTableau {
    /// The method whose polynomial satisfies the equation at these `nodes`.
    pub fn collocation(nodes: &[f64]) -> Result<Self, Error> {
        checks::stages(nodes.len())?;
        check_distinct(nodes)?;
        let integrals = Integrals::new(nodes);
        Self::new(nodes.iter().map(|&c| integrals.up_to(c)), integrals.up_to(1.0))?.with_nodes(nodes)
    }

    /// The Gauss method of s stages: order 2s, and A-stable.
    pub fn gauss(stages: usize) -> Result<Self, Error> {
        Self::collocation(&nodes(checks::stages(stages)?, 0))
    }

    /// The Radau IIA method of s stages: order 2s - 1, stiffly accurate and L-stable.
    pub fn radau_iia(stages: usize) -> Result<Self, Error> {
        Self::collocation(&nodes(checks::stages(stages)?, 1))
    }

    /// The Lobatto IIIC method of s ≥ 2 stages: order 2s - 2, stiffly accurate and L-stable.
    pub fn lobatto_iiic(stages: usize) -> Result<Self, Error> {
        if checks::stages(stages)? < 2 {
            return Err(Error::Shape("a Lobatto method has at least 2 stages".into()));
        }
        // The first column is b₁ throughout, and the others make each row exact for degree s - 2.
        let (c, first) = (nodes(stages, 2), 1.0 / (stages * (stages - 1)) as f64);
        let integrals = Integrals::new(&c[1..]);
        let row = |end: f64| -> Vec<f64> {
            let rest = integrals
                .up_to(end)
                .into_iter()
                .enumerate()
                .map(|(j, integral)| integral - first * lagrange(&c[1..], j, 0.0));
            [first].into_iter().chain(rest).collect()
        };
        Self::new(c.iter().map(|&end| row(end)), row(1.0))?.with_nodes(&*c)
    }
}

fn lagrange(nodes: &[f64], j: usize, x: f64) -> f64 {
    nodes
        .iter()
        .enumerate()
        .filter(|&(i, _)| i != j)
        .map(|(_, node)| (x - node) / (nodes[j] - node))
        .product()
}

/// Integrals of Lagrange polynomials by Gauss quadrature, which unlike powers of x stays accurate.
struct Integrals<'a> {
    nodes: &'a [f64],
    /// Points and weights.
    rule: Vec<(f64, f64)>,
}

impl<'a> Integrals<'a> {
    fn new(of: &'a [f64]) -> Self {
        let count = of.len().div_ceil(2);
        let weight =
            |x: f64| 1.0 / (0..count).map(|k| (2 * k + 1) as f64 * legendre(k, x).powi(2)).sum::<f64>();
        Self { nodes: of, rule: nodes(count, 0).into_iter().map(|x| (x, weight(x))).collect() }
    }

    fn up_to(&self, end: f64) -> Vec<f64> {
        (0..self.nodes.len())
            .map(|j| end * self.rule.iter().map(|(x, w)| w * lagrange(self.nodes, j, end * x)).sum::<f64>())
            .collect()
    }
}
