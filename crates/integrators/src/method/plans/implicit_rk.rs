//! Fully implicit tableaus, with what Newton's iteration and the collocation polynomial need of them.

use linops::Complex64;
use linops::by_length;
use tableau::ButcherTableau;

use super::decoupling::{Decoupling, invert};
use super::{Rows, to_vectors, unit_vector};

/// Nodes closer than this count as one, since a polynomial through both would amplify the errors of their stages.
const MIN_NODE_DISTANCE: f64 = 1e-4;

/// The fractions of a step at which the dense output is checked if no node lies inside the step.
const DEFAULT_WORST_FRACTIONS: [f64; 2] = [0.25, 0.75];

/// A fully implicit method. Its stepper solves for the increments: each stage less the start of the step.
#[derive(Debug)]
pub(crate) struct ImplicitPlan {
    pub c: Vec<f64>,
    pub b: Vec<f64>,
    pub decoupling: Decoupling,
    /// T and T⁻¹ of the decoupling, row after row.
    pub from_eigenbasis: Vec<f64>,
    pub to_eigenbasis: Vec<f64>,
    /// T⁻¹A, row after row. It takes the slopes of the stages to the decoupled equations.
    pub slopes: Vec<f64>,
    /// bᵀA⁻¹, which gives the result from the increments with no more evaluations. A singular A may have none.
    pub result: Option<Vec<f64>>,
    /// The stages that the dense output interpolates: those with distinct nodes other than 0.
    pub nodes: Vec<InterpolationNode>,
    /// For the embedded estimate of Radau IIA: the index of a positive eigenvalue, and the weights of the increments in
    /// the slope of the collocation polynomial at the start of the step.
    pub estimate: Option<(usize, Vec<f64>)>,
    /// An early and a late fraction of a step at which the dense output is worst.
    pub worst_fractions: [f64; 2],
    /// The [`output_weights`](Self::output_weights) at those fractions, where every step is checked.
    pub worst_weights: [Vec<f64>; 2],
    /// The [weights](Self::lagrange) at the end of the step.
    at_end: Vec<f64>,
    pub stiffly_accurate: bool,
    takes_singular_mass: bool,
    pub stiff_order: usize,
}

/// A stage that the dense output interpolates.
#[derive(Clone, Copy, Debug)]
pub(crate) struct InterpolationNode {
    stage: usize,
    /// The node c of the stage.
    position: f64,
    /// The barycentric weight: the factor that makes the stage's Lagrange polynomial 1 at its node.
    weight: f64,
}

/// A Radau IIA method with its [`Decoupling`].
pub(crate) struct RadauTable {
    pub c: &'static [f64],
    /// The matrix A, whose last row is b.
    pub a: Rows,
    pub eigenvalues: &'static [Complex64],
    pub transform: Rows,
    pub inverse: Rows,
}

/// What a plan needs to know of a tableau beside its coefficients.
struct Properties {
    /// bᵀA⁻¹, if there is such a vector.
    result: Option<Vec<f64>>,
    stiffly_accurate: bool,
    has_regular_matrix: bool,
    /// Whether the stage order is the number of stages, as in collocation.
    has_full_stage_order: bool,
    stiff_order: usize,
}

impl ImplicitPlan {
    /// The form for stepping of a `tableau`, unless its stages cannot be decoupled.
    pub fn new(tableau: &ButcherTableau) -> Option<Self> {
        let stages = tableau.stages();
        let decoupling = Decoupling::new(tableau.a())?;
        let inverse = invert(tableau.a());
        let stiffly_accurate = tableau.is_stiffly_accurate();
        let result = if stiffly_accurate {
            Some(unit_vector(stages, stages - 1))
        } else {
            inverse.as_ref().map(|inverse| times_matrix(tableau.b(), inverse))
        };
        let properties = Properties {
            result,
            stiffly_accurate,
            has_regular_matrix: inverse.is_some(),
            has_full_stage_order: tableau.stage_order() >= stages,
            stiff_order: tableau.weak_stage_order().max(1),
        };
        Some(Self::assemble(tableau.a(), tableau.b(), tableau.c(), decoupling, properties))
    }

