//! A problem as one run sees it.
//!
//! A [`Problem`] holds no state, so all that belongs to a run is here: the tolerances, the count of
//! evaluations, and the basis in which the run takes place. Steppers see only *working vectors*. These are the state's
//! values, or its modes where a transform diagonalises the linear part.
//!
//! - [`parts`] evaluates the right-hand side, or the [`Part`] of it that a stepper asks for.
//! - [`basis`] chooses the working basis, and converts to and from it.
//! - [`mass`] multiplies and divides by the mass matrix, and [`frozen_mass`] holds a varying one still.
//! - [`norm`] measures errors in units of the tolerance, with the weights of [`index`] for higher indices.
//! - [`window`] keeps evaluations within the time span, and on one side of each jump.
//! - [`structure`] keeps what is found of the Jacobian's pattern.
//! - [`interval`] is the step that all layers pass to each other.

mod basis;
mod frozen_mass;
mod index;
mod interval;
mod mass;
mod norm;
mod parts;
mod structure;
mod window;

use std::sync::{Arc, Mutex};

pub(crate) use basis::eigenbasis;
pub(crate) use frozen_mass::FrozenMass;
use index::IndexWeights;
pub(crate) use interval::Interval;
use linops::solvers::LinearMethod;
use linops::{Buffer, Entries, Inverse, Scalar, Space, Transform};
use matfun::Backend;
pub(crate) use norm::Norm;
pub(crate) use parts::Part;
pub(crate) use structure::{Findings, KnownPattern, KnownStructure};
pub(crate) use window::{TimeRange, TimeWindow};

use crate::problem::{FailureRecovery, Linear};
use crate::settings::{Settings, min_and_max};
use crate::{Error, Method, Problem};

/// An `rtol` below this, the default, does not make the unknowns larger.
const MIN_RTOL_FOR_SIZES: f64 = 1e-6;

/// Once f has failed, entries that are negative by up to this many absolute tolerances count as zero. The tolerance bounds
/// a mean over the entries, so single ones may be off by more.
const CLIPPING_MARGIN: f64 = 100.0;

/// The error that the inner iterations of a step may leave, in the 2-norm of working vectors.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Accuracy {
    pub relative: f64,
    pub absolute: f64,
}

/// The equation M u' = f(t, u) in the working basis of one run, with that run's tolerances.
pub(crate) struct System<'a, T> {
    pub problem: &'a Problem<'a, T>,
    /// The problem's space, through which every sum over a state goes.
    pub space: Space,
    /// The back end for φ functions that the user asked for.
    pub backend: Backend,
    /// The solver for M - γJ that the user asked for.
    pub linear_solver: LinearMethod,
    /// The eigenvalues of the linear part, if the run is in its eigenbasis.
    pub eigenvalues: Option<&'a Entries>,
    /// The transform from values to working vectors, unless they are the same.
    pub transform: Option<&'a dyn Transform<T>>,
    /// M⁻¹, unless M is the identity, is singular or varies.
    pub mass: Option<Inverse<'a, T>>,
    /// An estimate of ‖M‖.
    pub mass_size: f64,
    /// A varying M, where it was last needed, and whether it is singular at the start of the run.
    frozen_mass: Option<FrozenMass<'a, T>>,
    is_mass_singular: bool,
    /// u' where the state was last moved onto the constraints. It is empty before that.
    consistent_velocity: Mutex<Vec<T>>,
    /// None unless an index above 1 is declared.
    pub index_weights: Option<IndexWeights<'a, T>>,
    /// One absolute tolerance, or one for each component or entry.
    pub atol: Vec<f64>,
    /// The smallest absolute tolerance of all processes.
    pub min_atol: f64,
    /// The largest absolute tolerance of all processes.
    pub max_atol: f64,
    pub rtol: f64,
    /// The times at which the present step may evaluate f.
    pub window: TimeWindow,
    /// The number of the step being attempted. Its time cannot identify it, as a step may be below the time's rounding.
    pub step_number: u64,
    /// Remembers the failures of the user's closures. Jacobians by differences share it.
    pub recovery: Arc<FailureRecovery<T>>,
    /// The structure of the Jacobian, as far as it has been found. All steppers of a run share it.
    pub structure: Arc<KnownStructure>,
    pub accuracy: Accuracy,
    /// The calls of the user's right-hand side that went through this system.
    pub evaluations: u64,
    /// Whether f is known not to depend on t, on any process.
    pub is_autonomous: bool,
    /// Whether N is known not to depend on t, on any process. The forcing and the linear part still may.
    is_nonlinear_term_autonomous: bool,
    scratch: [Buffer<T>; 2],
}

