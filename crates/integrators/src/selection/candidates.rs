//! The methods among which the solver chooses, and the work that a step of each takes.

use linops::Scalar;

use crate::problem::Linear;
use crate::system::System;

/// How a method copes with stiffness.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// It is stable only for short steps.
    Explicit,
    /// It adds stages to stay stable near the real axis.
    Stabilised,
    /// It takes L exactly, and the rest explicitly.
    Exponential,
    /// It takes L or the implicit part by solves, and the rest explicitly.
    Imex,
    /// It takes all of f by solves.
    Implicit,
}

/// A method, with the means of its work over varied problems. A run corrects them by what it counts.
#[derive(Debug)]
pub(super) struct Candidate {
    pub name: &'static str,
    pub kind: Kind,
    pub is_multistep: bool,
    /// Accuracy allows steps of `step_factor` tolᵉ times the time scale of the solution, where e is the `step_exponent`.
    pub step_factor: f64,
    pub step_exponent: f64,
    /// The cost of reaching an error, over that of a run at a tolerance of that size. Costs are compared at equal error.
    pub handicap: f64,
    /// The longest stable step times the fastest rate of the part that is taken explicitly.
    pub stability_interval: f64,
    /// For an explicit method, the same for oscillations that nothing damps. Beyond it, they grow until the estimate sees them.
    pub imaginary_interval: f64,
    /// The work of one step. A stabilised method has more evaluations, by its stiffness.
    pub evaluations: f64,
    /// Solves and setups for a real γ, or for an exponential method actions of φ functions and tabulations.
    pub solves: f64,
    pub setups: f64,
    pub jacobians: f64,
    /// The passes over a vector for each evaluation.
    pub passes_per_evaluation: f64,
    /// The cost of a step that does not grow with the problem, in nominal nanoseconds.
    pub overhead: f64,
    /// The steps that the method takes to reach its proper step size and order.
    pub starting_steps: f64,
}

const EXPLICIT: Candidate = Candidate {
    name: "tsitouras-54",
    kind: Kind::Explicit,
    is_multistep: false,
    step_factor: 1.9,
    step_exponent: 0.18,
    handicap: 1.0,
    stability_interval: 3.5,
    imaginary_interval: 1.0,
    evaluations: 6.0,
    solves: 0.0,
    setups: 0.0,
    jacobians: 0.0,
    passes_per_evaluation: 7.0,
    overhead: 80.0,
    starting_steps: 2.0,
};

const IMEX: Candidate = Candidate {
    name: "ark436l2sa",
    kind: Kind::Imex,
    step_factor: 2.1,
    step_exponent: 0.25,
    stability_interval: 4.0,
    evaluations: 9.0,
    solves: 8.0,
    setups: 0.1,
    passes_per_evaluation: 14.0,
    overhead: 400.0,
    starting_steps: 3.0,
    handicap: 1.2,
    ..EXPLICIT
};

const RADAU: Candidate = Candidate {
    name: "radau",
    kind: Kind::Implicit,
    step_factor: 0.92,
    step_exponent: 0.056,
    handicap: 0.8,
    stability_interval: f64::INFINITY,
    evaluations: 16.0,
    solves: 15.0,
    setups: 3.5,
    jacobians: 0.5,
    passes_per_evaluation: 16.0,
    overhead: 500.0,
    starting_steps: 4.0,
    ..EXPLICIT
};

const BDF: Candidate = Candidate {
    name: "bdf",
    is_multistep: true,
    step_factor: 0.4,
    step_exponent: 0.146,
    handicap: 0.95,
    evaluations: 1.8,
    solves: 1.8,
    setups: 0.12,
    jacobians: 0.04,
    passes_per_evaluation: 22.0,
    overhead: 200.0,
    starting_steps: 15.0,
    ..RADAU
};

pub(super) static CANDIDATES: [Candidate; 9] = [
    EXPLICIT,
    Candidate {
        name: "verner-87",
        step_factor: 1.8,
        step_exponent: 0.105,
        stability_interval: 5.5,
        imaginary_interval: 3.6,
        evaluations: 13.0,
        passes_per_evaluation: 8.0,
        handicap: 0.85,
        ..EXPLICIT
    },
    Candidate {
        name: "rock4",
        kind: Kind::Stabilised,
        step_factor: 0.9,
        step_exponent: 0.205,
        stability_interval: f64::INFINITY,
        evaluations: 1.0,
        passes_per_evaluation: 4.0,
        overhead: 300.0,
        starting_steps: 3.0,
        handicap: 0.8,
        ..EXPLICIT
    },
    Candidate {
        name: "exp-adams",
        kind: Kind::Exponential,
        is_multistep: true,
        step_factor: 0.45,
        step_exponent: 0.114,
        stability_interval: 1.5,
        evaluations: 2.0,
        solves: 3.0,
        setups: 0.18,
        passes_per_evaluation: 20.0,
        overhead: 400.0,
        starting_steps: 15.0,
        handicap: 1.1,
        ..EXPLICIT
    },
    IMEX,
    Candidate {
        name: "ark548l2sa-2019",
        step_factor: 1.5,
        step_exponent: 0.21,
        evaluations: 17.0,
        solves: 10.0,
        passes_per_evaluation: 14.0,
        handicap: 0.9,
        ..IMEX
    },
    Candidate {
        name: "rodas5p",
        step_factor: 2.0,
        step_exponent: 0.206,
        handicap: 1.45,
        evaluations: 11.0,
        solves: 10.0,
        setups: 1.0,
        jacobians: 1.0,
        passes_per_evaluation: 13.0,
        overhead: 300.0,
        ..RADAU
    },
    RADAU,
    BDF,
];

/// Up to this many real unknowns, solves cost no more than the stages of a stabilised method.
const MAX_SMALL_DIM: usize = 40;

/// Up to this many real unknowns, BDF saves too little to be worth its errors, which are larger than Radau's at one tolerance.
const MAX_TINY_DIM: usize = 30;

impl Candidate {
    /// Whether the method can run the problem of `system`, and could ever be the cheapest for it.
    pub fn suits<T: Scalar>(&self, system: &System<'_, T>) -> bool {
        let problem = system.problem;
        if problem.needs_radau_or_bdf() {
            return [RADAU.name, BDF.name].contains(&self.name);
        }
        if system.has_singular_mass() && self.kind != Kind::Implicit {
            return false;
        }
        let dim = system.space.global_dim() * T::WORDS;
        match self.kind {
            Kind::Explicit => true,
            Kind::Implicit => !self.is_multistep || dim > MAX_TINY_DIM,
            Kind::Stabilised => dim > MAX_SMALL_DIM,
            Kind::Exponential => problem.effective_linear().is_some(),
            Kind::Imex => {
                let has_linear_part =
                    problem.effective_linear().is_some() || matches!(problem.linear, Linear::Varying(_));
                problem.split.is_some() || has_linear_part
            }
        }
    }

    /// Whether the method keeps its order and its stability on any problem.
    pub fn is_sturdiest(&self) -> bool {
        self.name == RADAU.name
    }

    /// Whether the method solves with M - γJ.
    pub fn solves_systems(&self) -> bool {
        matches!(self.kind, Kind::Imex | Kind::Implicit)
    }

    /// Whether the method takes a part of f explicitly, beside one that it takes exactly or implicitly.
    pub fn is_partitioned(&self) -> bool {
        matches!(self.kind, Kind::Exponential | Kind::Imex)
    }
}
