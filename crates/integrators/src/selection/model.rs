//! What a method would cost for each unit of time: the work of a step, over the step that accuracy and stability allow.

use linops::Scalar;

use super::candidates::{Candidate, Kind};
use super::prices::Prices;
use super::spectrum::{Dominant, Point};
use crate::Backend;
use crate::method::plans::RockPlan;
use crate::settings::Settings;
use crate::solution::Work;
use crate::system::{System, eigenbasis};

/// A looser tolerance does not lengthen the steps any further.
const MAX_TOLERANCE: f64 = 1e-2;

/// The steps of a method of order 5 grow with this power of the tolerance.
const TYPICAL_EXPONENT: f64 = 0.2;

/// ROCK4 is stable up to a step times rate of about this times the square of its stages. It has at least five.
const ROCK_INTERVAL_PER_SQUARED_STAGE: f64 = 0.3;
const MIN_ROCK_STAGES: f64 = 5.0;

/// Up to about this step times rate, ROCK4 damps a mode as the equation does.
const MAX_DAMPED_ROCK_INTERVAL: f64 = 4.0;

/// For damped oscillations, explicit methods reach about this share of their real stability interval.
const IMAGINARY_SHARE: f64 = 0.7;

/// The thin stability region of ROCK4 reaches about this product of step and frequency.
const ROCK_IMAGINARY_INTERVAL: f64 = 3.0;

/// Where oscillations dominate, ROCK4 errs so much more than other explicit methods that it needs steps this short.
const OSCILLATORY_ROCK_INTERVAL: f64 = 1.0;

/// BDF of a high order is unstable near the imaginary axis from about this product of step and frequency on.
const BDF_IMAGINARY_INTERVAL: f64 = 0.7;

/// A multistep method extrapolates N through oscillations of L that its steps do not resolve. Where N is this many times as
/// fast as the solution, that slowly fills the fastest modes with noise, which no later method can remove. It takes steps
/// as short as this interval to prevent.
const MIN_RESONANT_STIFFNESS: f64 = 7.0;
const RESONANT_INTERVAL: f64 = 0.03;

/// A step counts as held down by stability from this fraction of the longest stable one on. The controller swings about the
/// limit and rounds down, and the spectral radius is only estimated.
const MIN_HELD_FRACTION: f64 = 0.5;

/// The error of an exponential method falls with the share that N has in the change of the solution. A smaller share than
/// this is not relied on, since N may grow.
const MIN_NONLINEAR_SHARE: f64 = 1e-3;

/// A polynomial for φ(hL) has about this degree however short the step is, and this many more for each unit of h times the
/// frequency. For a real spectrum the degree is this factor times √(hρ ln(1 / tol)).
const BASE_DEGREE: f64 = 6.0;
const DEGREE_PER_FREQUENCY: f64 = 1.3;
const DECAY_DEGREE_FACTOR: f64 = 3.0;

/// The cost of planning one action of φ functions.
const ACTION_OVERHEAD: f64 = 2000.0;

/// A dense exponential costs this much, and this times the cube of its rows.
const DENSE_EXPONENTIAL_OVERHEAD: f64 = 1e4;
const DENSE_EXPONENTIAL_FACTOR: f64 = 1.0;

/// The passes over a vector beside each product in such a polynomial.
const PASSES_PER_PRODUCT: f64 = 5.0;

/// The iterations of a well preconditioned solve. Without a preconditioner there are about this many more for each unit of
/// √(hρ), or of h times the frequency.
const BASE_ITERATIONS: f64 = 2.0;
const ITERATIONS_PER_ROOT_STIFFNESS: f64 = 0.6;
const OSCILLATORY_DIFFICULTY: f64 = 6.0;

/// After the first choice, BDF is expected to take at most this many iterations in a solve. Eigenvalues in clusters, as
/// those of fast reactions are, need far fewer than their range says. Only a trial tells, and its savings have paid for it.
const MAX_HOPED_ITERATIONS: f64 = 6.0;

/// A one-step method takes this many times the iterations, for its longer steps and its complex shifts.
const ONE_STEP_ITERATION_FACTOR: f64 = 6.0;

/// Newton's iteration makes the stages of an IMEX method this much dearer than those of a linear implicit part.
const NONLINEAR_STAGE_FACTOR: f64 = 2.0;

/// The cost of building a stepper: a constant, and the passes that clear its vectors and touch their pages.
const BUILD_OVERHEAD: f64 = 1500.0;
const BUILD_PASSES: f64 = 100.0;

/// The steps of an exact method grow as fast as the controller lets them, and together cost about this many of the longest.
const EXACT_STARTING_STEPS: f64 = 2.0;

/// A method's starting steps have about this share of the size of its later ones.
const STARTING_STEP_SHARE: f64 = 0.25;

