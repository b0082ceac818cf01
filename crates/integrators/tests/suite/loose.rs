//! Newton's iteration solves its stages, at loose tolerances too.

use std::ops::ControlFlow;

use integrators::{Family, Problem, Solver};

use crate::test_set::*;
use crate::{Faults, STIFF, TOLERANCES, distance, methods, named};

/// Tolerances that fall from `loosest` through some `decades`, with `per_decade` in each.
fn tolerances(loosest: f64, decades: i32, per_decade: i32) -> impl Iterator<Item = f64> {
    (0..=decades * per_decade).map(move |k| loosest * 10f64.powf(-f64::from(k) / f64::from(per_decade)))
}

#[test]
fn the_amplifier_stays_on_its_constraints() {
    // A transistor carries up to 1 mA, which changes by that much for each 26 mV.
    const CURRENT_PER_VOLT: f64 = 1e-3 / 0.026;
    let problem = transistor();
    let mut faults = Faults::default();
    for method in named(&STIFF) {
        let is_a_default = ["radau", "radau-iia-3", "radau-iia-5", "bdf"].contains(&method.name());
        let per_decade = if is_a_default { 20 } else { 2 };
        for rtol in tolerances(1e-2, 4, per_decade) {
            let solver = Solver::new(&problem).method(&method).rtol(rtol).atol(rtol);
            let mut violation = 0.0f64;
            let outcome = solver.solve_with(&TRANSISTOR_START, 0.0..0.2, |step| {
                let f = problem.rhs(step.time(), step.state()).unwrap();
                let constraints = [f[0] + f[1], f[3] + f[4], f[6] + f[7]];
                violation = violation.max(distance(&constraints, &[0.0; 3]));
                ControlFlow::Continue(())
            });
            // The voltages reach 6, and the absolute tolerance adds one more `rtol`.
            let voltage_tolerance = 7.0 * rtol;
            let allowed_violation = CURRENT_PER_VOLT * voltage_tolerance;
            faults.unless(violation <= allowed_violation, &method, (rtol, violation / allowed_violation));
            let error =
                outcome.map(|solution| distance(solution.state(), &TRANSISTOR_AT_END) / voltage_tolerance);
            faults.unless(matches!(error, Ok(error) if error <= TOLERANCES), &method, (rtol, error));
        }
    }
    faults.assert_none();
}

#[test]
fn e5_only_decays() {
    let problem = e5();
    let mut faults = Faults::default();
    for method in named(&STIFF).chain(named(&["radau-iia-7"])) {
        for rtol in tolerances(1e-1, 4, 4) {
            let solver = Solver::new(&problem).method(&method).rtol(rtol).atol(1.7e-24).output_times([1e5]);
            let mut peak = 0.0f64;
            let outcome = solver.max_steps(20_000).solve_with(&E5_START, 0.0..1e13, |step| {
                peak = peak.max(step.state()[0].abs());
                ControlFlow::Continue(())
            });
            faults.unless(peak <= E5_START[0] * (1.0 + rtol), &method, (rtol, peak));
            let error = outcome.map(|solution| (solution.states()[0][0] / E5_AT_1E5[0] - 1.0).abs() / rtol);
            faults.unless(matches!(error, Ok(error) if error <= TOLERANCES), &method, (rtol, error));
        }
    }
    faults.assert_none();
}

#[test]
fn no_spike_of_the_oregonator_is_stepped_over() {
    let problem = oregonator();
    let mut faults = Faults::default();
    let is_implicit = |family| {
        matches!(
            family,
            Family::DiagonallyImplicit | Family::FullyImplicit | Family::Bdf | Family::Rosenbrock
        )
    };
    for method in methods(is_implicit).into_iter().filter(|method| method.order() > 1) {
        let loosest = if method.name().starts_with("radau") { 1e-1 } else { 1e-3 };
        for rtol in tolerances(loosest, 1, 10) {
            let solver = Solver::new(&problem).method(&method).rtol(rtol).atol(rtol);
            let outcome = solver.solve(&[1.0, 2.0, 3.0], 0.0..360.0);
            // A run that misses the second spike ends with the second unknown below 10.
            let error = outcome.map(|solution| (solution.state()[1] / OREGONATOR_AT_360[1] - 1.0).abs());
            faults.unless(matches!(error, Ok(error) if error < 0.5), &method, (rtol, error));
        }
    }
    faults.assert_none();
}

