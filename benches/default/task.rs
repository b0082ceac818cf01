//! A problem of the benchmark, and one solve of it.

use std::ops::ControlFlow;
use std::time::Instant;

use integrators::{Complex64, Problem, Scalar, Solver};

/// A problem with its initial state.
pub enum Setup {
    Real(Problem<'static, f64>, Vec<f64>),
    Complex(Problem<'static, Complex64>, Vec<Complex64>),
}

/// What the default is compared with.
pub enum Rivals {
    /// The best of these methods. The first one also computes the reference, at a tight tolerance.
    Named(&'static [&'static str]),
    /// SUNDIALS, with the published reference.
    Sundials,
}

pub struct Task {
    pub name: &'static str,
    pub end: f64,
    /// `atol` over `rtol`, or None for the solver's default.
    pub atol_share: Option<f64>,
    pub rivals: Rivals,
    pub build: Box<dyn Fn() -> Setup + Send + Sync>,
}

impl Task {
    pub fn new(
        name: &'static str,
        end: f64,
        rivals: &'static [&'static str],
        build: impl Fn() -> Setup + Send + Sync + 'static,
    ) -> Self {
        Self { name, end, atol_share: None, rivals: Rivals::Named(rivals), build: Box::new(build) }
    }
}

/// The plain closure `f` from `start`, with nothing declared.
pub fn closure(start: Vec<f64>, f: impl Fn(f64, &[f64], &mut [f64]) + Send + Sync + 'static) -> Setup {
    Setup::Real(Problem::new(start.len(), f), start)
}

/// The settings of one solve.
pub struct Request<'r> {
    pub method: &'r str,
    pub rtol: f64,
    pub atol: Option<f64>,
    /// The times of the output. The last is the end of the run.
    pub times: &'r [f64],
    /// The solve is given up after this many seconds.
    pub patience: f64,
}

/// What a solve gave.
pub struct Outcome {
    /// The states at all times one after another, as real numbers.
    pub values: Vec<f64>,
    pub seconds: f64,
    /// The methods that ran, each named once.
    pub methods: String,
}

impl Setup {
    /// Returns None if the solve fails or is given up.
    pub fn solve(&self, request: &Request<'_>) -> Option<Outcome> {
        match self {
            Self::Real(problem, start) => solve(problem, start, request),
            Self::Complex(problem, start) => solve(problem, start, request),
        }
    }
}

/// The clock is read once in this many steps, so that reading it does not show in the times.
const STEPS_PER_READING: u32 = 32;

fn solve<T: Scalar>(problem: &Problem<'_, T>, start: &[T], request: &Request<'_>) -> Option<Outcome> {
    let (&end, earlier_times) = request.times.split_last()?;
    let clock = Instant::now();
    let mut solver = Solver::new(problem).method(request.method).rtol(request.rtol);
    if let Some(atol) = request.atol {
        solver = solver.atol(atol);
    }
    if !earlier_times.is_empty() {
        solver = solver.output_times(earlier_times.to_vec());
    }
    let mut steps = 0u32;
    let is_large = start.len() > 1000;
    let outcome = solver.solve_with(start, 0.0..end, |_| {
        steps += 1;
        let is_due = is_large || steps.is_multiple_of(STEPS_PER_READING);
        let is_late = is_due && clock.elapsed().as_secs_f64() > request.patience;
        if is_late { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let seconds = clock.elapsed().as_secs_f64();
    let solution = outcome.ok().filter(|solution| solution.is_finished())?;

    let states = solution.states().iter().flatten().chain(solution.state());
    let values = states.flat_map(|entry| [entry.re(), entry.im()].into_iter().take(T::WORDS)).collect();
    let mut methods: Vec<&str> = Vec::new();
    for phase in solution.phases() {
        if !methods.contains(&phase.method().name()) {
            methods.push(phase.method().name());
        }
    }
    Some(Outcome { values, seconds, methods: methods.join(", ") })
}
