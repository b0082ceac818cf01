//! The solution at all times, as polynomials fitted to each step's dense output.
//!
//! A dense output may be anything, such as a stiff exponential, so a step is cut into as many pieces as it takes.

use linops::{Scalar, Space};

use crate::system::System;
use crate::{Error, sums};

/// The Chebyshev points of [0, 1] for degree 5, and their barycentric weights.
const NODES: [f64; 6] = [
    0.0,
    0.095_491_502_812_526_3,
    0.345_491_502_812_526_3,
    0.654_508_497_187_473_7,
    0.904_508_497_187_473_7,
    1.0,
];
const WEIGHTS: [f64; 6] = [0.5, -1.0, 1.0, -1.0, 1.0, -0.5];

/// Where a fit is checked: in the middle, and where a stiff component falls.
const CHECKS: [f64; 2] = [0.5, 0.03];

/// The pieces of one step.
const MOST_PIECES: usize = 100_000;

/// Writes the state at a time.
pub(crate) type Dense<'d, T> = dyn FnMut(f64, &mut [T]) -> Result<(), Error> + 'd;

#[derive(Clone, Debug)]
pub(crate) struct Continuous<T> {
    /// The ends of the pieces, from the start of the run.
    ends: Vec<f64>,
    /// For each piece, the states at its nodes.
    states: Vec<Vec<T>>,
    space: Space,
    atol: Vec<f64>,
    rtol: f64,
}

fn evaluate<T: Scalar>(states: &[T], theta: f64, out: &mut [T]) {
    let weights = match NODES.iter().position(|&node| (theta - node).abs() < 1e-100) {
        Some(node) => std::array::from_fn(|k| f64::from(k == node)),
        None => std::array::from_fn::<_, 6, _>(|k| WEIGHTS[k] / (theta - NODES[k])),
    };
    sums::update(out, 0.0, sums::weighted(1.0 / weights.iter().sum::<f64>(), &weights, states, out.len()));
}

impl<T: Scalar> Continuous<T> {
    pub fn new(system: &System<'_, T>, start: f64) -> Self {
        let (space, atol) = (system.space.clone(), system.atol.clone());
        Self { ends: vec![start], states: Vec::new(), space, atol, rtol: system.rtol.max(1e-13) }
    }

    pub fn span(&self) -> [f64; 2] {
        [self.ends[0], self.ends[self.states.len()]]
    }

    /// Goes on to the time `to`.
    pub fn extend(&mut self, to: f64, dense: &mut Dense<'_, T>) -> Result<(), Error> {
        let (n, first) = (self.space.dim(), self.states.len());
        let [mut start, mut end, mut exact, mut error] = std::array::from_fn(|_| vec![T::zero(); n]);
        dense(self.ends[first], &mut start)?;
        dense(to, &mut end)?;
        let mut pending = vec![to];
        while let Some(&b) = pending.last() {
            let (a, mut states) = (self.span()[1], vec![T::zero(); NODES.len() * n]);
            let time = |theta: f64| if theta == 1.0 { b } else { a + theta * (b - a) };
            (0..NODES.len()).try_for_each(|k| dense(time(NODES[k]), &mut states[k * n..][..n]))?;
            let mut fits = true;
            for theta in CHECKS {
                dense(time(theta), &mut exact)?;
                evaluate(&states, theta, &mut error);
                sums::update(&mut error, 1.0, [(-1.0, &exact[..])]);
                sums::update(&mut exact, 1.0, [(1.0, &end[..])]);
                fits &= self.space.weighted_rms(&error, [&start, &exact], &self.atol, self.rtol) <= 1.0;
            }
            // The rounding of the time limits how short a piece is of any use.
            if fits || (b - a).abs() <= 1e3 * f64::EPSILON * a.abs().max(1e-6 * to.abs()) {
                linops::Error::check_memory::<T>(
                    states.len() * self.states.len() / 4,
                    "the continuous solution",
                )?;
                self.ends.extend(pending.pop());
                self.states.push(states);
            } else if self.states.len() - first > MOST_PIECES {
                return Err(Error::Setting(format!(
                    "the solution oscillates too fast at t = {a} to be kept at all times; use `output_times`"
                )));
            } else {
                pending.push(time(0.5));
            }
        }
        Ok(())
    }

    /// The state at a `time` from the start up to, but not at, the end.
    pub fn at(&self, time: f64) -> Vec<T> {
        let [start, end] = self.span();
        let piece = self.ends[1..self.states.len()]
            .partition_point(|&end_of_piece| (time - end_of_piece) * (end - start).signum() >= 0.0);
        let mut state = vec![T::zero(); self.space.dim()];
        evaluate(
            &self.states[piece],
            (time - self.ends[piece]) / (self.ends[piece + 1] - self.ends[piece]),
            &mut state,
        );
        state
    }
}