impl<'a, T: Scalar> System<'a, T> {
    /// Prepares `problem` for a run of `method`, or refuses a mass matrix or tolerances that the method cannot take.
    pub fn new(problem: &'a Problem<'a, T>, method: &Method, settings: &Settings) -> Result<Self, Error> {
        let space = &problem.space;
        if problem.has_mass() && space.is_distributed() {
            return Err(method.refusal("takes no mass matrix in a distributed problem"));
        }
        mass::check_method(problem, method, settings)?;
        let (atol, rtol) = space.agree(settings.tolerances(space))?;
        let (min_atol, max_atol) = min_and_max(&atol, space);
        let basis = basis::working_basis(problem, method, settings)?;
        let is_nonlinear_term_autonomous = !space.any(!problem.autonomous);
        let is_driven =
            space.any(!problem.forcings.is_empty() || matches!(problem.linear, Linear::Varying(_)));
        let mass = mass::inverse(problem, method)?;
        Ok(Self {
            problem,
            space: space.clone(),
            backend: settings.backend,
            linear_solver: settings.linear_solver,
            eigenvalues: basis.map(|basis| basis.eigenvalues()),
            transform: basis.and_then(|basis| basis.transform()),
            is_mass_singular: problem.has_mass() && mass.is_none(),
            mass,
            consistent_velocity: Mutex::default(),
            frozen_mass: FrozenMass::of(problem),
            index_weights: IndexWeights::of(problem),
            mass_size: problem.mass().map_or(1.0, mass::estimate_norm),
            min_atol,
            max_atol,
            atol,
            rtol,
            window: TimeWindow::OPEN,
            step_number: 0,
            recovery: Arc::default(),
            structure: Arc::default(),
            accuracy: Accuracy::default(),
            evaluations: 0,
            is_autonomous: is_nonlinear_term_autonomous && !is_driven,
            is_nonlinear_term_autonomous,
            scratch: Default::default(),
        })
    }

    /// The time of the stage at the node `c` of a step from `t` of size `h`. See [`TimeWindow::stage_time`].
    #[inline]
    pub fn stage_time(&self, t: f64, c: f64, h: f64) -> f64 {
        self.window.stage_time(t, c, h)
    }

    /// Whether the tolerance holds for each component as a whole, and not for each entry.
    pub fn measures_components(&self) -> bool {
        let has_atol_per_entry = !(1..=self.space.components()).contains(&self.atol.len());
        self.transform.is_some() && !self.space.any(has_atol_per_entry)
    }

    /// The absolute tolerance of an entry of the state.
    pub fn atol_of(&self, entry: usize) -> f64 {
        let entries_per_tolerance = self.space.dim() / self.atol.len();
        self.atol[entry / entries_per_tolerance]
    }

    /// The relative tolerance by which absolute ones tell the sizes of their unknowns.
    pub fn rtol_for_sizes(&self) -> f64 {
        self.rtol.max(MIN_RTOL_FOR_SIZES)
    }

    /// The size of an unknown near zero that has this `atol`.
    pub fn size_for(&self, atol: f64) -> f64 {
        atol / self.rtol_for_sizes()
    }

    /// Repeats evaluations that fail from now on, at states that are clipped at zero. Returns whether that is new.
    pub fn start_clipping(&self) -> bool {
        if T::COMPLEX || self.recovery.clips() {
            return false;
        }
        let mut margins: Vec<f64> =
            (0..self.space.dim()).map(|entry| CLIPPING_MARGIN * self.atol_of(entry)).collect();
        for &entry in &self.problem.non_negative {
            margins[entry] = f64::INFINITY;
        }
        self.recovery.start_clipping(margins);
        true
    }

    /// Fails unless `x`, a result of the step from `time`, is finite on all processes.
    pub fn check_finite(&self, time: f64, x: &[T]) -> Result<(), Error> {
        if self.space.is_finite(x) { Ok(()) } else { Err(Error::NonFinite { time }) }
    }
}
