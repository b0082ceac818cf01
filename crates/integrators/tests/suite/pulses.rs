//! Pulses and jumps that nobody announced.

use std::f64::consts::PI;
use std::ops::Range;

use approx::abs_diff_eq;
use integrators::{Diagonal, Error, Failure, Family, Method, Problem, Solver};

use crate::{Faults, TOLERANCES, methods, scalar};

/// A tolerance that `method` can meet in a moderate number of steps.
fn tolerance_for(method: &Method) -> f64 {
    if method.order() < 3 { 1e-4 } else { 1e-7 }
}

/// The function that is `height` within `times`, and 0 elsewhere.
fn pulse(times: Range<f64>, height: f64) -> impl Fn(f64) -> f64 {
    move |t| if times.contains(&t) { height } else { 0.0 }
}

/// The function that jumps from 0 to 1 just after `time`.
fn unit_step(time: f64) -> impl Fn(f64) -> f64 + Copy {
    move |t| if t > time { 1.0 } else { 0.0 }
}

/// The error in the first entry of a run from ones over 0..2, as a multiple of what is allowed. That is twice the error
/// which the method makes with the `jumps` announced, and the usual tolerances besides.
fn relative_error(
    problem: &Problem<'_, f64>,
    method: &Method,
    tolerance: f64,
    jumps: &[f64],
    exact: f64,
) -> Result<f64, Failure<f64>> {
    let u0 = vec![1.0; problem.dim()];
    let solver = Solver::new(problem).method(method).rtol(tolerance).atol(tolerance);
    let unannounced = solver.solve(&u0, 0.0..2.0)?.state()[0];
    let announced = solver.stop_times(jumps.to_vec()).solve(&u0, 0.0..2.0)?.state()[0];
    let allowed = TOLERANCES * tolerance + 2.0 * (announced - exact).abs();
    Ok((unannounced - exact).abs() / allowed)
}

#[test]
fn a_pulse_of_two_per_cent_is_found_wherever_it_lies() {
    let mut faults = Faults::default();
    let mut rng = fastrand::Rng::with_seed(4);
    for method in Method::all() {
        for trial in 0..12 {
            let start = if trial == 0 { 1.0 } else { 1.96 * rng.f64() };
            let end = start + 0.04;
            let height = if trial % 3 == 2 { 0.3 } else { 20.0 };
            // Every other pulse rides on a smooth forcing.
            let slope = if trial % 2 == 0 { 0.0 } else { 1.0 };
            let tolerance = if trial % 4 == 3 { 1e-4 } else { tolerance_for(&method) };

            let input = pulse(start..end, height);
            let problem = scalar(-1.0, move |t, _| slope * (1.0 + t) + input(t));
            let exact = (-2f64).exp() + 2.0 * slope + height * ((end - 2.0).exp() - (start - 2.0).exp());
            let outcome = relative_error(&problem, &method, tolerance, &[start, end], exact);
            faults.unless(matches!(outcome, Ok(..=1.0)), &method, (trial, start, outcome));
        }
    }
    faults.assert_none();
}

#[test]
fn a_smooth_pulse_is_found_in_a_state_at_rest() {
    const WIDTH: f64 = 0.1;
    let mut faults = Faults::default();
    for method in Method::all().into_iter().filter(|method| method.order() > 2) {
        for centre in [3.0, 7.77] {
            let problem = Problem::new(1, move |t, _, f| f[0] = (-((t - centre) / WIDTH).powi(2)).exp());
            let integral = Solver::new(&problem).method(&method).solve(&[0.0], 0.0..10.0).unwrap().state()[0];
            faults.unless(
                abs_diff_eq!(integral, WIDTH * PI.sqrt(), epsilon = TOLERANCES * 1e-6),
                &method,
                integral,
            );
        }
    }
    faults.assert_none();
}

/// The result of `method` for u' = `rate` u from `u0`.
fn solve_exponential(method: &Method, tolerance: f64, rate: f64, u0: f64, span: Range<f64>) -> f64 {
    let problem = Problem::new(1, move |_, u, f| f[0] = rate * u[0]);
    let solver = Solver::new(&problem).method(method).rtol(tolerance).atol(tolerance);
    solver.solve(&[u0], span).unwrap().state()[0]
}

