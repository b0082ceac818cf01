//! What the explicit, implicit and IMEX families promise.

mod work;

use std::sync::atomic::{AtomicU64, Ordering};

use approx::assert_abs_diff_eq;
use integrators::{Banded, Complex64, Dense, Diagonal, Family, Problem, Solver};
use tableau::{ButcherTableau, Tableau, catalogue};

use crate::{Faults, distance, methods, observed_order, scalar};

/// How far an order that is observed from two step sizes may lie from the true one.
const ORDER_MARGIN: f64 = 0.3;

fn is_classical(family: Family) -> bool {
    !family.is_exponential()
}

/// uₓₓ on n inner points of [0, 1].
fn diffusion(n: usize) -> Banded<f64> {
    let scale = ((n + 1) as f64).powi(2);
    Banded::constant(n, &[(-1, scale), (0, -2.0 * scale), (1, scale)]).unwrap()
}

/// A state of `n` entries that is 1 within `support` and 0 elsewhere.
fn square_pulse(n: usize, support: std::ops::Range<usize>) -> Vec<f64> {
    let mut state = vec![0.0; n];
    state[support].fill(1.0);
    state
}

#[test]
fn one_step_on_the_test_equation_is_the_stability_function() {
    let explicit = Complex64::new(-0.3, 0.4);
    let implicit = Complex64::new(-2.5, 1.0);
    let explicit_part = |_, u: &[Complex64], f: &mut [Complex64]| f[0] = explicit * u[0];
    let semilinear = Problem::semilinear(Diagonal::new([implicit]).unwrap(), explicit_part);
    let split = Problem::split(Problem::complex(1, |_, u, g| g[0] = implicit * u[0]), explicit_part);
    let mut faults = Faults::default();
    for method in methods(is_classical) {
        let expected = match catalogue::get(method.name()).map(|record| record.tableau) {
            Some(Tableau::Butcher(tableau)) => tableau.stability_function().at(explicit + implicit),
            Some(Tableau::Additive(pair)) => pair.stability_function().at(explicit, implicit),
            _ => continue,
        };
        for problem in [&semilinear, &split] {
            let solution =
                Solver::new(problem).method(&method).steps(1).solve(&[Complex64::ONE], 0.0..1.0).unwrap();
            let found = solution.state()[0];
            faults.unless((found - expected).norm() < 1e-9, &method, (found, expected));
        }
    }
    faults.assert_none();
}

#[test]
fn any_implicit_tableau_runs() {
    // The matrix A of Lobatto IIIA is singular. The defective one has an eigenvalue twice, with one eigenvector.
    let lobatto = ButcherTableau::collocation(&[0.0, 0.5, 1.0]).unwrap();
    let two_nodes = ButcherTableau::collocation(&[0.0, 0.6]).unwrap();
    let defective = ButcherTableau::new([vec![0.25, 0.5], vec![0.0, 0.25]], [0.5, 0.5]).unwrap();
    let problem = scalar(-30.0, |_, _| 0.0);
    for tableau in [lobatto, two_nodes, defective] {
        let expected = tableau.stability_function().at(-30.0).re;
        let solution = Solver::new(&problem).method(tableau).steps(1).solve(&[1.0], 0.0..1.0).unwrap();
        assert_abs_diff_eq!(solution.state()[0], expected, epsilon = 1e-8);
    }
}

#[test]
fn weak_stage_order_cures_order_reduction() {
    let problem = Problem::new(1, |t, u, f| f[0] = -1e6 * (u[0] - t.exp()) + t.exp());
    let order_of = |name: &str| {
        observed_order(16, |steps| {
            let solution = Solver::new(&problem).method(name).steps(steps).solve(&[1.0], 0.0..4.0).unwrap();
            distance(solution.state(), &[4f64.exp()])
        })
    };
    assert_abs_diff_eq!(order_of("sdirk4"), 1.0, epsilon = ORDER_MARGIN);
    assert_abs_diff_eq!(order_of("dirk-wso-433"), 3.0, epsilon = ORDER_MARGIN);
}

#[test]
fn backward_euler_contracts_and_smooths_where_crank_nicolson_rings() {
    let problem = Problem::semilinear(diffusion(99), |_, _, _| ());
    let start = square_pulse(99, 30..70);
    let after = |name: &str, steps: u64| {
        let end = 0.02 * steps as f64;
        Solver::new(&problem).method(name).steps(steps).solve(&start, 0.0..end).unwrap().into_state()
    };
    let heights = [1, 2, 3].map(|steps| distance(&after("backward-euler", steps), &[0.0; 99]));
    assert!(heights[0] < 1.0 && heights[1] < heights[0] && heights[2] < heights[1]);

    let roughness = |u: &[f64]| u.windows(3).map(|w| (w[0] - 2.0 * w[1] + w[2]).abs()).fold(0.0, f64::max);
    assert!(roughness(&after("backward-euler", 3)) < 1e-3);
    assert!(roughness(&after("crank-nicolson", 3)) > 0.5);
}

