//! Dense output for any Runge–Kutta method, from the order conditions of its continuous extension.
//!
//! The output at the fraction θ of a step is a sum of vectors that the step has computed, with weights that are
//! polynomials in θ. Each rooted tree τ asks that the weighted sum of the vectors' elementary weights be θ^|τ| / γ(τ)
//! (Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I).

use super::{Rows, dot, matrix_times};

/// The highest order sought: one below that of the most accurate explicit method of the catalogue.
const MAX_ORDER: usize = 7;

/// Up to [`MAX_LOW_ORDER`], larger coefficients would amplify the errors of the stages by more than their order gains.
const MAX_LOW_ORDER_COEFFICIENT: f64 = 300.0;

/// Higher orders have large coefficients by nature, and may have ten times more for each order. They are sought only of
/// explicit methods, whose stages have no errors but rounding.
const MAX_LOW_ORDER: usize = 4;

/// A condition depends on the earlier ones if less than this is left of its weights, which is the square root of
/// their rounding errors.
const MIN_INDEPENDENT_LENGTH: f64 = 1e-8;

/// A dependent condition contradicts the earlier ones if the square of what is left of its right side exceeds this. It
/// allows for coefficients typed with few digits.
const MAX_SQUARED_INCONSISTENCY: f64 = 1e-12;

/// The search for the worst fractions of a step divides it into this many parts. The error is flat near its peak.
const SEARCH_INTERVALS: usize = 20;

/// The early worst fraction is sought below this, and the late one above. It lies between two points of the search.
const LATE_FRACTION: f64 = 0.68;

/// An output misses a power of θ if its error exceeds this, which is far above rounding and far below a true error.
const MIN_MISS: f64 = 1e-6;

/// The coefficients of θ, θ², ….
type Polynomial = [f64; MAX_ORDER];

/// The vectors from which the output is combined.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Basis {
    /// h f at each stage.
    Slopes,
    /// Each stage less the start. These stay bounded however stiff the problem is, and need no mass matrix.
    Increments,
    /// For each stage, the slopes of all parts together under the coefficients of the first part.
    SharedIncrements,
}

/// The elementary weights of a tree or forest at each stage, and its density.
///
/// As a condition of order p, it asks that these weights, combined as the output combines its vectors, give θᵖ / density.
pub(super) struct Condition {
    pub weights: Vec<f64>,
    pub density: f64,
}

/// All forests with `order` vertices, each vertex coloured by one of the matrices `parts`. Some repeat.
fn forests(parts: &[&[Vec<f64>]], order: usize) -> Vec<Condition> {
    if order == 0 {
        return vec![Condition { weights: vec![1.0; parts[0].len()], density: 1.0 }];
    }
    let mut all = Vec::new();
    for first_order in 1..=order {
        let remainders = forests(parts, order - first_order);
        for first in trees(parts, first_order) {
            for remainder in &remainders {
                let weights = remainder.weights.iter().zip(&first.weights).map(|(x, y)| x * y).collect();
                all.push(Condition { weights, density: first.density * remainder.density });
            }
        }
    }
    all
}

/// All trees with `order` vertices. Those that differ only in the colour of the root are adjacent.
fn trees(parts: &[&[Vec<f64>]], order: usize) -> Vec<Condition> {
    let mut all = Vec::new();
    for subtrees in forests(parts, order - 1) {
        for a in parts {
            let density = subtrees.density * order as f64;
            all.push(Condition { weights: matrix_times(a, &subtrees.weights), density });
        }
    }
    all
}

impl Basis {
    /// The conditions of one `order` on an output in this basis, for a method with the matrices `parts`.
    fn conditions(self, parts: &[&[Vec<f64>]], order: usize) -> Vec<Condition> {
        match self {
            Self::Slopes => {
                let under_root =
                    |forest: Condition| Condition { density: forest.density * order as f64, ..forest };
                forests(parts, order - 1).into_iter().map(under_root).collect()
            }
            Self::Increments => trees(parts, order),
            Self::SharedIncrements => trees(parts, order).into_iter().step_by(parts.len()).collect(),
        }
    }
}

/// A linear equation for the weights of the output.
struct Equation {
    row: Vec<f64>,
    right_side: Polynomial,
}

/// Linear equations whose rows are kept orthonormal, so that their solution of least norm is a plain sum.
#[derive(Default)]
struct OrthonormalSystem {
    equations: Vec<Equation>,
}

/// A condition contradicts those before it.
struct Inconsistent;

impl OrthonormalSystem {
    /// Adds a `condition` of this `order`, by the Gram–Schmidt process.
    fn add(&mut self, condition: Condition, order: usize) -> Result<(), Inconsistent> {
        let mut row = condition.weights;
        let mut right_side = [0.0; MAX_ORDER];
        right_side[order - 1] = 1.0 / condition.density;
        // The second pass removes what rounding left of the first.
        for known in self.equations.iter().chain(&self.equations) {
            let overlap = dot(&row, &known.row);
            for (x, y) in row.iter_mut().zip(&known.row) {
                *x -= overlap * y;
            }
            for (x, y) in right_side.iter_mut().zip(&known.right_side) {
                *x -= overlap * y;
            }
        }
        let length = dot(&row, &row).sqrt();
        if length > MIN_INDEPENDENT_LENGTH {
            let row = row.iter().map(|x| x / length).collect();
            self.equations.push(Equation { row, right_side: right_side.map(|x| x / length) });
        } else if dot(&right_side, &right_side) > MAX_SQUARED_INCONSISTENCY {
            return Err(Inconsistent);
        }
        Ok(())
    }