#[test]
fn radau_is_right_at_the_loosest_tolerances() {
    const VAN_DER_POL_AT_2: f64 = 1.706_167_732_170_483;
    let van_der_pol = Problem::new(2, |_, y, f| {
        f[0] = y[1];
        f[1] = ((1.0 - y[0] * y[0]) * y[1] - y[0]) / 1e-6;
    });
    let kinetics = robertson(false);
    let amplifier = transistor();
    let mut faults = Faults::default();
    for method in named(&["radau", "radau-iia-3", "radau-iia-5", "radau-iia-7"]) {
        for rtol in tolerances(0.1, 1, 20) {
            // The first unknown must end within two tolerances of its `exact` value.
            let mut check = |problem: &Problem<'_, f64>, start: &[f64], atol: f64, end: f64, exact: f64| {
                let solver = Solver::new(problem).method(&method).rtol(rtol).atol(atol);
                let tolerance = atol + rtol * exact;
                let outcome = solver.solve(start, 0.0..end);
                let error = outcome.map(|solution| (solution.state()[0] - exact).abs() / tolerance);
                faults.unless(matches!(error, Ok(error) if error <= 2.0), &method, (rtol, end, error));
            };
            check(&van_der_pol, &[2.0, 0.0], rtol, 2.0, VAN_DER_POL_AT_2);
            check(&kinetics, &[1.0, 0.0, 0.0], 1e-3 * rtol, 40.0, ROBERTSON_AT_40[0]);
            check(&kinetics, &[1.0, 0.0, 0.0], 1e-8 * rtol, 1e11, ROBERTSON_AT_1E11[0]);
            check(&amplifier, &TRANSISTOR_START, rtol, 0.2, TRANSISTOR_AT_END[0].abs());
        }
    }
    faults.assert_none();
}

/// The voltage of a capacitor that a source of 50 Hz charges through a diode, and a load of 1 kΩ drains.
fn rectifier(source_peak: f64, capacitance: f64) -> Problem<'static, f64> {
    Problem::new(1, move |t, y, f| {
        let diode_voltage = source_peak * (314.159 * t).sin() - y[0];
        let diode_current = 1e-14 * ((diode_voltage / 0.02585).exp() - 1.0);
        f[0] = (diode_current - y[0] / 1e3) / capacitance;
    })
}

#[test]
fn a_rectifier_never_charges_above_its_source() {
    let mut faults = Faults::default();
    for method in named(&STIFF) {
        for (source_peak, capacitance) in [(10.0, 1e-4), (100.0, 1e-3), (325.0, 1e-3), (325.0, 1e-5)] {
            let problem = rectifier(source_peak, capacitance);
            // BDF keeps its Jacobian longest, and only a few tolerances show whether it notices the diode closing.
            let per_decade = if method.name() == "bdf" { 40 } else { 2 };
            for rtol in tolerances(1e-2, 4, per_decade) {
                let solver = Solver::new(&problem).method(&method).rtol(rtol);
                let mut peak = 0.0f64;
                let outcome = solver.solve_with(&[0.0], 0.0..0.2, |step| {
                    peak = peak.max(step.state()[0]);
                    ControlFlow::Continue(())
                });
                let holds = outcome.is_ok() && peak <= source_peak * (1.0 + TOLERANCES * rtol);
                faults.unless(holds, &method, (source_peak, capacitance, rtol, peak, outcome.err()));
            }
        }
    }
    faults.assert_none();
}

/// uₜ = 100 uₓₓ + 1 on `n` points with zero boundary values. It settles within t = 0.1.
fn heated_rod(n: usize) -> Problem<'static, f64> {
    let rate = 100.0 * ((n + 1) as f64).powi(2);
    let neighbours = move |j: usize| [j.saturating_sub(1), j, (j + 1).min(n - 1)];
    Problem::new(n, move |_, u, f| {
        for j in 0..n {
            let left = if j > 0 { u[j - 1] } else { 0.0 };
            let right = if j + 1 < n { u[j + 1] } else { 0.0 };
            f[j] = rate * (left - 2.0 * u[j] + right) + 1.0;
        }
    })
    .with_sparsity((0..n).flat_map(move |row| neighbours(row).map(|column| (row, column))))
}

#[test]
fn rounding_does_not_hold_down_the_steps_at_a_stiff_steady_state() {
    let mut faults = Faults::default();
    for n in [12, 80, 1000] {
        let problem = heated_rod(n);
        for method in named(&STIFF) {
            for rtol in [1e-5, 1e-10] {
                let solver =
                    Solver::new(&problem).method(&method).rtol(rtol).atol(1e-3 * rtol).max_steps(5000);
                let mut late_steps = 0;
                let outcome = solver.solve_with(&vec![0.0; n], 0.0..1e6, |step| {
                    if step.time() > 1.0 {
                        late_steps += 1;
                    }
                    ControlFlow::Continue(())
                });
                // BDF needs the most: it holds each size for a few steps, and then takes four times as much.
                let holds = outcome.is_ok() && late_steps <= 60;
                faults.unless(holds, &method, (n, rtol, late_steps, outcome.err()));
            }
        }
    }
    faults.assert_none();
}
