//! The work of Radau IIA and BDF, counted against each other and against CVODE.

use std::f64::consts::PI;
use std::sync::{Arc, Mutex};

use approx::assert_abs_diff_eq;
use integrators::{Problem, Solver, Statistics, StepAttempt, StepController};

use crate::test_set::{OREGONATOR_AT_360, oregonator};
use crate::{TOLERANCES, distance};

/// A controller that records the power of the step size in each error estimate, which is one more than Radau's stages.
#[derive(Clone, Default)]
struct PowerRecorder(Arc<Mutex<Vec<usize>>>);

impl StepController for PowerRecorder {
    fn next_step_size(&mut self, attempt: &StepAttempt) -> f64 {
        self.0.lock().unwrap().push(attempt.error_power);
        attempt.step_size * (0.5 / attempt.error).powf(1.0 / attempt.error_power as f64).min(4.0)
    }
}

#[test]
fn radau_takes_more_stages_at_tighter_tolerances() {
    let problem = Problem::new(1, |t, u, f| f[0] = 30.0 * (t.sin() - u[0]) + t.cos());
    for (rtol, stages) in [(1e-2, 3), (1e-5, 5), (1e-11, 7)] {
        let recorder = PowerRecorder::default();
        let solver = Solver::new(&problem).method("radau").rtol(rtol).atol(rtol).controller(recorder.clone());
        let solution = solver.solve(&[0.0], 0.0..300.0).unwrap();
        assert_abs_diff_eq!(solution.state()[0], 300f64.sin(), epsilon = TOLERANCES * rtol);
        let powers = recorder.0.lock().unwrap();
        assert_eq!((powers[0], powers.iter().max()), (4, Some(&(stages + 1))));
    }
}

#[test]
fn radau_works_about_as_little_as_its_best_member() {
    let problem = oregonator().autonomous();
    for rtol in [1e-2, 1e-4, 1e-6, 1e-8, 1e-11] {
        let evaluations = |name: &str| {
            let solver = Solver::new(&problem).method(name).rtol(rtol).atol(rtol);
            let solution = solver.solve(&[1.0, 2.0, 3.0], 0.0..360.0).unwrap();
            assert_abs_diff_eq!(solution.state()[1] / OREGONATOR_AT_360[1], 1.0, epsilon = TOLERANCES * rtol);
            solution.statistics().evaluations
        };
        let least = ["radau-iia-3", "radau-iia-5", "radau-iia-7"].map(evaluations).into_iter().min().unwrap();
        assert!(4 * evaluations("radau") <= 5 * least, "{rtol:e}: {} against {least}", evaluations("radau"));
    }
}

/// The work of a method on the heat equation with 100 points, whose solution is sin πx times sin t.
fn heat_work(name: &str, rtol: f64) -> Statistics {
    const POINTS: usize = 100;
    let spacing = 1.0 / (POINTS + 1) as f64;
    let mode: Vec<f64> = (1..=POINTS).map(|j| (PI * j as f64 * spacing).sin()).collect();
    let rate = (2.0 * (PI * spacing / 2.0).sin() / spacing).powi(2);
    let problem = Problem::new(POINTS, |t, u, f| {
        for j in 0..POINTS {
            let left = if j > 0 { u[j - 1] } else { 0.0 };
            let right = u.get(j + 1).copied().unwrap_or(0.0);
            f[j] = (left - 2.0 * u[j] + right) / (spacing * spacing) + mode[j] * (t.cos() + rate * t.sin());
        }
    });
    let solver = Solver::new(&problem).method(name).rtol(rtol).atol(rtol);
    let solution = solver.solve(&[0.0; POINTS], 0.0..20.0).unwrap();
    let exact: Vec<f64> = mode.iter().map(|mode| mode * 20f64.sin()).collect();
    assert!(distance(solution.state(), &exact) <= TOLERANCES * rtol);
    solution.statistics()
}

#[test]
fn a_linear_problem_keeps_its_jacobian_through_changes_of_size_and_order() {
    // Only a step that has grown tenfold, or has run for long, renews a Jacobian that serves.
    for name in ["radau", "bdf"] {
        let work = heat_work(name, 1e-9);
        assert!(work.jacobians <= 10, "{name}: {work:?}");
    }
}

#[test]
fn bdf_needs_no_more_iterations_and_factorisations_for_a_step_than_cvode() {
    // On the Brusselator of the test set, CVODE has 1.2 to 1.4 evaluations a step and a setup every 7 to 11 steps.
    let work = heat_work("bdf", 1e-7);
    assert!(10 * work.iterations <= 14 * work.steps && 7 * work.setups <= work.steps, "{work:?}");
}

#[test]
fn radau_foresees_where_newtons_iteration_would_fail() {
    // On the slow branches of van der Pol's oscillator, the error estimate would allow any step.
    let problem =
        Problem::new(2, |_, y, f| f.copy_from_slice(&[y[1], 1e6 * ((1.0 - y[0] * y[0]) * y[1] - y[0])]));
    let solver = Solver::new(&problem).method("radau").rtol(1e-2).atol(1e-2);
    let work = solver.solve(&[2.0, 0.0], 0.0..0.8).unwrap().statistics();
    assert!(3 * work.rejected <= work.steps, "{work:?}");
}