#[test]
fn a_jump_in_time_or_in_the_state_is_met_at_the_tolerance() {
    let mut faults = Faults::default();
    let mut rng = fastrand::Rng::with_seed(5);
    for method in Method::all() {
        for trial in 0..8 {
            // The solution decays at the rate 1 until this time, and then goes on at another rate.
            let time: f64 = if trial == 0 { 1.0 } else { 0.2 + 1.6 * rng.f64() };
            let at_jump = (-time).exp();
            let tolerance = if trial == 0 && method.order() > 3 { 1e-12 } else { tolerance_for(&method) };
            let rate = if trial % 2 == 0 { 1.0 } else { -0.9 };
            let in_time = Problem::new(1, move |t, u, f| f[0] = if t < time { -u[0] } else { rate * u[0] });
            let in_state =
                Problem::new(1, move |_, u, f| f[0] = if u[0] > at_jump { -u[0] } else { -1.5 * u[0] });

            for (problem, rate) in [(in_time, rate), (in_state, -1.5)] {
                let exact = (-time + rate * (2.0 - time)).exp();
                let first_piece = solve_exponential(&method, tolerance, -1.0, 1.0, 0.0..time);
                let second_piece = solve_exponential(&method, tolerance, rate, at_jump, time..2.0);
                let smooth_error =
                    (first_piece * time.exp() - 1.0).abs() * exact + (second_piece - exact).abs();
                let allowed = TOLERANCES * tolerance * (1.0 + exact) + 2.0 * smooth_error;

                let solver = Solver::new(&problem).method(&method).rtol(tolerance).atol(tolerance);
                let outcome = solver.solve(&[1.0], 0.0..2.0).map(|solution| solution.state()[0]);
                let is_accurate =
                    matches!(outcome, Ok(found) if abs_diff_eq!(found, exact, epsilon = allowed));
                faults.unless(is_accurate, &method, (time, rate, outcome));
            }
        }
    }
    faults.assert_none();
}

#[test]
fn an_algebraic_unknown_follows_a_pulse_and_a_jump_at_the_start() {
    let input = |t: f64| unit_step(0.0)(t) + pulse(0.5..0.52, 4.0)(t);
    let problem = Problem::new(2, move |t, u, f| f.copy_from_slice(&[u[1], 1e-6 * (input(t) - u[1])]))
        .with_mass(Diagonal::new([1.0, 0.0]).unwrap());
    let mut faults = Faults::default();
    for method in methods(|family| family != Family::Imex).into_iter().filter(Method::takes_singular_mass) {
        let outcome = Solver::new(&problem).method(&method).output_times([0.51]).solve(&[0.0, 0.0], 0.0..1.0);
        let is_accurate = outcome.as_ref().is_ok_and(|solution| {
            abs_diff_eq!(solution.states()[0][..], [0.55, 5.0][..], epsilon = TOLERANCES * 1e-6)
                && abs_diff_eq!(solution.state(), &[1.08, 1.0][..], epsilon = TOLERANCES * 1e-6)
        });
        faults.unless(is_accurate, &method, outcome);
    }
    faults.assert_none();
}

#[test]
fn an_autonomous_problem_pays_no_steps_and_if_declared_no_evaluations() {
    let logistic = || scalar(-1.0, |_, u| 2.0 * u - u * u);
    let mut faults = Faults::default();
    for method in Method::all() {
        let work = |problem| {
            Solver::new(&problem).method(&method).rtol(1e-3).solve(&[0.1], 0.0..10.0).unwrap().statistics()
        };
        let plain = work(logistic());
        let declared = work(logistic().autonomous());
        let extra_evaluations = plain.evaluations - declared.evaluations;
        let is_cheap = plain.steps == declared.steps && extra_evaluations < 200 + 2 * plain.rejected;
        faults.unless(is_cheap, &method, (plain, declared));
    }
    faults.assert_none();
}

#[test]
fn a_state_that_slides_along_a_jump_is_named_promptly() {
    let problem = Problem::new(1, |_, x, f| f[0] = if x[0] > 0.5 { -1.0 } else { 1.0 });
    let mut faults = Faults::default();
    for method in Method::all() {
        // A method may also follow the sliding motion to the end.
        match Solver::new(&problem).method(&method).solve(&[0.0], 0.0..100.0) {
            Ok(solution) => {
                let is_on_jump = abs_diff_eq!(solution.state()[0], 0.5, epsilon = TOLERANCES * 1e-6);
                faults.unless(is_on_jump && solution.statistics().steps < 5000, &method, solution);
            }
            Err(failure) => {
                let is_named = matches!(failure.error(), Error::Sliding { time: 0.4999..1.0, .. });
                faults.unless(is_named && failure.to_string().contains("chattering"), &method, &failure);
                let partial = failure.partial().unwrap();
                let is_on_jump = abs_diff_eq!(partial.state()[0], 0.5, epsilon = 1e-3);
                faults.unless(is_on_jump && partial.statistics().steps < 5000, &method, partial);
            }
        }
    }
    faults.assert_none();
}

