//! Fully implicit tableaus.

use smallvec::SmallVec;
use tableau::ButcherTableau;

use super::decoupling::{Decoupling, invert};

type Weights = SmallVec<[f64; 8]>;

#[derive(Debug)]
pub(crate) struct ImplicitPlan {
    pub c: Vec<f64>,
    pub b: Vec<f64>,
    pub decoupling: Decoupling,
    /// T⁻¹A.
    pub slopes: Vec<Vec<f64>>,
    /// bᵀA⁻¹, which gives the result from the stages with no more evaluations.
    pub result: Option<Vec<f64>>,
    /// The stages with distinct nodes other than 0, and the factors of their Lagrange polynomials.
    pub nodes: Vec<(usize, f64)>,
    /// The place of a real eigenvalue, and the slope at 0 of the polynomial through the stages.
    pub estimate: Option<(usize, Vec<f64>)>,
    pub takes_singular_mass: bool,
    pub stiff_order: usize,
}

impl ImplicitPlan {
    pub fn new(tableau: &ButcherTableau) -> Option<Self> {
        let (a, c, s) = (tableau.a(), tableau.c(), tableau.stages());
        let decoupling = Decoupling::new(a)?;
        let times = |row: &[f64], matrix: &[Vec<f64>]| {
            (0..s).map(|j| (0..s).map(|k| row[k] * matrix[k][j]).sum()).collect::<Vec<f64>>()
        };
        let stiffly_accurate = tableau.is_stiffly_accurate();
        let last = || (0..s).map(|i| f64::from(i + 1 == s)).collect();
        let result =
            stiffly_accurate.then(last).or_else(|| invert(a).map(|inverse| times(tableau.b(), &inverse)));
        let distinct: Vec<usize> = (0..s)
            .filter(|&i| c[i + 1..].iter().chain(&[0.0]).all(|other| (c[i] - other).abs() > 1e-4))
            .collect();
        let product =
            |i: usize, x: f64| distinct.iter().filter(|&&j| j != i).map(|&j| x - c[j]).product::<f64>();
        let nodes: Vec<(usize, f64)> =
            distinct.iter().map(|&i| (i, 1.0 / (c[i] * product(i, c[i])))).collect();
        let collocates = stiffly_accurate && nodes.len() == s && tableau.stage_order() >= s;
        let real = decoupling.eigenvalues.iter().position(|lambda| lambda.im == 0.0 && lambda.re > 0.0);
        let estimate = real
            .filter(|_| collocates)
            .map(|slot| (slot, nodes.iter().map(|&(i, factor)| factor * product(i, 0.0)).collect()));
        let slopes = decoupling.inverse.iter().map(|row| times(row, a)).collect();
        Some(Self {
            c: c.to_vec(),
            b: tableau.b().to_vec(),
            decoupling,
            slopes,
            result,
            nodes,
            estimate,
            takes_singular_mass: stiffly_accurate && invert(a).is_some(),
            stiff_order: tableau.weak_stage_order().max(1),
        })
    }

    pub fn takes_singular_mass(&self) -> bool {
        self.takes_singular_mass
    }

    pub fn estimates_error(&self) -> bool {
        self.estimate.is_some()
    }

    /// The weights of the increments in the polynomial through them and through 0, at `theta`.
    pub fn lagrange(&self, theta: f64) -> Weights {
        let mut all: Weights = SmallVec::from_buf([0.0; 8]);
        all.resize(self.c.len(), 0.0);
        let weights = &mut all[..];
        let (mut before, mut after) = (theta, 1.0);
        for &(i, factor) in &self.nodes {
            weights[i] = factor * before;
            before *= theta - self.c[i];
        }
        for &(i, _) in self.nodes.iter().rev() {
            weights[i] *= after;
            after *= theta - self.c[i];
        }
        all
    }
}