#[test]
fn the_split_is_honoured() {
    // u' = -50 u + u², in three forms.
    let explicit_calls = AtomicU64::new(0);
    let fused_calls = AtomicU64::new(0);
    let square = |_, u: &[f64], f: &mut [f64]| {
        explicit_calls.fetch_add(1, Ordering::Relaxed);
        f[0] = u[0] * u[0];
    };
    let decay = || Problem::new(1, |_, u, g| g[0] = -50.0 * u[0]);
    let linear = Problem::semilinear(Dense::from_rows(&[[-50.0]]).unwrap(), square);
    let split = Problem::split(decay(), square);
    let fused = Problem::split_fused(decay(), square, |_, u, g, f| {
        fused_calls.fetch_add(1, Ordering::Relaxed);
        g[0] = -50.0 * u[0];
        f[0] = u[0] * u[0];
    });
    let solve =
        |problem| Solver::new(problem).method("ark436l2sa").steps(10).solve(&[1.0], 0.0..0.02).unwrap();

    // The method has six stages. Only the first needs both parts at one state.
    for (problem, expected_fused_calls) in [(&linear, 0), (&split, 0), (&fused, 10)] {
        let solution = solve(problem);
        assert_eq!(explicit_calls.swap(0, Ordering::Relaxed), 60 - expected_fused_calls);
        assert_eq!(fused_calls.swap(0, Ordering::Relaxed), expected_fused_calls);
        assert_abs_diff_eq!(solution.state()[0], 50.0 / (1.0 + 49.0 * 1f64.exp()), epsilon = 1e-7);
    }
    let work = solve(&linear).statistics();
    assert_eq!(work.setups, 1);
    assert_eq!(work.solves, 50);
    assert_eq!(work.iterations, 0);
}

#[test]
fn a_mass_matrix_and_a_varying_linear_part_are_honoured() {
    // M has the eigenvalues 3 and 1, and both right-hand sides are -3 u in the mean over the run.
    let slow_mode = 0.5 * (-1f64).exp();
    let fast_mode = 0.5 * (-3f64).exp();
    let exact = [slow_mode + fast_mode, slow_mode - fast_mode];
    let mass = || Dense::from_rows(&[[2.0, 1.0], [1.0, 2.0]]).unwrap();
    let decay = |_, u: &[f64], n: &mut [f64]| n.copy_from_slice(&[-u[0], -u[1]]);
    let constant = Problem::semilinear(Diagonal::new([-2.0; 2]).unwrap(), decay).with_mass(mass());
    let varying = Problem::semilinear_varying(2, |t| Diagonal::new([-4.0 * t; 2]), decay).with_mass(mass());
    let mut faults = Faults::default();
    for method in methods(is_classical).iter().filter(|method| method.order() > 1) {
        for problem in [&constant, &varying] {
            for solver in [Solver::new(problem).rtol(1e-8), Solver::new(problem).steps(500)] {
                let solution = solver.method(method).solve(&[1.0, 0.0], 0.0..1.0).unwrap();
                let error = distance(solution.state(), &exact);
                faults.unless(error < 1e-5, method, error);
            }
        }
    }
    faults.assert_none();
}

#[test]
fn a_complex_term_need_not_be_holomorphic() {
    // u' = i u + i |u|² u keeps |u| = 1, so u = exp(2 i t).
    let problem = Problem::semilinear(Diagonal::new([Complex64::I]).unwrap(), |_, u, n| {
        n[0] = Complex64::I * u[0].norm_sqr() * u[0]
    });
    for (name, order) in [("rodas4", 4.0), ("radau-iia-3", 5.0), ("bdf-3", 3.0), ("ars343", 3.0)] {
        let observed = observed_order(48, |steps| {
            let solution =
                Solver::new(&problem).method(name).steps(steps).solve(&[Complex64::ONE], 0.0..2.0).unwrap();
            (solution.state()[0] - Complex64::cis(4.0)).norm()
        });
        assert_abs_diff_eq!(observed, order, epsilon = ORDER_MARGIN);
    }
}

#[test]
fn the_last_stage_of_an_explicit_method_starts_the_next_step() {
    let problem = scalar(-1.0, |t, _| t);
    let evaluations = |name: &str| {
        let solution = Solver::new(&problem).method(name).steps(10).solve(&[1.0], 0.0..1.0).unwrap();
        solution.statistics().evaluations
    };
    assert_eq!(evaluations("dormand-prince-54"), 61);
    assert_eq!(evaluations("rk4"), 41);
}

#[test]
fn ssp_methods_do_not_raise_the_total_variation() {
    // Burgers' equation by upwind differences, on a ring of 50 cells.
    let upwind = Problem::new(50, |_, u, f| {
        for j in 0..50 {
            let left = u[(j + 49) % 50];
            f[j] = (left.powi(2) - u[j].powi(2)) / 2.0;
        }
    });
    let start = square_pulse(50, 0..20);
    for (name, step_size) in [("ssprk33", 1.0), ("ssprk54", 1.5), ("ssprk104", 6.0)] {
        let u = Solver::new(&upwind)
            .method(name)
            .step_size(step_size)
            .solve(&start, 0.0..18.0)
            .unwrap()
            .into_state();
        let variation: f64 = (0..50).map(|j| (u[j] - u[(j + 1) % 50]).abs()).sum();
        assert!(variation <= 2.0 + 1e-12, "{name}");
    }
}

#[test]
fn doubled_steps_keep_their_factors() {
    let problem = Problem::semilinear(diffusion(30), |t, _, n| n.fill(t.sin()));
    for name in ["ars222", "crank-nicolson"] {
        let solution = Solver::new(&problem).method(name).rtol(1e-8).solve(&[0.0; 30], 0.0..2.0).unwrap();
        let work = solution.statistics();
        assert!(work.setups < work.steps, "{name}: {work:?}");
    }
}