/// The Jacobians and setups with which a method starts, while its steps grow.
const STARTING_SETUPS: f64 = 4.0;

/// What has been measured of the Jacobian.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Stiffness {
    /// The dominant eigenvalues for all of f.
    pub whole: Dominant,
    /// The fastest rate of what L leaves, as far as L does not damp it.
    pub outside_linear_part: f64,
    /// The fastest rate of what IMEX methods take explicitly.
    pub of_explicit_part: f64,
    /// Whether what L leaves depends on t.
    pub is_driven: bool,
}

/// A candidate, with what one run has learnt of it.
#[derive(Debug)]
pub(super) struct Contender {
    pub candidate: &'static Candidate,
    /// The step that accuracy allows at the run's tolerance, over the time scale of the solution.
    relative_step: f64,
    /// How much longer its steps have proved than that.
    pub reach: f64,
    /// How much dearer its steps have proved than predicted.
    pub cost_factor: f64,
    /// How much longer its stable steps have proved than predicted.
    pub stability_factor: f64,
}

/// The costs and the stiffness of one run.
#[derive(Debug)]
pub(super) struct Model {
    pub prices: Prices,
    pub stiffness: Stiffness,
    /// Whether L oscillates, and N couples its modes at rates far above that of the solution.
    may_resonate: bool,
    tolerance: f64,
    max_step: f64,
    /// The largest hρ that ROCK4 takes at the tolerance.
    rock_interval: f64,
    /// The most iterations that a solve of BDF is expected to take.
    max_iterations: f64,
    has_forecast: bool,
    has_eigenbasis: bool,
    is_split: bool,
    /// Whether a preconditioner can be expected to make the iterations independent of the stiffness.
    has_good_preconditioner: bool,
}

impl Model {
    pub fn new<T: Scalar>(system: &System<'_, T>, settings: &Settings) -> Self {
        let has_eigenbasis = eigenbasis(system.problem, Backend::Auto).is_some();
        Self {
            prices: Prices::new(system),
            stiffness: Stiffness::default(),
            may_resonate: false,
            tolerance: settings.nominal_tolerance(&system.space).min(MAX_TOLERANCE),
            max_step: settings.max_step.unwrap_or(f64::INFINITY),
            rock_interval: RockPlan::longest_interval(system.rtol),
            max_iterations: f64::INFINITY,
            has_forecast: false,
            has_eigenbasis,
            is_split: system.problem.split.is_some(),
            has_good_preconditioner: has_eigenbasis || !system.problem.diffusive,
        }
    }

    /// Takes the `stiffness` at the start of the run, where the state would change by its own size in the `change_time`.
    pub fn start_with(&mut self, stiffness: Stiffness, change_time: f64) {
        let relative_stiffness = stiffness.outside_linear_part * change_time;
        self.stiffness = stiffness;
        self.may_resonate = stiffness.whole.is_oscillatory() && relative_stiffness > MIN_RESONANT_STIFFNESS;
    }

    /// Notes that the first method has been chosen.
    pub fn end_first_choice(&mut self) {
        self.max_iterations = MAX_HOPED_ITERATIONS;
    }

    /// The `candidate` as it is before the run has learnt anything.
    pub fn contender(&self, candidate: &'static Candidate) -> Contender {
        Contender {
            candidate,
            relative_step: candidate.step_factor * self.tolerance.powf(candidate.step_exponent),
            reach: 1.0,
            cost_factor: 1.0,
            stability_factor: 1.0,
        }
    }

    /// About the step of a method of middling order, for a solution of this `time_scale`.
    pub fn typical_step(&self, time_scale: f64) -> f64 {
        time_scale * self.tolerance.powf(TYPICAL_EXPONENT)
    }

    /// The step that accuracy allows, over the `time_scale` of the solution.
    pub fn relative_step(&self, contender: &Contender, time_scale: f64) -> f64 {
        let Contender { candidate, relative_step, reach, .. } = *contender;
        if candidate.kind != Kind::Exponential || self.stiffness.is_driven {
            return reach * relative_step;
        }
        let share = (self.stiffness.outside_linear_part * time_scale).clamp(MIN_NONLINEAR_SHARE, 1.0);
        reach * relative_step * share.powf(-candidate.step_exponent)
    }

