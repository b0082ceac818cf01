//! The conditions for non-stiff problems: Φ(τ) = 1/γ(τ) on the trees of a kind.

use super::formula;
use super::report::{Level, OrderReport};
use crate::linear::times;
use crate::phi_sum::factorial;
use crate::trees::{Colour, Forest, Kind};
use crate::{AdditiveTableau, ButcherTableau, ExponentialTableau, LinearPart};

/// A method as the conditions see it. The result is one more stage, at the node 1.
struct Weights {
    kind: Kind,
    /// A with b as its last row: one for each part, or for each power of z in an exponential method.
    matrices: Vec<Vec<Vec<f64>>>,
    /// The nodes of each part.
    nodes: Vec<Vec<f64>>,
    tolerance: f64,
    /// Whether the first derivative of N vanishes.
    linearised: bool,
}

impl Weights {
    fn of_parts(kind: Kind, parts: &[&ButcherTableau]) -> Self {
        Self {
            kind,
            matrices: parts.iter().map(|part| [part.a(), &[part.b().to_vec()]].concat()).collect(),
            nodes: parts.iter().map(|part| [part.c(), &[1.0]].concat()).collect(),
            tolerance: parts[0].tolerance(),
            linearised: false,
        }
    }

    /// The conditions of order 1, 2, …, each with the sum of the squared error coefficients.
    fn levels(&self, timed: bool) -> impl Iterator<Item = (Level, f64)> {
        let (mut forest, mut weights) = (Forest::new(self.kind, timed), Vec::<Vec<f64>>::new());
        let most = match self.kind {
            Kind::Classical if !timed => 10,
            Kind::Additive => 6,
            _ => 8,
        };
        (0..most).map(move |_| {
            let (mut level, mut squares) = (Level::default(), 0.0);
            for place in forest.grow() {
                let row = self.weight(&forest, place, &weights);
                let natural = 1.0 / forest.nodes[place].density;
                let residual = if self.linearised && forest.has_first_derivative(place) {
                    0.0
                } else {
                    row[row.len() - 1] - natural
                };
                let tree = (residual.is_nan() || residual.abs() > self.tolerance).then(|| forest.tree(place));
                squares += tree.as_ref().map_or(0.0, |tree| (residual / tree.symmetry() as f64).powi(2));
                level.add(residual, natural, tree.map(|tree| (tree.clone(), formula::classical(&tree))));
                weights.push(row);
            }
            (level, squares)
        })
    }

    /// The elementary weights of a tree at every stage, from those of the trees before it.
    fn weight(&self, forest: &Forest, place: usize, known: &[Vec<f64>]) -> Vec<f64> {
        let (mut whites, mut vertex) = (0, &forest.nodes[place]);
        while let (Colour::Linear, &[child]) = (vertex.colour, &vertex.children[..]) {
            (whites, vertex) = (whites + 1, &forest.nodes[child]);
        }
        let part = usize::from(vertex.colour == Colour::Implicit);
        if matches!(vertex.colour, Colour::Linear | Colour::Time) {
            return self.nodes[0].iter().map(|c| c.powi(whites as i32 + 1) / factorial(whites + 1)).collect();
        }
        // Each part sees the time of its own nodes.
        let factor = |child: usize, j: usize| {
            if forest.nodes[child].colour == Colour::Time { self.nodes[part][j] } else { known[child][j] }
        };
        let products: Vec<f64> = (0..self.nodes[0].len() - 1)
            .map(|j| vertex.children.iter().map(|&child| factor(child, j)).product())
            .collect();
        times(&self.matrices[part + whites], &products)
    }

    fn report(&self, timed: bool) -> OrderReport {
        OrderReport::new(self.levels(timed).map(|(level, _)| level))
    }

    fn principal_error_norm(&self) -> Option<f64> {
        self.levels(false).find(|(level, _)| !level.failures.is_empty()).map(|(_, squares)| squares.sqrt())
    }
}

impl ButcherTableau {
    /// The conditions for u' = f(u), up to order 10. If all hold, the order is raised to what Butcher's
    /// simplifying assumptions imply.
    pub fn conditions(&self) -> OrderReport {
        let mut report = Weights::of_parts(Kind::Classical, &[self]).report(false);
        if report.failures.is_empty() {
            report.order = report.order.max(self.implied_order());
        }
        report
    }

    /// The conditions for u' = f(t, u). They are the same if the nodes are the row sums, and otherwise are
    /// checked up to order 8, with t for the nodes and c for the row sums.
    pub fn nonautonomous_conditions(&self) -> OrderReport {
        if self.nodes_are_row_sums() {
            self.conditions()
        } else {
            Weights::of_parts(Kind::Classical, &[self]).report(true)
        }
    }

    /// The order, by the [`conditions`](Self::conditions).
    pub fn order(&self) -> usize {
        self.conditions().order()
    }

    /// The 2-norm of (Φ(τ) - 1/γ(τ)) / σ(τ) over the trees of the first order that fails, if one up to 10 does.
    pub fn principal_error_norm(&self) -> Option<f64> {
        Weights::of_parts(Kind::Classical, &[self]).principal_error_norm()
    }
}

impl AdditiveTableau {
    fn weights(&self) -> Weights {
        Weights::of_parts(Kind::Additive, &[self.explicit(), self.implicit()])
    }

    /// The conditions of both parts and all their couplings, up to order 6.
    pub fn conditions(&self) -> OrderReport {
        self.weights().report(false)
    }

    /// The conditions where both terms depend on time, each evaluated at its own part's nodes.
    pub fn nonautonomous_conditions(&self) -> OrderReport {
        self.weights().report(!(self.explicit().nodes_are_row_sums() && self.implicit().nodes_are_row_sums()))
    }

    /// The order, by the [`conditions`](Self::conditions).
    pub fn order(&self) -> usize {
        self.conditions().order()
    }

    /// The 2-norm of the error coefficients of the first order that fails, if one up to 6 does.
    pub fn principal_error_norm(&self) -> Option<f64> {
        self.weights().principal_error_norm()
    }
}

impl ExponentialTableau {
    fn weights(&self) -> Weights {
        let taylor =
            |m| self.rows().map(|(_, row)| row.iter().map(|entry| entry.taylor(m)).collect()).collect();
        Weights {
            kind: if self.keeps_equilibria() { Kind::Exponential } else { Kind::Lawson },
            matrices: (0..8).map(taylor).collect(),
            nodes: vec![self.rows().map(|(c, _)| c).collect()],
            tolerance: self.tolerance(),
            linearised: self.linear_part() == LinearPart::Jacobian,
        }
    }

    /// The classical conditions, for non-stiff problems, up to order 8.
    pub fn conditions(&self) -> OrderReport {
        self.weights().report(false)
    }

    /// The classical order, by the [`conditions`](Self::conditions).
    pub fn order(&self) -> usize {
        self.conditions().order()
    }

    /// The 2-norm of the error coefficients of the first classical order that fails, if one up to 8 does.
    pub fn principal_error_norm(&self) -> Option<f64> {
        self.weights().principal_error_norm()
    }
}
