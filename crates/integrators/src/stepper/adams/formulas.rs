//! The formulas of the Adams methods, for each number k of past values.

use std::sync::LazyLock;

use matfun::Term;
use tableau::{PhiSum, adams};

use crate::method::MAX_ADAMS_ORDER;
use crate::stepper::phis::{Formula, terms};

/// The places of the inputs: a state, a backward difference of N, and then the past values from the newest.
const STATE: usize = 0;
const DIFFERENCE: usize = 1;
const NEWEST: usize = 2;

#[derive(Clone, Copy)]
pub(super) enum Part {
    Predictor,
    /// The predicted state plus h γₖ ∇ᵏN.
    Corrector,
    /// h (γⱼ - γⱼ₋₁) ∇ʲN, the error of the corrector through j values, for j = k - 1, k and k + 1.
    LowerError,
    Error,
    HigherError,
    Dense,
}

impl Part {
    pub fn group(self, k: usize) -> usize {
        6 * (k - 1) + self as usize
    }
}

static BATCHES: LazyLock<Vec<Vec<Vec<Formula>>>> =
    LazyLock::new(|| (1..MAX_ADAMS_ORDER as u8).flat_map(of_values).collect());

/// The batches for every k up to `most`.
pub(super) fn batches(most: usize) -> Vec<Vec<Vec<Formula>>> {
    BATCHES[..2 * most].to_vec()
}

fn of_values(k: u8) -> [Vec<Vec<Formula>>; 2] {
    let weights = adams::weights(k);
    let past = weights[1..]
        .iter()
        .zip(NEWEST + 1..)
        .flat_map(|(weight, input)| terms(weight, input))
        .map(|term| term.minus(NEWEST));
    let predictor: Formula =
        past.chain(terms(&adams::gamma(0), NEWEST)).chain([Term::new(1.0, 0, 1.0, STATE)]).collect();
    let correction: Formula = terms(&adams::gamma(k), DIFFERENCE).collect();
    let error = |j: u8| {
        terms(&(adams::gamma(j) - j.checked_sub(1).map_or_else(PhiSum::default, adams::gamma)), DIFFERENCE)
            .collect()
    };
    let dense = [&correction[..], &predictor].concat();
    let step = [
        predictor,
        [correction, vec![Term::new(1.0, 0, 0.0, STATE)]].concat(),
        error(k - 1),
        error(k),
        error(k + 1),
    ];
    [step.map(|formula| vec![formula]).into(), vec![vec![dense]]]
}