    /// The longest stable step by the spectrum alone.
    pub fn nominal_stable_step(&self, candidate: &Candidate) -> f64 {
        let Stiffness { whole, outside_linear_part, of_explicit_part, .. } = self.stiffness;
        let interval = candidate.stability_interval;
        match candidate.kind {
            Kind::Explicit if whole.is_undamped() => candidate.imaginary_interval / whole.radius,
            Kind::Explicit if whole.is_oscillatory() => IMAGINARY_SHARE * interval / whole.radius,
            Kind::Explicit => interval / whole.radius,
            Kind::Stabilised if whole.is_oscillatory() => OSCILLATORY_ROCK_INTERVAL / whole.radius,
            Kind::Stabilised => {
                (self.rock_interval / whole.radius).min(ROCK_IMAGINARY_INTERVAL / whole.frequency)
            }
            Kind::Exponential if self.may_resonate => RESONANT_INTERVAL / outside_linear_part,
            Kind::Exponential => interval / outside_linear_part,
            Kind::Imex => interval / of_explicit_part,
            Kind::Implicit if candidate.is_multistep && whole.is_oscillatory() => {
                BDF_IMAGINARY_INTERVAL / whole.frequency
            }
            Kind::Implicit => f64::INFINITY,
        }
    }

    /// Whether stability is the likely cause of steps of the size `h`.
    pub fn is_at_limit(&self, candidate: &Candidate, h: f64) -> bool {
        h >= MIN_HELD_FRACTION * self.nominal_stable_step(candidate)
    }

    /// Whether steps of the size `h` are stable but leave stiff modes almost undamped, whose error may then set that size.
    pub fn damps_poorly(&self, candidate: &Candidate, h: f64) -> bool {
        candidate.kind == Kind::Stabilised && h * self.stiffness.whole.radius > MAX_DAMPED_ROCK_INTERVAL
    }

    fn rock_stages(&self, h: f64) -> f64 {
        (h * self.stiffness.whole.radius / ROCK_INTERVAL_PER_SQUARED_STAGE).sqrt().max(MIN_ROCK_STAGES)
    }

    /// Whether N + b is constant, so that an exponential method is exact.
    fn is_exact(&self, candidate: &Candidate) -> bool {
        let Stiffness { outside_linear_part, is_driven, .. } = self.stiffness;
        candidate.kind == Kind::Exponential && outside_linear_part == 0.0 && !is_driven
    }

    /// The size of the steps for a solution of this `time_scale`, with so much time `remaining`.
    pub fn step(&self, contender: &Contender, time_scale: f64, remaining: f64) -> f64 {
        let mut accurate = time_scale * self.relative_step(contender, time_scale);
        if self.is_exact(contender.candidate) {
            accurate = remaining;
        }
        let stable = contender.stability_factor * self.nominal_stable_step(contender.candidate);
        accurate.min(stable).min(self.max_step).min(remaining)
    }

    /// The cost of a unit of time, with steps of the size `h`.
    pub fn cost_rate(&self, contender: &Contender, h: f64) -> f64 {
        let candidate = contender.candidate;
        candidate.handicap * contender.cost_factor * self.step_cost(candidate, h) / h
    }

    /// What it costs to start a method whose steps will have the size `h`.
    pub fn entry_cost(&self, candidate: &Candidate, h: f64) -> f64 {
        let build = BUILD_OVERHEAD + BUILD_PASSES * self.prices.pass;
        let setup = match candidate.kind {
            _ if !self.takes_linear_costs(candidate) => 0.0,
            Kind::Implicit => self.jacobian_cost() + self.prices.linear.setup,
            _ => self.prices.linear.setup,
        };
        let steps = if self.is_exact(candidate) { EXACT_STARTING_STEPS } else { candidate.starting_steps };
        build + STARTING_SETUPS * setup + steps * self.step_cost(candidate, STARTING_STEP_SHARE * h)
    }

    /// What it would still cost to learn the true costs of the method's linear algebra; 0 if they are known.
    pub fn forecast_cost(&self, candidate: &Candidate) -> f64 {
        if self.takes_linear_costs(candidate) && !self.has_forecast { self.prices.forecast() } else { 0.0 }
    }

    /// Replaces the guessed costs of the linear algebra by those at this point.
    pub fn take_forecast<T: Scalar>(&mut self, system: &mut System<'_, T>, at: Point<'_, T>) {
        self.has_forecast = true;
        // A failure of f is the stepper's to report.
        if let Ok(costs) = crate::linear::forecast(system, at.t, at.u) {
            self.prices.linear = costs;
        }
    }

    /// Whether the cost of the method depends on [`Prices::linear`].
    fn takes_linear_costs(&self, candidate: &Candidate) -> bool {
        candidate.solves_systems() && !self.runs_on_modes(candidate)
    }

    fn runs_on_modes(&self, candidate: &Candidate) -> bool {
        let has_own_parts = candidate.kind == Kind::Imex && self.is_split;
        self.has_eigenbasis && candidate.is_partitioned() && !has_own_parts
    }

    /// The cost of one evaluation by the method, with its share of the linear combinations.
    fn evaluation_cost(&self, candidate: &Candidate) -> f64 {
        let prices = &self.prices;
        let evaluation = match candidate.kind {
            _ if self.runs_on_modes(candidate) => prices.nonlinear_term_on_modes,
            Kind::Exponential => prices.nonlinear_term + prices.mass_solve,
            Kind::Explicit | Kind::Stabilised => prices.evaluation() + prices.mass_solve,
            Kind::Imex | Kind::Implicit => prices.evaluation(),
        };
        evaluation + candidate.passes_per_evaluation * prices.pass
    }

