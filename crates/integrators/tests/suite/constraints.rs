//! Singular mass matrices, and Robertson's kinetics with and without one.

mod higher_index;
mod varying_mass;

use approx::assert_abs_diff_eq;
use integrators::{Dense, Diagonal, Error, Family, Problem, Solver};

use crate::test_set::{ROBERTSON_AT_1E11, ROBERTSON_AT_40, robertson};
use crate::{Faults, STIFF, distance, methods, named, observed_order};

/// The largest relative error of any entry.
fn relative_error(found: &[f64], exact: &[f64]) -> f64 {
    found.iter().zip(exact).map(|(found, exact)| (found / exact - 1.0).abs()).fold(0.0, f64::max)
}

#[test]
fn robertson_as_a_dae_and_to_the_far_end() {
    let mut faults = Faults::default();
    for method in named(&STIFF) {
        let mut check = |problem: Problem<'_, f64>, start: [f64; 3], atol: f64, end: f64, exact: [f64; 3]| {
            let outcome = Solver::new(&problem).method(&method).rtol(1e-7).atol(atol).solve(&start, 0.0..end);
            let outcome = outcome
                .map(|solution| (relative_error(solution.state(), &exact), solution.statistics().steps));
            let is_right = matches!(outcome, Ok((error, steps)) if error < 1e-4 && steps < 10_000);
            faults.unless(is_right, &method, outcome);
        };
        check(robertson(true), [1.0, 0.0, 0.5], 1e-11, 40.0, ROBERTSON_AT_40);
        check(robertson(false), [1.0, 0.0, 0.0], 1e-18, 1e11, ROBERTSON_AT_1E11);
    }
    faults.assert_none();
}

#[test]
fn dense_output_meets_the_constraint_and_other_methods_refuse() {
    // u = t² and v = 3 u.
    let problem = Problem::new(2, |t, u, f| f.copy_from_slice(&[2.0 * t, u[1] - 3.0 * u[0]]))
        .with_mass(Diagonal::new([1.0, 0.0]).unwrap());
    let mut faults = Faults::default();
    for method in methods(|family| family != Family::Imex) {
        let outcome = Solver::new(&problem).method(&method).output_times([0.35]).solve(&[0.0, 0.0], 0.0..1.0);
        let tolerance = if method.order() > 1 { 1e-6 } else { 1e-3 };
        let is_right = match &outcome {
            Ok(solution) => {
                method.takes_singular_mass() && distance(&solution.states()[0], &[0.1225, 0.3675]) < tolerance
            }
            Err(failure) => {
                let message = failure.to_string();
                !method.takes_singular_mass()
                    && message.contains(method.name())
                    && message.contains("singular")
            }
        };
        faults.unless(is_right, &method, outcome.map(|solution| solution.states().to_vec()));
    }
    faults.assert_none();
}

/// (u + v)' = -(u + v) with `constraint(u, v)` = 0, which is hidden in a mass matrix with no zero row.
fn hidden_constraint(constraint: fn(f64, f64) -> f64) -> Problem<'static, f64> {
    let problem = Problem::new(2, move |_, y, f| {
        f[0] = -y[0] - y[1];
        f[1] = constraint(y[0], y[1]) - y[0] - y[1];
    });
    problem.with_mass(Dense::from_rows(&[[1.0, 1.0], [1.0, 1.0]]).unwrap())
}

#[test]
fn the_initial_state_is_moved_onto_the_constraints() {
    let problem = hidden_constraint(|u, v| v - u.powi(3));
    let solution = Solver::new(&problem).output_times([0.0]).solve(&[5.0, 5.0], 0.0..5f64.ln()).unwrap();
    assert_abs_diff_eq!(solution.states()[0][..], [2.0, 8.0][..], epsilon = 1e-8);
    assert_abs_diff_eq!(solution.state(), [1.0, 1.0].as_slice(), epsilon = 1e-6);
}

#[test]
fn a_constraint_without_a_solution_is_reported() {
    let problem = hidden_constraint(|u, v| 1.0 + (u - v).powi(2));
    let failure = Solver::new(&problem).solve(&[5.0, 4.0], 0.0..1.0).unwrap_err();
    assert!(matches!(failure.error(), Error::Inconsistent), "{failure}");
}

#[test]
fn a_velocity_and_pressure_system_is_stepped() {
    // u' = -u - p + cos t + 2 sin t and v' = -v - p - cos t with u + v = 0, so u = p = sin t.
    let problem = Problem::new(3, |t, y, f| {
        f[0] = -y[0] - y[2] + t.cos() + 2.0 * t.sin();
        f[1] = -y[1] - y[2] - t.cos();
        f[2] = y[0] + y[1];
    })
    .with_mass(Diagonal::new([1.0, 1.0, 0.0]).unwrap());
    let start = [0.2, 0.2, 7.0];
    let exact = [1f64.sin(), -1f64.sin(), 1f64.sin()];
    for (name, order) in [("backward-euler", 1.0), ("radau-iia-3", 5.0)] {
        let observed = observed_order(8, |steps| {
            let solution = Solver::new(&problem).method(name).steps(steps).solve(&start, 0.0..1.0).unwrap();
            distance(solution.state(), &exact)
        });
        assert_abs_diff_eq!(observed, order, epsilon = 0.3);
    }
    let adaptive = Solver::new(&problem).atol(1e-6).solve(&start, 0.0..1.0).unwrap();
    assert_abs_diff_eq!(adaptive.state(), exact.as_slice(), epsilon = 1e-5);
}

#[test]
fn stiffly_accurate_imex_methods_keep_a_constraint() {
    // u = sin t and v = 3 u.
    let linear = Dense::from_rows(&[[-1.0, 0.0], [-3.0, 1.0]]).unwrap();
    let problem = Problem::semilinear(linear, |t, _: &[f64], n| n[0] = t.cos() + t.sin())
        .with_mass(Diagonal::new([1.0, 0.0]).unwrap());
    let solution = Solver::new(&problem).method("ars443").rtol(1e-8).solve(&[0.0, 1.0], 0.0..1.0).unwrap();
    assert_abs_diff_eq!(solution.state(), [1f64.sin(), 3.0 * 1f64.sin()].as_slice(), epsilon = 1e-6);
}
