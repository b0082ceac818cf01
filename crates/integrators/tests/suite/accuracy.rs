//! Orders of convergence, and errors against the tolerance.
//!
//! Each bound comes from theory or from a peer. The peer is `solve_ivp` of SciPy 1.17.1 with its six methods (RK23, RK45,
//! DOP853, Radau, BDF and LSODA), on the same problem with the same tolerances and otherwise its default settings. It
//! takes no `rtol` of 0, and was given 3e-14 in its place.

use std::f64::consts::TAU;
use std::ops::Range;

use approx::{abs_diff_eq, assert_abs_diff_eq, assert_abs_diff_ne};
use integrators::{Complex64, Diagonal, Family, Method, Problem, Solution, Solver};
use linops::{Axis, Dense, GridTransform, Transformed};

use crate::{Faults, coupled, distance, manufactured, methods, observed_order, scalar};

/// An error C hᵖ (1 + δ), with δ proportional to h, shows the order p + log₂((1 + δ) / (1 + δ / 2)) when h is halved. That
/// is within 0.3 of p if |δ| ≤ 0.3, so that the leading term dominates, and it tells p from any other whole order.
const ORDER_SLACK: f64 = 0.3;

/// Methods whose leading error is so small that rounding hides it on any problem but a long linear one, and their steps on
/// that problem.
const NEED_A_LONG_RUN: [(&str, u64); 3] = [("verner-87", 100), ("radau-iia-7", 18), ("tsitouras-54", 1500)];

/// Enough steps on [`coupled`] for the leading term of the error to dominate, and so few that it stays above rounding.
fn asymptotic_steps(method: &Method) -> u64 {
    match (method.family(), method.order()) {
        (Family::ExponentialAdams, 8..) => 48,
        (Family::ExponentialAdams | Family::Adams | Family::Bdf, _) => 96,
        (Family::DiagonallyImplicit, 4) => 96,
        (_, 9..) => 3,
        (Family::Imex | Family::DiagonallyImplicit | Family::ExplicitRungeKutta, ..=4) => 256,
        (_, 6..) => 16,
        (_, 5) => 48,
        _ => 64,
    }
}

fn has_order(method: &Method, observed: f64) -> bool {
    abs_diff_eq!(observed, method.order() as f64, epsilon = ORDER_SLACK)
}

#[test]
fn every_method_shows_its_order() {
    let problem = coupled().with_jacobian(|t, u| {
        Dense::from_rows(&[[u[1] - 2.0, u[0] + t], [(u[0] + t).cos(), 0.5 - 2.0 * u[1]]])
    });
    let mut faults = Faults::default();
    for method in Method::all() {
        if NEED_A_LONG_RUN.iter().any(|(name, _)| *name == method.name()) {
            continue;
        }
        let error = |steps| {
            let solver = Solver::new(&problem).method(&method).steps(steps);
            let solution = solver.solve(&manufactured(0.0), 0.0..1.0).unwrap();
            distance(solution.state(), &manufactured(1.0))
        };
        let steps = asymptotic_steps(&method);
        let observed = observed_order(steps, error);
        faults.unless(has_order(&method, observed), &method, (observed, error(2 * steps)));
    }
    faults.assert_none();
}

#[test]
fn the_most_accurate_methods_show_their_order_on_a_long_wave() {
    let wave = Problem::complex(1, |_, u, f| f[0] = Complex64::I * u[0]);
    let mut faults = Faults::default();
    for (name, steps) in NEED_A_LONG_RUN {
        let method = Method::named(name).unwrap();
        let error = |steps| {
            let solver = Solver::new(&wave).method(&method).steps(steps);
            let solution = solver.solve(&[Complex64::ONE], 0.0..64.0).unwrap();
            (solution.state()[0] - Complex64::cis(64.0)).norm()
        };
        let observed = observed_order(steps, error);
        faults.unless(has_order(&method, observed), &method, observed);
    }
    faults.assert_none();
}

/// The peer's largest error on [`coupled`], in units of `rtol`, over its six methods, both spans, the four tolerances and
/// the 51 output times. RK23 makes it, backwards at 1e-10; BDF reaches 26.0, and the others at most 11.9.
const PEER_ERROR: f64 = 28.7;

/// The most steps that the peer's three explicit pairs reject in one of those runs.
const PEER_REJECTIONS: f64 = 2.0;

/// The largest share of rejections of one of those pairs over all its runs: RK45 rejects 6 steps and accepts 112.
const PEER_REJECTION_RATE: f64 = 6.0 / 112.0;

/// The highest angular frequency in the solution of [`coupled`].
const FREQUENCY: f64 = 3.0;

