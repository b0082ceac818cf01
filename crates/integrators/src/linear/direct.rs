//! Solving with M - γJ where the entries of both are stored.
//!
//! Small and medium systems are solved very often, so their factors read the real entries in place, and make none of an
//! [`AdaptiveSolver`]'s copies and checks. That one takes the large systems, and the methods that the user names.

use std::sync::Arc;

use linops::internal::dense::Lu;
use linops::internal::elimination::{Analysis, Breakdown, PatternLu};
use linops::solvers::choice::{self, AdaptiveSolver};
use linops::solvers::{LinearMethod, Pencil};
use linops::{Buffer, Error, Scalar, Sparse};

use super::slot::{Request, SetupState, slot_of};
use super::stored::{Stored, StoredPair};
use crate::Statistics;

/// The factorisations for a γ of the type `S`.
#[derive(Default)]
pub(super) struct Direct<S: Scalar> {
    slots: Vec<Slot<S>>,
    /// The entries of M - γJ on a pattern.
    entries: Buffer<S>,
    /// M and J in the form that an `AdaptiveSolver` takes. They are made by its first solve with a Jacobian.
    operators: Option<SparsePair<S>>,
    /// Whether pivots off the diagonal have filled the factors of the analysis, which then are not tried again.
    has_filled: bool,
}

/// The factors for one γ.
#[derive(Default)]
struct Slot<S: Scalar> {
    state: SetupState<S>,
    factors: Factors<S>,
}

#[derive(Default)]
enum Factors<S: Scalar> {
    #[default]
    Absent,
    Dense(Lu<S>),
    OnPattern(PatternLu<S>),
    General(Box<AdaptiveSolver<S>>),
}

struct SparsePair<S: Scalar> {
    jacobian: Sparse<S>,
    mass: Option<Sparse<S>>,
}

impl<S: Scalar> Direct<S> {
    /// Makes the next solve set up anew, as it must when the Jacobian has changed.
    #[inline]
    pub fn forget_setups(&mut self) {
        if self.operators.is_some() {
            self.operators = None;
        }
        self.slots.iter_mut().for_each(|slot| slot.state.forget());
    }

    /// Overwrites `x` with (M - γJ)⁻¹ x if the `slot` holds small or medium factors for `gamma`, and returns whether it does.
    #[inline(always)]
    pub fn try_substitute(&mut self, slot: usize, gamma: S, x: &mut [S]) -> bool {
        match self
            .slots
            .get_mut(slot)
            .filter(|slot| slot.state.holds_for(gamma))
            .map(|slot| &mut slot.factors)
        {
            Some(Factors::Dense(factors)) => factors.solve(x),
            Some(Factors::OnPattern(factors)) => factors.solve(x),
            _ => return false,
        }
        true
    }

    /// Overwrites `x` with (M - γJ)⁻¹ x, where [`try_substitute`](Self::try_substitute) could not. It returns the method that
    /// did so. The user has asked for `requested`.
    pub fn solve(
        &mut self,
        stored: &StoredPair,
        requested: LinearMethod,
        request: Request<S>,
        x: &mut [S],
        statistics: &mut Statistics,
    ) -> Result<LinearMethod, Error> {
        let Request { gamma, tolerance, .. } = request;
        let Slot { state, factors } = slot_of(&mut self.slots, request.slot);
        if let Stored::Dense { dim, .. } = stored.jacobian {
            state.ensure(gamma, statistics, || factors.factorise_dense(stored, dim, gamma))?;
            self.try_substitute(request.slot, gamma, x);
            return Ok(LinearMethod::DenseLu);
        }
        if let Some(analysis) =
            stored.analysis.as_ref().filter(|analysis| !analysis.is_large() && !self.has_filled)
        {
            let entries = self.entries.at_least(analysis.pattern().stored());
            assemble(stored, gamma, entries, analysis.diagonal().iter().map(|&position| position as usize));
            match state.ensure(gamma, statistics, || factors.factorise_on_pattern(analysis, entries)) {
                Ok(()) => {
                    self.try_substitute(request.slot, gamma, x);
                    return Ok(analysis.method());
                }
                Err(Breakdown::Singular) => return Err(Error::Singular),
                Err(Breakdown::Fill) => self.has_filled = true,
            }
        }

        let operators = match &mut self.operators {
            Some(operators) => operators,
            missing => missing.insert(SparsePair::new(stored)?),
        };
        let mut pencil = Pencil::new(&operators.jacobian, gamma);
        if let Some(mass) = &operators.mass {
            pencil = pencil.with_mass(mass);
        }
        let solver = factors.general(requested);
        state.solve(solver, &pencil, tolerance, x, statistics)?;
        Ok(solver.method())
    }
}

impl<S: Scalar> Factors<S> {
    #[inline]
    fn factorise_dense(&mut self, stored: &StoredPair, dim: usize, gamma: S) -> Result<(), Error> {
        let Self::Dense(factors) = self else {
            *self = Self::Dense(Lu::default());
            return self.factorise_dense(stored, dim, gamma);
        };
        factors.factorise(dim, |entries| assemble(stored, gamma, entries, (0..dim).map(|i| i * (dim + 1))))
    }

    fn factorise_on_pattern(&mut self, analysis: &Arc<Analysis>, entries: &[S]) -> Result<(), Breakdown> {
        match self {
            Self::OnPattern(factors) if Arc::ptr_eq(factors.analysis(), analysis) => {
                factors.factorise(entries)
            }
            _ => {
                *self = Self::OnPattern(PatternLu::new(analysis.clone()));
                self.factorise_on_pattern(analysis, entries)
            }
        }
    }

    fn general(&mut self, requested: LinearMethod) -> &mut AdaptiveSolver<S> {
        match self {
            Self::General(solver) => solver,
            _ => {
                *self = Self::General(Box::new(choice::sparse_solver(requested)));
                self.general(requested)
            }
        }
    }
}

/// Writes the `entries` of M - γJ in the order in which J is stored. Those on the `diagonal` are at these positions.
#[inline]
fn assemble<S: Scalar>(
    stored: &StoredPair,
    gamma: S,
    entries: &mut [S],
    diagonal: impl Iterator<Item = usize>,
) {
    entries.iter_mut().zip(stored.jacobian.values()).for_each(|(entry, &j)| *entry = -gamma * j);
    match &stored.mass {
        Some(mass) => entries.iter_mut().zip(mass.values()).for_each(|(entry, &m)| *entry += S::from(m)),
        None => diagonal.for_each(|position| entries[position] += S::one()),
    }
}

impl<S: Scalar> SparsePair<S> {
    /// The zeros of J are kept, so that its pattern stays the same.
    fn new(stored: &StoredPair) -> Result<Self, Error> {
        let jacobian = stored.jacobian.to_sparse(|_| true)?;
        let mass = stored.mass.as_ref().map(|mass| mass.to_sparse(|value| value != 0.0)).transpose()?;
        Ok(Self { jacobian, mass })
    }
}