    /// The solution of least norm, for this many `unknowns`.
    fn solve(&self, unknowns: usize) -> Vec<Polynomial> {
        let coefficient = |i: usize, k: usize| {
            self.equations.iter().map(|equation| equation.row[i] * equation.right_side[k]).sum()
        };
        (0..unknowns).map(|i| std::array::from_fn(|k| coefficient(i, k))).collect()
    }
}

/// The limit on the coefficients of an output of this `order`.
fn max_coefficient(order: usize) -> f64 {
    MAX_LOW_ORDER_COEFFICIENT * 10f64.powi(order.saturating_sub(MAX_LOW_ORDER) as i32)
}

/// The continuous extension of a method: its dense output.
#[derive(Debug)]
pub(crate) struct Continuation {
    pub order: usize,
    /// The weight of each vector.
    weights: Vec<Polynomial>,
}

impl Continuation {
    /// The extension in a `basis` for the method with the matrices `parts`. It has the highest order that is possible up
    /// to `max_order`, and the weights `at_end` at θ = 1.
    pub(super) fn new(parts: &[&[Vec<f64>]], basis: Basis, at_end: &[f64], max_order: usize) -> Self {
        Self::from_conditions(|order| basis.conditions(parts, order), at_end, max_order)
    }

    /// The extension that meets the `conditions` of as many orders as possible, up to `max_order`, with the least
    /// coefficients. It has the weights `at_end` at θ = 1.
    pub(super) fn from_conditions(
        conditions: impl Fn(usize) -> Vec<Condition>,
        at_end: &[f64],
        max_order: usize,
    ) -> Self {
        let mut best = Self { order: 1, weights: vec![[0.0; MAX_ORDER]; at_end.len()] };
        let mut system = OrthonormalSystem::default();
        for order in 1..=max_order.clamp(1, MAX_ORDER) {
            let outcome =
                conditions(order).into_iter().try_for_each(|condition| system.add(condition, order));
            if outcome.is_err() {
                break;
            }
            let weights = system.solve(at_end.len());
            if weights.as_flattened().iter().any(|x| x.abs() > max_coefficient(order)) {
                break;
            }
            best = Self { order, weights };
        }
        // The result meets the same conditions at θ = 1, so moving the highest power to reach it keeps the order.
        for (weight, end) in best.weights.iter_mut().zip(at_end) {
            let gap = end - weight.iter().sum::<f64>();
            weight[best.order - 1] += gap;
        }
        best
    }

    /// The extension whose weights have these `coefficients` of θ, θ², …, as many as its order.
    pub(super) fn from_coefficients(coefficients: Rows) -> Self {
        let padded = |row: &&[f64]| std::array::from_fn(|k| row.get(k).copied().unwrap_or(0.0));
        Self {
            order: coefficients.first().map_or(1, |row| row.len()),
            weights: coefficients.iter().map(padded).collect(),
        }
    }

    /// The coefficient of θ^`power` in the weight of each vector.
    pub(super) fn coefficients(&self, power: usize) -> impl Iterator<Item = f64> {
        self.weights.iter().map(move |weight| weight[power - 1])
    }

    /// The weight of each vector at the fraction `theta` of a step.
    pub fn at(&self, theta: f64) -> impl Iterator<Item = f64> {
        self.weights
            .iter()
            .map(move |weight| weight.iter().rfold(0.0, |sum, coefficient| (sum + coefficient) * theta))
    }

    /// The derivative of each vector's weight with respect to `theta`.
    pub fn slopes_at(&self, theta: f64) -> impl Iterator<Item = f64> {
        self.weights.iter().map(move |weight| {
            weight
                .iter()
                .enumerate()
                .rfold(0.0, |sum, (k, coefficient)| sum * theta + (k + 1) as f64 * coefficient)
        })
    }

    /// The [`worst_fractions`] of an output from increments, which for a stiff component are exact at the `nodes`.
    pub(super) fn worst_fractions(&self, nodes: &[f64]) -> [f64; 2] {
        worst_fractions(|power| {
            move |theta| self.at(theta).zip(nodes).map(|(weight, c)| weight * c.powi(power)).sum()
        })
    }
}

/// An early and a late fraction of a step at which a dense output is farthest from a stiff component.
///
/// `output(p)(θ)` is what the output gives at θ for a stiff component that follows tᵖ. The fractions are those for the least
/// power that it misses.
pub(super) fn worst_fractions<F: Fn(f64) -> f64>(output: impl Fn(i32) -> F) -> [f64; 2] {
    let fractions: [f64; SEARCH_INTERVALS - 1] =
        std::array::from_fn(|k| (k + 1) as f64 / SEARCH_INTERVALS as f64);
    let errors_of = |power: i32| {
        let output = output(power);
        fractions.map(|theta| (output(theta) - theta.powi(power)).abs())
    };
    let is_missed = |errors: &[f64; _]| errors.iter().any(|&error| error > MIN_MISS);
    let errors = (1..=MAX_ORDER as i32).map(errors_of).find(is_missed).unwrap_or_else(|| errors_of(1));

    let first_late = fractions.partition_point(|&theta| theta < LATE_FRACTION);
    [0..first_late, first_late..fractions.len()].map(|candidates| {
        candidates.max_by(|&a, &b| errors[a].total_cmp(&errors[b])).map_or(LATE_FRACTION, |k| fractions[k])
    })
}