#[test]
fn a_jump_is_met_in_a_forcing_and_beside_a_constraint() {
    let mut faults = Faults::default();
    let mut rng = fastrand::Rng::with_seed(9);
    for method in methods(|family| matches!(family, Family::Imex | Family::DiagonallyImplicit)) {
        let tolerance = if method.order() < 2 { 1e-5 } else { 1e-9 };
        for _ in 0..10 {
            let time = 0.2 + 1.6 * rng.f64();
            let input = unit_step(time);
            let exact = (-2f64).exp() + 1.0 - (time - 2.0).exp();

            let forced = scalar(-1.0, |_, _| 0.0).with_forcing(move |t, b| b[0] = input(t));
            let mut problems = vec![forced];
            if method.takes_singular_mass() && method.family() != Family::Imex {
                let constrained =
                    Problem::new(2, move |t, u, f| f.copy_from_slice(&[input(t) - u[0], u[0] - u[1]]));
                problems.push(constrained.with_mass(Diagonal::new([1.0, 0.0]).unwrap()));
            }
            for problem in &problems {
                let outcome = relative_error(problem, &method, tolerance, &[time], exact);
                faults.unless(matches!(outcome, Ok(..=1.0)), &method, (time, problem.dim(), outcome));
            }
        }
    }
    faults.assert_none();
}

#[test]
fn a_staircase_in_the_state_is_not_taken_for_a_slope() {
    let problem = Problem::new(1, |_, u, f| f[0] = 1.0 + u[0].floor());
    // An error at the first of the six jumps grows sevenfold.
    let bound = 7.0 * TOLERANCES * 6e-6;
    let mut faults = Faults::default();
    for method in Method::all().into_iter().filter(|method| method.order() > 2) {
        let outcome = Solver::new(&problem).method(&method).solve(&[0.0], 0.0..2.5);
        let is_accurate =
            outcome.as_ref().is_ok_and(|solution| abs_diff_eq!(solution.state()[0], 6.35, epsilon = bound));
        faults.unless(is_accurate, &method, outcome);
    }
    faults.assert_none();
}

#[test]
fn short_steps_share_the_samples_of_a_smooth_input() {
    let problem = || Problem::new(1, |t, u, f| f[0] = t.exp() - u[0]);
    let work = |problem| {
        Solver::new(&problem).method("bdf").max_step(0.03).solve(&[0.5], 0.0..1.0).unwrap().statistics()
    };
    // The span has 64 spacings, in windows of 8 with both their ends, and the last window may be a part of one.
    let samples = work(problem()).evaluations - work(problem().autonomous()).evaluations;
    assert!(samples <= 9 * 9 + 2, "{samples}");
}

#[test]
fn a_jump_at_a_round_time_is_located_without_many_halvings() {
    let evaluations = |time: f64| {
        let input = unit_step(time);
        let problem = Problem::new(1, move |t, u, f| f[0] = input(t) - u[0]);
        let solution = Solver::new(&problem).method("radau").solve(&[0.0], 0.0..2.0).unwrap();
        assert!(abs_diff_eq!(solution.state()[0], 1.0 - (time - 2.0).exp(), epsilon = TOLERANCES * 1e-6));
        solution.statistics().evaluations
    };
    // Bisection takes about 40 halvings from a bracket of 1e-4 to the last bit.
    assert!(evaluations(0.7) + 25 < evaluations(0.7 + 1e-9));
}

#[test]
fn a_pulse_is_found_that_a_change_has_just_switched_on() {
    let input = pulse(0.57..0.59, 100.0);
    // The second entry is a switch. The third gives f a smooth dependence on t.
    let problem = Problem::new(3, move |t, u, f| f.copy_from_slice(&[u[1] * input(t), 0.0, t]));
    for name in ["bdf", "radau", "tsitouras-54"] {
        let solver = Solver::new(&problem).method(name).max_step(0.05).change_at([0.52], |_, u| u[1] = 1.0);
        let integral = solver.solve(&[0.0, 0.0, 1.0], 0.0..1.0).unwrap().state()[0];
        assert!(abs_diff_eq!(integral, 2.0, epsilon = 1e-3), "{name}: {integral}");
    }
}