/// A time span of [`coupled`], and how local errors add up over it.
struct Span {
    times: Range<f64>,
    /// The global error, in units of `rtol`, that each of many evenly spaced steps can add by a local error of one
    /// tolerance. It is the mean over s of the norm of Φ(t, s), from the weighted norm of the tolerance to the maximum
    /// norm, at the worst t. The fundamental matrix Φ is that of the variational equation, from the peer's RK45 at 1e-11.
    error_per_step: f64,
}

const SPANS: [Span; 2] =
    [Span { times: 0.0..1.0, error_per_step: 2.31 }, Span { times: 1.0..0.5, error_per_step: 11.2 }];

/// The error that a `solution` of [`coupled`] may have at any time, in units of `rtol`.
fn max_error(solution: &Solution<f64>, span: &Span, rtol: f64) -> f64 {
    let method = solution.method();
    // A result of higher order than its error estimate has a global error in proportion to the tolerance.
    if method.embedded_order().is_some_and(|order| order < method.order()) {
        return PEER_ERROR;
    }
    // Otherwise each step may err by a whole tolerance, and these errors add up.
    let by_steps_taken = span.error_per_step * solution.statistics().steps as f64;
    // A local error of (ωh)ᵖ⁺¹ asks for this many steps in a unit of time. Each is granted only one `rtol` here, so this
    // bound is stricter than the worst case, and needless steps cannot excuse an error.
    let by_steps_needed = FREQUENCY * rtol.powf(-1.0 / (method.order() as f64 + 1.0));
    by_steps_taken.min(by_steps_needed).max(PEER_ERROR)
}

#[test]
fn results_and_dense_output_follow_the_tolerance_in_both_directions() {
    let problem = coupled();
    let mut faults = Faults::default();
    for method in Method::all() {
        let tolerances = if method.order() < 3 { [1e-4, 1e-6] } else { [1e-5, 1e-10] };
        for rtol in tolerances {
            for span in &SPANS {
                let Range { start, end } = span.times;
                let times = (0..=50).map(|i| start + (end - start) * f64::from(i) / 50.0);
                let solver = Solver::new(&problem).method(&method).rtol(rtol).atol(rtol).output_times(times);
                let solution = solver.solve(&manufactured(start), start..end).unwrap();
                assert_eq!(solution.time(), end);
                assert_eq!(solution.times().len(), 51);

                let mut error = distance(solution.state(), &manufactured(end));
                for (&t, state) in solution.times().iter().zip(solution.states()) {
                    error = error.max(distance(state, &manufactured(t)));
                }
                faults.unless(error < max_error(&solution, span, rtol) * rtol, &method, (rtol, error));

                let work = solution.statistics();
                let max_rejected = PEER_REJECTIONS + PEER_REJECTION_RATE * work.steps as f64;
                faults.unless(work.rejected as f64 <= max_rejected, &method, work);
            }
        }
    }
    faults.assert_none();
}

#[test]
fn added_stages_give_a_long_explicit_step_dense_output_of_order_7() {
    let problem = coupled();
    let error = |h: f64| {
        let solver = Solver::new(&problem).method("verner-87").steps(1).output_times([0.3 * h]);
        let solution = solver.solve(&manufactured(0.0), 0.0..h).unwrap();
        distance(&solution.states()[0], &manufactured(0.3 * h))
    };
    // The error within one step has the power p + 1 of its size.
    let power = (error(0.4) / error(0.1)).log(4.0);
    assert_abs_diff_eq!(power - 1.0, 7.0, epsilon = ORDER_SLACK);
}

/// Only rounding is left. The result has the size 1 and is a sum over at most 16 stages, each of which may add one rounding.
#[test]
fn constant_forcing_is_integrated_exactly() {
    let rotation = Diagonal::new([2.0 * Complex64::I]).unwrap();
    let problem = Problem::semilinear(rotation, |_, _, n| n[0] = Complex64::ONE);
    let phi_1 = Complex64::new(0.454_648_713_412_840_85, 0.708_073_418_273_571_2);
    let mut faults = Faults::default();
    for method in methods(Family::is_exponential) {
        // Lawson methods take a quadrature of exp(sL) N, which is not exact for a constant N.
        if method.name().starts_with("lawson") {
            continue;
        }
        let solver = Solver::new(&problem).method(&method).steps(1);
        let found = solver.solve(&[Complex64::ZERO], 0.0..1.0).unwrap().state()[0];
        faults.unless(abs_diff_eq!(found, phi_1, epsilon = 16.0 * f64::EPSILON), &method, found);
    }
    faults.assert_none();
}

/// With N = 0 the output is exp(tλ) times 1. The time, its product with λ, the exponential and the sum that forms the
/// output each round once, and no term is larger than 1.
#[test]
fn dense_output_stays_valid_when_stiff() {
    let problem = scalar(-1e4, |_, _| 0.0);
    let exact = [(-1f64).exp(), 0.0];
    let mut faults = Faults::default();
    for method in methods(Family::is_exponential) {
        let solver = Solver::new(&problem).method(&method).steps(1).output_times([1e-4, 0.5]);
        let found = solver.solve(&[1.0], 0.0..1.0).unwrap().states().concat();
        faults.unless(abs_diff_eq!(found[..], exact[..], epsilon = 4.0 * f64::EPSILON), &method, &found);
    }
    faults.assert_none();
}

