//! Which entries of f depend on a group of unknowns.
//!
//! An entry that depends on none of them is computed from the same numbers, and stays the same to the bit. So the answer
//! needs no threshold, and does not depend on the units.

use std::sync::Arc;

use linops::{Buffer, Scalar};

use super::Setback;
use crate::Problem;
use crate::jacobian::{JacobianProduct, Linearisation, MIN_SCALE, VectorNorm, Weights};
use crate::system::System;

/// The moves that are tried in turn, relative to the size of an unknown. The first is large enough for weak couplings to
/// show, and goes towards zero, which keeps a fraction between 0 and 1. The others are like those of a difference.
const RELATIVE_MOVES: [f64; 3] = [-1e-4, 1e-7, -1e-7];

/// An unknown within this many moves of zero goes upwards. It is moved twice, each time by up to two moves.
const MIN_MOVES_FROM_ZERO: f64 = 8.0;

/// Moves unknowns from the state at which a Jacobian is taken.
pub(crate) struct Probe<'p, 'a, T> {
    jacobian: &'p JacobianProduct<'p, 'a, T>,
    /// The move of each unknown.
    moves: &'p [T],
    /// The moves of one probe. It is zero between probes.
    direction: Buffer<T>,
    change: Buffer<T>,
}

impl<'p, 'a, T: Scalar> Probe<'p, 'a, T> {
    pub(super) fn new(jacobian: &'p JacobianProduct<'p, 'a, T>, moves: &'p [T]) -> Self {
        Self { jacobian, moves, direction: Buffer::zeros(moves.len()), change: Buffer::zeros(moves.len()) }
    }

    pub fn dim(&self) -> usize {
        self.moves.len()
    }

    /// The change of f when these `unknowns` move. It is zero in the rows that depend on none of them.
    pub(super) fn change(&mut self, unknowns: impl Iterator<Item = usize> + Clone) -> Result<&[T], Setback> {
        unknowns.clone().for_each(|j| self.direction[j] = self.moves[j]);
        self.jacobian.combine_with_increment(Weights::JACOBIAN, 1.0, &self.direction, &mut self.change);
        unknowns.for_each(|j| self.direction[j] = T::zero());
        if self.jacobian.problem.space.is_finite(&self.change) {
            Ok(&self.change)
        } else {
            Err(Setback::OutOfDomain)
        }
    }

    /// The rows in which the column `j` has entries.
    pub(super) fn column(&mut self, j: usize) -> Result<impl Iterator<Item = usize>, Setback> {
        let change = self.change(std::iter::once(j))?;
        Ok(change.iter().enumerate().filter(|(_, change)| !change.is_zero()).map(|(i, _)| i))
    }
}

/// Runs `search` at an irregular state near `u`, where entries show that vanish at a start of zeros or of equal values.
/// Its evaluations of f are added to `evaluations`.
pub(crate) fn probe_near<'a, T: Scalar, R>(
    system: &System<'a, T>,
    problem: &'a Problem<'a, T>,
    (t, u): (f64, &[T]),
    evaluations: &mut u64,
    search: impl Fn(&mut Probe<'_, '_, T>) -> Result<R, Setback>,
) -> Result<R, Setback> {
    for relative in RELATIVE_MOVES {
        let mut rng = fastrand::Rng::with_seed(0);
        let mut state = irregular_moves(system, u, relative, &mut rng);
        state.iter_mut().zip(u).for_each(|(moved, &unknown)| *moved += unknown);
        let moves = irregular_moves(system, u, relative, &mut rng);

        let mut linearisation = Linearisation::new(system);
        // The solution need never come to this state, so no failure here may end the run.
        linearisation.recovery = Arc::default();
        let outcome = match linearisation.update(problem, t, &state) {
            Ok(()) => {
                search(&mut Probe::new(&linearisation.product(problem, t, &state, VectorNorm::Any), &moves))
            }
            Err(_) => Err(Setback::OutOfDomain),
        };
        *evaluations += linearisation.evaluations.into_inner();
        if !matches!(outcome, Err(Setback::OutOfDomain)) {
            return outcome;
        }
    }
    Err(Setback::OutOfDomain)
}

/// For each unknown, a move of once or twice this `relative` size. One near zero goes upwards, so no sign turns negative.
fn irregular_moves<T: Scalar>(
    system: &System<'_, T>,
    u: &[T],
    relative: f64,
    rng: &mut fastrand::Rng,
) -> Vec<T> {
    let largest = Some(system.space.max_abs(u)).filter(|&largest| largest > MIN_SCALE);
    let entries_per_atol = (u.len() / system.atol.len().max(1)).max(1);
    let mut moves = Vec::with_capacity(u.len());
    for (unknowns, &atol) in u.chunks(entries_per_atol).zip(&system.atol) {
        // The size below which the tolerance is absolute is that of an unknown which has none of its own.
        let typical = if atol > MIN_SCALE { system.size_for(atol) } else { f64::INFINITY };
        let least_move = relative.abs() * typical.min(largest.unwrap_or(1.0));
        moves.extend(unknowns.iter().map(|&unknown| {
            let size = unknown.modulus();
            let factor = T::from_parts(1.0 + rng.f64(), if T::COMPLEX { rng.f64() } else { 0.0 });
            if size <= MIN_MOVES_FROM_ZERO * least_move {
                return factor * least_move;
            }
            unknown / size * factor * (relative.abs() * size).max(least_move).copysign(relative)
        }));
    }
    moves
}