    /// The cost of one product in an action of φ functions.
    fn product_cost(&self) -> f64 {
        self.prices.linear_product + self.prices.mass_solve + PASSES_PER_PRODUCT * self.prices.pass
    }

    /// The predicted cost of a step of the size `h`.
    pub fn step_cost(&self, candidate: &Candidate, h: f64) -> f64 {
        let Dominant { radius, frequency } = self.stiffness.whole;
        let mut evaluations = candidate.evaluations;
        if candidate.kind == Kind::Stabilised {
            evaluations += self.rock_stages(h);
        }
        let linear_work = match candidate.kind {
            Kind::Explicit | Kind::Stabilised => 0.0,
            _ if self.runs_on_modes(candidate) => candidate.setups * self.prices.tabulation,
            Kind::Exponential => {
                let for_decay = DECAY_DEGREE_FACTOR * (-h * radius * self.tolerance.ln()).sqrt();
                let degree = BASE_DEGREE + for_decay.max(DEGREE_PER_FREQUENCY * h * frequency);
                let action = degree * self.product_cost();
                // Where N vanishes, one action is left. A small L then has a dense exponential for less.
                let dense = DENSE_EXPONENTIAL_OVERHEAD + DENSE_EXPONENTIAL_FACTOR * self.prices.dim.powi(3);
                if self.is_exact(candidate) {
                    action.min(dense)
                } else {
                    candidate.solves * (ACTION_OVERHEAD + action)
                }
            }
            Kind::Imex | Kind::Implicit => self.cost_of_solves(candidate, h),
        };
        let cost = candidate.overhead + evaluations * self.evaluation_cost(candidate) + linear_work;
        if candidate.kind == Kind::Imex && self.is_split { NONLINEAR_STAGE_FACTOR * cost } else { cost }
    }

    /// The cost of the Jacobians, setups and solves in a step of the size `h`.
    fn cost_of_solves(&self, candidate: &Candidate, h: f64) -> f64 {
        let linear = &self.prices.linear;
        let evaluation = self.prices.evaluation();
        let solve = if linear.is_iterative {
            self.iterations(candidate, h) * (linear.solve + evaluation)
        } else {
            linear.solve
        };
        candidate.jacobians * self.jacobian_cost()
            + candidate.setups * linear.setup
            + candidate.solves * solve
    }

    fn jacobian_cost(&self) -> f64 {
        let linear = &self.prices.linear;
        linear.jacobian + linear.evaluations_per_jacobian * self.prices.evaluation()
    }

    /// The iterations of a Krylov method for a step of the size `h`.
    fn iterations(&self, candidate: &Candidate, h: f64) -> f64 {
        let Stiffness { whole, outside_linear_part, .. } = self.stiffness;
        let difficulty = if self.prices.linear.is_preconditioned && self.has_good_preconditioner {
            // A real preconditioner suits a complex γ only along the real axis.
            let for_oscillation = if whole.is_oscillatory() { OSCILLATORY_DIFFICULTY } else { 0.0 };
            (h * outside_linear_part).sqrt() + for_oscillation
        } else {
            (h * whole.radius).sqrt().max(h * whole.frequency)
        };
        let factor = if candidate.is_multistep { 1.0 } else { ONE_STEP_ITERATION_FACTOR };
        (BASE_ITERATIONS + ITERATIONS_PER_ROOT_STIFFNESS * difficulty).min(factor * self.max_iterations)
    }

    /// The cost of the `work` that the method was counted to do.
    pub fn counted_cost(&self, candidate: &Candidate, work: &Work) -> f64 {
        let counts = work.statistics;
        let attempts = (counts.steps + counts.rejected) as f64;
        let evaluations = counts.evaluations as f64;
        // The evaluations for Jacobians and for products with them have no share in the linear combinations.
        let in_stages = match candidate.kind {
            Kind::Implicit => evaluations.min(counts.solves as f64),
            _ => evaluations,
        };
        let with_matrices = match candidate.kind {
            _ if self.runs_on_modes(candidate) => counts.setups as f64 * self.prices.tabulation,
            Kind::Exponential => {
                let linear = &self.prices.linear;
                let factorised = if counts.solves > 0 { counts.setups as f64 * linear.setup } else { 0.0 };
                counts.products as f64 * self.product_cost()
                    + counts.solves as f64 * linear.solve
                    + factorised
            }
            _ => work.linear_cost,
        };
        attempts * candidate.overhead
            + in_stages * self.evaluation_cost(candidate)
            + (evaluations - in_stages) * self.prices.evaluation()
            + with_matrices
    }
}
