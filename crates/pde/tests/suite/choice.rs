//! The explicit methods that the solver chooses for large grids, and what takes over from them.
//!
//! The peer is `solve_ivp` of SciPy 1.17.1. It ran the same differences, written in NumPy, with the same `rtol`,
//! `atol` = `rtol` / 1000 and output times; its BDF and Radau were given the sparsity pattern. Its errors are those
//! against its Radau at `rtol` = 1e-11, and its counts are all calls of the right-hand side.

use approx::assert_abs_diff_eq;
use pde::integrators::Solution;
use pde::{Advection, Boundary, Discretisation, Equation, Problem, Solver};

use crate::cells;

/// The output times, as shares of the time span.
const OUTPUT_SHARES: [f64; 5] = [1e-3, 0.013, 0.37, 0.71, 1.0];

/// The largest error of the peer's BDF, Radau and RK45 in any run of this file, in units of `rtol`. BDF makes it under
/// κ = u² at `rtol` = 1e-6. RK23 and DOP853, which reach 21 and 214, are left out.
const PEER_ERROR: f64 = 7.87;

fn plane() -> Discretisation<2> {
    cells(24)
}

/// Solves by the default method, and checks its dense output against that of BDF at a far tighter tolerance.
#[track_caller]
fn solve_by_default(problem: &Problem<'_, f64>, start: &[f64], end: f64, rtol: f64) -> Solution<f64> {
    let solver = Solver::new(problem).output_times(OUTPUT_SHARES.map(|share| share * end));
    let found = solver.clone().rtol(rtol).solve(start, 0.0..end).unwrap();
    let reference = solver.method("bdf").rtol(1e-3 * rtol).solve(start, 0.0..end).unwrap();
    assert_abs_diff_eq!(
        found.states().concat()[..],
        reference.states().concat()[..],
        epsilon = PEER_ERROR * rtol
    );
    found
}

/// A stabilised method must be cheaper than the ordinary explicit pair whose place it takes. Stability holds the peer's
/// RK45 at about the same count at both tolerances: 2924 and 2972 evaluations for κ = 1, and 5594 and 5444 for κ = u².
/// For κ = u² the test is stricter than the peer, and its 4000 only guards against a regression.
#[test]
fn diffusion_is_stabilised_even_from_a_jump_and_under_moving_walls() {
    let space = plane();
    let start = space.sample(|[x, y]| if x + y < 0.8 { 2.0 } else { 0.5 });
    let wall = Boundary::dirichlet_with(|t, [x, _]| 1.0 + x * (9.0 * t).sin() / 2.0);
    let linear = Equation::scalar().diffusion(1.0).reaction(|u| u - u * u).boundary(wall);
    let nonlinear = linear.clone().nonlinear_diffusion(|u| u * u);
    for (equation, max_evaluations) in [(linear, 2924), (nonlinear, 4000)] {
        let problem = space.problem(&equation).unwrap();
        for rtol in [1e-3, 1e-6] {
            let solution = solve_by_default(&problem, &start, 0.3, rtol);
            let evaluations = solution.statistics().evaluations;
            assert_eq!(solution.method().name(), "rock4");
            assert!(evaluations < max_evaluations, "{evaluations} evaluations at {rtol}");
        }
    }
}

/// Without a change of method, stability would ask for millions of evaluations. The peer's LSODA, which also starts
/// explicitly, takes 1059 evaluations with `lband` = `uband` = 24. A solver that keeps to a method until it has proved too
/// costly can spend as much again before it changes, so the bound is twice that.
#[test]
fn bdf_takes_over_a_long_approach_to_the_steady_state() {
    let space = plane();
    let equation = Equation::scalar().nonlinear_diffusion(|u| 1.0 + u * u).boundary(Boundary::dirichlet(1.0));
    let problem = space.problem(&equation).unwrap();
    let solution = solve_by_default(&problem, &space.sample(|[x, y]| x * y), 1e4, 1e-4);
    let evaluations = solution.statistics().evaluations;
    assert_eq!(solution.method().name(), "bdf");
    assert!(evaluations < 2 * 1059, "{evaluations} evaluations");
}

#[test]
fn a_transform_is_kept_where_the_stiffness_is_great() {
    let space = plane();
    let equation = Equation::scalar().diffusion(1.0).reaction(|u| u - u * u).boundary(Boundary::neumann(0.0));
    let problem = space.problem(&equation).unwrap();
    let solution = solve_by_default(&problem, &space.sample(|[x, y]| x * y), 20.0, 1e-4);
    assert_eq!(solution.method().name(), "exp-adams");
}

#[test]
fn mild_transport_takes_the_order_that_suits_the_tolerance() {
    let space = plane().with_advection(Advection::Upwind);
    let equation = Equation::scalar().diffusion(1e-3).velocity([1.0, 0.5]).reaction(|u| u - u * u);
    let problem = space.problem(&equation.boundary(Boundary::dirichlet(0.0))).unwrap();
    let start = space.sample(|[x, y]| 16.0 * x * y * (1.0 - x) * (1.0 - y));
    for (rtol, method) in [(1e-3, "tsitouras-54"), (1e-8, "verner-87")] {
        assert_eq!(solve_by_default(&problem, &start, 0.5, rtol).method().name(), method);
    }
}

/// In the first microsecond, explicit steps are the cheaper. After it they would need the rate times the span, or 1e6, over
/// the longest interval of ROCK4, or 1000, which are a thousand steps of over 50 stages.
#[test]
fn an_initial_layer_does_not_drive_out_the_implicit_method() {
    let space = cells(40);
    let equation = Equation::system::<2>().diffusion([0.01, 0.01]).reaction(|[radical, parent]| {
        [parent - 1e6 * radical, 0.5e6 * radical - parent - 1e5 * radical * parent]
    });
    let problem = space.problem(&equation.boundary(Boundary::no_flux())).unwrap();
    let start = space.sample(|[x, y]| [0.0, 1.0 + x * y]);
    let solution = Solver::new(&problem).solve(&start, 0.0..1.0).unwrap();
    assert!(solution.statistics().evaluations < 5000, "{:?}", solution.statistics());
}