    /// The form for stepping of the Radau IIA method in a `table`.
    pub fn radau(table: &RadauTable) -> Self {
        let stages = table.c.len();
        let decoupling = Decoupling {
            eigenvalues: table.eigenvalues.to_vec(),
            transform: to_vectors(table.transform),
            inverse: to_vectors(table.inverse),
        };
        let properties = Properties {
            result: Some(unit_vector(stages, stages - 1)),
            stiffly_accurate: true,
            has_regular_matrix: true,
            has_full_stage_order: true,
            stiff_order: stages,
        };
        Self::assemble(&to_vectors(table.a), table.a[stages - 1], table.c, decoupling, properties)
    }

    fn assemble(
        a: &[Vec<f64>],
        b: &[f64],
        c: &[f64],
        decoupling: Decoupling,
        properties: Properties,
    ) -> Self {
        let Properties { result, stiffly_accurate, stiff_order, .. } = properties;
        let stages = c.len();
        let nodes = interpolation_nodes(c);
        let is_like_radau = stiffly_accurate && nodes.len() == stages && properties.has_full_stage_order;
        let estimate = match decoupling.positive_eigenvalue() {
            Some(index) if is_like_radau => Some((index, initial_slope_weights(&nodes, c))),
            _ => None,
        };
        let mut plan = Self {
            c: c.to_vec(),
            b: b.to_vec(),
            from_eigenbasis: decoupling.transform.concat(),
            to_eigenbasis: decoupling.inverse.concat(),
            slopes: decoupling.inverse.iter().flat_map(|row| times_matrix(row, a)).collect(),
            decoupling,
            result,
            nodes,
            estimate,
            worst_fractions: middles_of_gaps(c),
            worst_weights: Default::default(),
            at_end: Vec::new(),
            stiffly_accurate,
            takes_singular_mass: stiffly_accurate && properties.has_regular_matrix,
            stiff_order,
        };
        let mut at_end = vec![0.0; stages];
        plan.lagrange(1.0, &mut at_end);
        plan.at_end = at_end;
        plan.worst_weights = plan.worst_fractions.map(|theta| {
            let mut weights = vec![0.0; 2 * stages];
            plan.output_weights(theta, &mut weights);
            weights
        });
        plan
    }

    /// Whether the stages need no M⁻¹, and the result meets the constraints.
    pub fn takes_singular_mass(&self) -> bool {
        self.takes_singular_mass
    }

    /// The index of the eigenvalue whose factors filter a defect: a positive one, or else a complex one.
    pub fn filter_slot(&self) -> usize {
        let complex_eigenvalue =
            || self.decoupling.eigenvalues.iter().position(|eigenvalue| eigenvalue.im != 0.0);
        self.decoupling.positive_eigenvalue().or_else(complex_eigenvalue).unwrap_or(0)
    }

    /// Whether the method has an embedded estimate.
    pub fn estimates_error(&self) -> bool {
        self.estimate.is_some()
    }

    /// Writes the `weights` of the increments in the polynomial through them and through 0, at `theta`. Those of stages
    /// that it does not interpolate are left as they are.
    ///
    /// A weight is the product of the factors θ - cⱼ before its node and of those after it, so two sweeps give all.
    #[inline(always)]
    pub fn lagrange(&self, theta: f64, weights: &mut [f64]) {
        let nodes = &self.nodes[..];
        by_length!(nodes.len(), COUNT => lagrange(&nodes[..COUNT], theta, weights), lagrange(nodes, theta, weights); 3 5)
    }