/// An error that a tolerance near 1e-17 cannot have allowed, as it is the sum of the local errors of thousands of steps. It
/// shows that a test does depend on the tolerance that it sets.
const UNCONTROLLED_ERROR: f64 = 1e-13;

#[test]
fn a_small_entry_is_held_to_its_own_tolerance() {
    // The error of LSODA, the peer's Adams method. Its BDF has 1.6e-16.
    const LSODA_ERROR: f64 = 3.3e-17;

    let problem = Problem::semilinear(Diagonal::new([0.0, 0.0]).unwrap(), |_, u: &[f64], n| {
        n.copy_from_slice(&[1.0, 1e-9 * (40.0 * (u[0] - 1.0)).cos()])
    });
    let small_entry = |atol: [f64; 2]| {
        Solver::new(&problem).rtol(0.0).atol(atol).solve(&[1.0, 0.0], 0.0..1.0).unwrap().state()[1]
    };
    let exact = 1e-9 * 40f64.sin() / 40.0;
    assert_abs_diff_eq!(small_entry([1e-6, 1e-17]), exact, epsilon = LSODA_ERROR);
    assert_abs_diff_ne!(small_entry([1e-17, 1e-6]), exact, epsilon = UNCONTROLLED_ERROR);
}

#[test]
fn the_eigenbasis_serves_a_closure_on_values_with_each_kind_of_tolerance() {
    const POINTS: usize = 16;
    // The error of LSODA, the peer's Adams method, with a tolerance for each entry. Its BDF has 1.9e-16.
    const LSODA_ERROR: f64 = 3.8e-17;

    // The first component stays constant, and the second follows a tiny travelling wave.
    let wave = |t: f64, j: usize| 1e-8 * (TAU * j as f64 / POINTS as f64 - 9.0 * t).sin();
    let exact =
        |t: f64| -> Vec<f64> { (0..2 * POINTS).map(|j| if j < POINTS { 1.0 } else { wave(t, j) }).collect() };
    let transform = GridTransform::new(&[Axis::periodic(POINTS)], 2).unwrap();
    let diffusion = Transformed::from_symbol(transform, |_, m| -m[0] * m[0]).unwrap();
    let problem = Problem::semilinear(diffusion, |t, _: &[f64], n| {
        for (j, n) in n.iter_mut().enumerate().skip(POINTS) {
            *n = wave(t, j) - 9.0 * wave(t - TAU / 36.0, j);
        }
    });
    let error = |atol: Vec<f64>| {
        let solution = Solver::new(&problem)
            .method("exp-adams")
            .rtol(1e-9)
            .atol(atol)
            .solve(&exact(0.0), 0.0..1.0)
            .unwrap();
        distance(&solution.state()[POINTS..], &exact(1.0)[POINTS..])
    };
    let for_each_component = vec![1e-6, 1e-17];
    let for_each_entry = [[1e-6; POINTS], [1e-17; POINTS]].concat();
    assert!(error(vec![1e-6]) > UNCONTROLLED_ERROR);
    assert!(error(for_each_component) < LSODA_ERROR);
    assert!(error(for_each_entry) < LSODA_ERROR);
}

#[test]
fn zero_tolerances_give_the_answer() {
    // The peer's largest error with either tolerance at 1e-8 and the other negligible. LSODA makes it.
    const LSODA_ERROR: f64 = 1.14e-8;

    let chain =
        Problem::semilinear(Diagonal::new([0.0, 0.0]).unwrap(), |_, u, n| n.copy_from_slice(&[-u[0], u[0]]));
    let exact = [(-1f64).exp(), 1.0 - (-1f64).exp()];
    for (rtol, atol) in [(1e-8, 0.0), (0.0, 1e-8), (0.0, 1e-300)] {
        let solution = Solver::new(&chain).rtol(rtol).atol(atol).solve(&[1.0, 0.0], 0.0..1.0).unwrap();
        assert_abs_diff_eq!(solution.state()[..], exact[..], epsilon = LSODA_ERROR);
    }
}

/// The first step covers a hundredth of the span, and without an error each further one is four times as long. Four steps
/// then cover 85 hundredths, and the fifth ends the run.
#[test]
fn a_steady_state_takes_the_longest_steps_allowed() {
    let solution = Solver::new(&scalar(0.0, |_, _| 0.0)).solve(&[0.0], 0.0..1e9).unwrap();
    assert_eq!(solution.state(), [0.0]);
    assert!(solution.statistics().steps <= 5);
}
