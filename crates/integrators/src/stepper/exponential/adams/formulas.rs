//! The formulas of the Adams methods, for each number k of past values.

use std::sync::LazyLock;

use matfun::formulas::Term;
use tableau::adams;

use crate::method::MAX_ADAMS_ORDER;
use crate::stepper::exponential::evaluator::{Batch, Formula};

/// The index of a state among the inputs of a formula: u, or for the corrector the predicted state.
const STATE: usize = 0;
/// The index of a backward difference of N that ends at the end of the step.
const DIFFERENCE: usize = 1;
/// The index of N at the start of the step. The older values follow it.
const NEWEST: usize = 2;

/// The number of variants of [`AdamsFormula`], each of which is one group.
const GROUPS_PER_ORDER: usize = 6;

/// Each order has one batch for its steps, and one for their dense output.
const BATCHES_PER_ORDER: usize = 2;

/// The weight that the error within a step has in the estimate. It is below 1 because that error does not add up over the
/// steps, and because the dense output has one order more than the formula whose error is estimated.
const DENSE_ERROR_WEIGHT: f64 = 0.25;

/// The formulas for one number k of past values, in the order of their groups.
#[derive(Clone, Copy)]
pub(super) enum AdamsFormula {
    /// exp(hL) u + h Σ γⱼ ∇ʲN over j < k, from the past values alone.
    Predictor,
    /// The state plus h γₖ times the difference ∇ᵏN.
    Corrector,
    /// The error of the implicit formula of order k - 1, from the difference ∇ᵏ⁻¹N.
    LowerOrderError,
    /// The error of the implicit formula of order k, from the difference ∇ᵏN.
    Error,
    /// The error of the implicit formula of order k + 1, from the difference ∇ᵏ⁺¹N.
    HigherOrderError,
    /// The predictor and its correction in one formula, which can be evaluated within the step.
    Dense,
}

impl AdamsFormula {
    /// The number of this formula's group, for `k` past values.
    pub fn group(self, k: usize) -> usize {
        GROUPS_PER_ORDER * (k - 1) + self as usize
    }
}

/// The weights of φ₀, φ₁, … in a coefficient. The highest is that of the estimate for the order after the last.
type PhiWeights = [f64; MAX_ADAMS_ORDER + 2];

/// The functions γⱼ, which are the same for all problems.
static GAMMAS: LazyLock<[PhiWeights; MAX_ADAMS_ORDER + 1]> = LazyLock::new(|| {
    std::array::from_fn(|j| {
        let mut weights = PhiWeights::default();
        for term in adams::gamma(j as u8).terms() {
            weights[usize::from(term.k)] = term.weight;
        }
        weights
    })
});

/// The batches for every number of past values up to `max_order`.
pub(super) fn batches(max_order: usize) -> Vec<Batch> {
    // The weights of the past values in the predictor, the newest first. Each order adds γⱼ ∇ʲN to the one before.
    let mut weights = vec![PhiWeights::default(); max_order];
    let mut batches = Vec::with_capacity(BATCHES_PER_ORDER * max_order);
    for k in 1..=max_order {
        for (weight, factor) in weights.iter_mut().zip(adams::difference(k as u8 - 1)) {
            add_multiple(weight, factor, &GAMMAS[k - 1]);
        }
        batches.extend(batches_of_order(&weights[..k]));
    }
    batches
}

/// The batches for as many past values as the predictor has `weights`.
fn batches_of_order(weights: &[PhiWeights]) -> [Batch; BATCHES_PER_ORDER] {
    let k = weights.len();
    let predictor = predictor(weights);
    let correction: Formula = terms(&GAMMAS[k], DIFFERENCE).collect();
    let dense = [&correction[..], &predictor].concat();
    let mut corrector = correction;
    corrector.push(Term::new(1.0, 0, 0.0, STATE));

    let step_formulas = [predictor, corrector, error(k - 1), error(k), error(k + 1)];
    let step_batch: Batch = step_formulas.into_iter().map(|formula| vec![formula]).collect();
    let dense_batch: Batch = vec![vec![dense]];
    [step_batch, dense_batch]
}

/// The explicit formula whose past values have these `weights`.
///
/// The weights sum to γ₀. So the older values can act on their differences from the newest, where the large weights of high
/// orders cause less rounding.
fn predictor(weights: &[PhiWeights]) -> Formula {
    let mut formula = Formula::with_capacity(weights.len().pow(2) + 1);
    for (age, weight) in weights.iter().enumerate().skip(1) {
        formula.extend(terms(weight, NEWEST + age).map(|term| term.minus(NEWEST)));
    }
    formula.extend(terms(&GAMMAS[0], NEWEST));
    formula.push(Term::new(1.0, 0, 1.0, STATE));
    formula
}

/// The error of the implicit formula of order `j`, as a multiple of h ∇ʲN.
///
/// At the end of the step its weight is γⱼ - γⱼ₋₁. In a stiff component that vanishes, since the component follows N, which
/// is known there. Within the step, such a component is off by what the polynomial misses of N, times -1/λ. A term in
/// φ₁ - 2φ₂ adds that error: it is 0 at z = 0, and tends to 1/z.
fn error(j: usize) -> Formula {
    let mut weight = GAMMAS[j];
    if j > 0 {
        add_multiple(&mut weight, -1.0, &GAMMAS[j - 1]);
        // In the middle of the step, the polynomial misses this multiple of ∇ʲN.
        let interpolation_error: f64 = (0..j).map(|i| (i as f64 - 0.5).abs() / (i + 1) as f64).product();
        let stiff_filter = [0.0, 1.0, -2.0];
        add_multiple(&mut weight, DENSE_ERROR_WEIGHT * interpolation_error, &stiff_filter);
    }
    terms(&weight, DIFFERENCE).collect()
}

/// sum += `factor` `addend`.
fn add_multiple(sum: &mut PhiWeights, factor: f64, addend: &[f64]) {
    sum.iter_mut().zip(addend).for_each(|(sum, addend)| *sum += factor * addend);
}

/// The terms of h Σ wₖ φₖ(hL) v, where v is the input with the index `input`.
fn terms(weights: &PhiWeights, input: usize) -> impl Iterator<Item = Term> {
    let present = weights.iter().enumerate().filter(|&(_, &weight)| weight != 0.0);
    present.map(move |(k, &weight)| Term::new(weight, k as u8, 1.0, input).times_step(1))
}