    /// Writes the `weights` of the increments in the dense output at `theta`, and after them those in its derivative by θ.
    ///
    /// The output is u + θ (u⁺ - u) plus this combination, which vanishes at both ends. So if the polynomial does not end at
    /// the result, the difference is spread linearly over the step.
    pub fn output_weights(&self, theta: f64, weights: &mut [f64]) {
        let (values, slopes) = weights.split_at_mut(self.c.len());
        let mut before = Product { value: theta, slope: 1.0 };
        for node in &self.nodes {
            values[node.stage] = node.weight * before.value;
            slopes[node.stage] = node.weight * before.slope;
            before = before.times(theta - node.position);
        }
        let mut after = Product { value: 1.0, slope: 0.0 };
        for &InterpolationNode { stage, position, .. } in self.nodes.iter().rev() {
            let at_end = self.at_end[stage];
            slopes[stage] = slopes[stage] * after.value + values[stage] * after.slope - at_end;
            values[stage] = values[stage] * after.value - theta * at_end;
            after = after.times(theta - position);
        }
    }
}

/// [`ImplicitPlan::lagrange`] for these `nodes`. It is inlined, so that a constant number of them unrolls its loops.
#[inline(always)]
fn lagrange(nodes: &[InterpolationNode], theta: f64, weights: &mut [f64]) {
    let mut before = theta;
    for node in nodes {
        weights[node.stage] = node.weight * before;
        before *= theta - node.position;
    }
    let mut after = 1.0;
    for node in nodes.iter().rev() {
        weights[node.stage] *= after;
        after *= theta - node.position;
    }
}

/// A product of factors θ - cⱼ, and its derivative with respect to θ.
#[derive(Clone, Copy)]
struct Product {
    value: f64,
    slope: f64,
}

impl Product {
    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        Self { value: self.value * factor, slope: self.slope * factor + self.value }
    }
}

/// xᵀA, for the square matrix with these `rows`.
fn times_matrix(x: &[f64], rows: &[Vec<f64>]) -> Vec<f64> {
    (0..rows.len()).map(|j| x.iter().zip(rows).map(|(x, row)| x * row[j]).sum()).collect()
}

/// The stages whose nodes `c` differ from 0. Of several at one node, the last is taken.
fn interpolation_nodes(c: &[f64]) -> Vec<InterpolationNode> {
    let is_distinct =
        |&i: &usize| c[i + 1..].iter().chain(&[0.0]).all(|other| (c[i] - other).abs() > MIN_NODE_DISTANCE);
    let stages: Vec<usize> = (0..c.len()).filter(is_distinct).collect();
    let node = |&stage: &usize| {
        let others = stages.iter().filter(|&&other| other != stage);
        let distances: f64 = others.map(|&other| c[stage] - c[other]).product();
        InterpolationNode { stage, position: c[stage], weight: 1.0 / (c[stage] * distances) }
    };
    stages.iter().map(node).collect()
}

/// The slope at θ = 0 of the Lagrange polynomial of each of the `nodes`.
fn initial_slope_weights(nodes: &[InterpolationNode], c: &[f64]) -> Vec<f64> {
    let slope = |node: &InterpolationNode| {
        let others = nodes.iter().filter(|other| other.stage != node.stage);
        node.weight * others.map(|other| -c[other.stage]).product::<f64>()
    };
    nodes.iter().map(slope).collect()
}

/// A stretch of a step between two neighbouring nodes or ends.
struct Gap {
    start: f64,
    width: f64,
}

/// The middle of the widest gap before the last, and that of the last gap, between the `nodes` and the ends of the step.
fn middles_of_gaps(nodes: &[f64]) -> [f64; 2] {
    let mut points: Vec<f64> = nodes.iter().map(|c| c.clamp(0.0, 1.0)).chain([0.0, 1.0]).collect();
    points.sort_by(f64::total_cmp);
    let mut gaps: Vec<Gap> =
        points.windows(2).map(|pair| Gap { start: pair[0], width: pair[1] - pair[0] }).collect();
    gaps.retain(|gap| gap.width > MIN_NODE_DISTANCE);

    let last = gaps.pop();
    let widest = gaps.into_iter().max_by(|a, b| a.width.total_cmp(&b.width));
    match (widest, last) {
        (Some(widest), Some(last)) => [widest, last].map(|gap| gap.start + gap.width / 2.0),
        _ => DEFAULT_WORST_FRACTIONS,
    }
}
