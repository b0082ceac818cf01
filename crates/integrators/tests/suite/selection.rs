//! The automatic choice of methods, and their changes within a run.
//!
//! A run that keeps to a method until another would have paid for its start can lose about that start twice. So the default
//! is held to twice the work of the method that suits the problem best.

use std::f64::consts::TAU;

use approx::assert_abs_diff_eq;
use integrators::linops::{Axis, GridTransform, Transformed};
use integrators::{Complex64, Event, Family, Problem, Reason, Solution, Solver};

use crate::{TOLERANCES, is_explicit};

const RTOL: f64 = 1e-6;

/// The family and the reason of each phase.
fn course(solution: &Solution<impl Sized>) -> Vec<(Family, Reason)> {
    solution.phases().iter().map(|phase| (phase.method().family(), phase.reason())).collect()
}

fn is_implicit(family: Family) -> bool {
    matches!(family, Family::FullyImplicit | Family::Bdf | Family::Rosenbrock)
}

/// `dim` copies of u' = -rate(t) (u - cos t) - sin t, whose solution from 1 is cos t.
fn follower(dim: usize, rate: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Problem<'static, f64> {
    Problem::new(dim, move |t, u, f| {
        let rate = rate(t);
        f.iter_mut().zip(u).for_each(|(f, u)| *f = -rate * (u - t.cos()) - t.sin());
    })
}

/// Checks that the default evaluates f at most twice as often as the method of this `name`, and returns its solution.
#[track_caller]
fn solve_within_twice<T: integrators::Scalar>(
    name: &str,
    problem: &Problem<'_, T>,
    start: &[T],
    end: f64,
) -> Solution<T> {
    let solver = Solver::new(problem).rtol(RTOL);
    let solution = solver.solve(start, 0.0..end).unwrap();
    let named = solver.method(name).solve(start, 0.0..end).unwrap();
    let [ours, theirs] = [&solution, &named].map(|solution| solution.statistics().evaluations);
    assert!(ours <= 2 * theirs, "{ours} evaluations against {theirs}, by {:?}", course(&solution));
    solution
}

#[test]
fn a_problem_that_is_not_stiff_takes_no_jacobian() {
    let orbit = Problem::new(4, |_, u, f| {
        let cube = u[0].hypot(u[1]).powi(3);
        f.copy_from_slice(&[u[2], u[3], -u[0] / cube, -u[1] / cube]);
    });
    let solution = solve_within_twice("verner-87", &orbit, &[1.0, 0.0, 0.0, 1.0], TAU);
    assert_eq!(solution.statistics().jacobians, 0);
    assert_abs_diff_eq!(solution.state(), &[1.0, 0.0, 0.0, 1.0][..], epsilon = TOLERANCES * RTOL);
}

#[test]
fn an_implicit_method_takes_over_when_stiffness_grows() {
    for dim in [1, 30, 1000] {
        let problem = follower(dim, |t| 10f64.powf(t - 12.0));
        let solution = Solver::new(&problem).solve(&vec![1.0; dim], 0.0..20.0).unwrap();
        let course = course(&solution);
        assert!(is_explicit(course[0].0), "{course:?}");
        assert!(is_implicit(solution.method().family()), "{course:?}");
        assert!(course.iter().any(|&(_, reason)| reason == Reason::Stability), "{course:?}");
        // Stability alone would ask for ten million explicit steps.
        assert!(solution.statistics().steps < 1000, "{:?}", solution.statistics());
        assert_abs_diff_eq!(solution.state()[0], 20f64.cos(), epsilon = TOLERANCES * RTOL);
    }
}

#[test]
fn an_explicit_method_takes_over_when_stiffness_fades() {
    for dim in [1, 30, 1000] {
        let problem = follower(dim, |t| 1e8 * (-2.0 * t).exp());
        let solution = Solver::new(&problem).solve(&vec![1.0; dim], 0.0..300.0).unwrap();
        let course = course(&solution);
        assert!(is_implicit(course[0].0), "{course:?}");
        assert_eq!(course[1].1, Reason::Cost);
        assert_eq!(solution.method().family(), Family::ExplicitRungeKutta, "{course:?}");
        assert!(solution.phases()[0].times().end < 100.0, "{}", solution.phases()[0]);
    }
}

#[test]
fn phases_cover_the_run_in_either_direction_and_repeat_exactly() {
    for direction in [1.0, -1.0] {
        let problem = follower(2, move |t| direction * 10f64.powf(direction * t - 12.0));
        let solve = || Solver::new(&problem).solve(&[1.0; 2], 0.0..20.0 * direction).unwrap();
        let solution = solve();
        let phases = solution.phases();
        assert!(phases.len() > 1);
        assert_eq!(phases[0].reason(), Reason::Estimate);
        assert_eq!(phases[0].times().start, 0.0);
        assert!(phases.windows(2).all(|pair| pair[0].times().end == pair[1].times().start));
        assert_eq!(phases[phases.len() - 1].times().end, 20.0 * direction);
        assert_eq!(phases.iter().map(|phase| phase.steps()).sum::<u64>(), solution.statistics().steps);

        let time = phases[1].times().start;
        let rate = 10f64.powf(direction * time - 12.0);
        assert_abs_diff_eq!(phases[1].spectral_radius().unwrap(), rate, epsilon = 1e-3 * rate);
        let again = solve();
        assert_eq!((again.state(), again.statistics()), (solution.state(), solution.statistics()));
    }
}

#[test]
fn a_named_method_and_fixed_steps_have_one_phase() {
    let problem = follower(1, |t| 10f64.powf(t - 12.0));
    let solver = Solver::new(&problem);
    let named = solver.clone().method("bdf").solve(&[1.0], 0.0..20.0).unwrap();
    assert_eq!(course(&named), [(Family::Bdf, Reason::Named)]);
    let fixed = solver.steps(200).solve(&[1.0], 0.0..20.0).unwrap();
    assert_eq!(course(&fixed), [(Family::FullyImplicit, Reason::Settings)]);
}

/// u_t = u_xx - rate(t) (u - s) + s_t - s_xx on a ring, whose solution is s = cos t sin x. Returns it with its points.
fn pulled_ring(rate: impl Fn(f64) -> f64 + Send + Sync + 'static) -> (Problem<'static, f64>, Vec<f64>) {
    let n = 64;
    let transform = GridTransform::new(&[Axis::periodic(n)], 1).unwrap();
    let diffusion = Transformed::from_symbol(transform, |_, k| -k[0] * k[0]).unwrap();
    let shape: Vec<f64> = (0..n).map(|j| (TAU * j as f64 / n as f64).sin()).collect();
    let start = shape.clone();
    let problem = Problem::semilinear(diffusion, move |t: f64, u: &[f64], out: &mut [f64]| {
        for ((out, u), sine) in out.iter_mut().zip(u).zip(&shape) {
            *out = -rate(t) * (u - t.cos() * sine) + (t.cos() - t.sin()) * sine;
        }
    });
    (problem, start)
}

#[test]
fn exponential_adams_is_left_when_the_nonlinear_term_turns_stiff() {
    let (problem, start) = pulled_ring(|t| 10f64.powf(t - 12.0));
    let times: Vec<f64> = (1..200).map(|k| 0.1 * f64::from(k)).collect();
    let crossing = Event::new(|_, u| u[16]);
    let solver = Solver::new(&problem).output_times(times.clone()).continuous().event(crossing);
    let solution = solver.solve(&start, 0.0..20.0).unwrap();
    let course = course(&solution);
    assert_eq!(course[0].0, Family::ExponentialAdams);
    assert!(is_implicit(solution.method().family()), "{course:?}");
    assert!(solution.statistics().steps < 2000, "{:?}", solution.statistics());

    // The run has gone from modes to values, and its output does not show where.
    for (time, state) in times.iter().zip(solution.states()) {
        assert_abs_diff_eq!(state[16], time.cos(), epsilon = TOLERANCES * RTOL);
        assert_abs_diff_eq!(solution.at(*time).unwrap()[16], time.cos(), epsilon = TOLERANCES * RTOL);
    }
    assert_eq!(solution.events().len(), 6);
    for (k, event) in solution.events().iter().enumerate() {
        assert_abs_diff_eq!(event.time(), TAU * (0.25 + 0.5 * k as f64), epsilon = TOLERANCES * RTOL);
    }
}

#[test]
fn exponential_adams_returns_when_the_nonlinear_term_calms_down() {
    let (problem, start) = pulled_ring(|t| 1e8 * (-2.0 * t).exp());
    let solution = Solver::new(&problem).solve(&start, 0.0..300.0).unwrap();
    let course = course(&solution);
    assert!(is_implicit(course[0].0), "{course:?}");
    assert_eq!(solution.method().family(), Family::ExponentialAdams, "{course:?}");
    assert_abs_diff_eq!(solution.state()[16], 300f64.cos(), epsilon = TOLERANCES * RTOL);
}

#[test]
fn a_stiff_oscillation_is_not_given_to_bdf() {
    let eigenvalue = Complex64::new(-10.0, 1e4);
    let problem = Problem::complex(100, move |t, u, f| {
        f.iter_mut().zip(u).for_each(|(f, u)| *f = eigenvalue * (u - t.cos()) - t.sin());
    });
    let solution = solve_within_twice("radau", &problem, &[Complex64::ONE; 100], 20.0);
    assert_abs_diff_eq!(solution.state()[0], 20f64.cos().into(), epsilon = TOLERANCES * RTOL);
}

#[test]
fn diffusion_in_a_plain_closure_on_a_cube_is_stabilised() {
    let n = 16;
    let problem = Problem::new(n * n * n, move |_, u, f| {
        for (k, f) in f.iter_mut().enumerate() {
            for stride in [1, n, n * n] {
                let line_start = k - k / stride % n * stride;
                let at = |offset: usize| u[line_start + (k / stride + offset) % n * stride];
                *f += 100.0 * (at(1) - 2.0 * u[k] + at(n - 1));
            }
            *f += u[k] * (1.0 - u[k]);
        }
    });
    let start: Vec<f64> = (0..n * n * n).map(|k| 0.5 + 0.4 * (TAU * k as f64 / n as f64).sin()).collect();
    let solution = solve_within_twice("rock4", &problem, &start, 1.0);
    assert_eq!(solution.statistics().setups, 0, "{:?}", course(&solution));
}

/// Robertson's fast species stays far below such an `atol`. An explicit step that overlooks it makes it negative, and from
/// there the equation blows up.
#[test]
fn kinetics_that_start_late_survive_a_loose_tolerance() {
    let problem = Problem::new(3, |t, y, f| {
        let ignition = 0.04 / (1.0 + (20.0 - t).exp().powi(5));
        let a_to_b = ignition * y[0] - 1e4 * y[1] * y[2];
        let b_to_c = 3e7 * y[1] * y[1];
        f.copy_from_slice(&[-a_to_b, a_to_b - b_to_c, b_to_c]);
    });
    let solve = |solver: Solver<'_, f64>| solver.solve(&[1.0, 0.0, 0.0], 0.0..60.0).unwrap().into_state();
    let reference = solve(Solver::new(&problem).method("radau-iia-5").rtol(1e-10));
    // From 3e-4 on, Radau IIA and BDF blow up too.
    for tolerance in (0..20).map(|k| 1e-4 * 0.7f64.powi(k)) {
        let state = solve(Solver::new(&problem).rtol(tolerance).atol(tolerance));
        assert_abs_diff_eq!(state[..], reference[..], epsilon = TOLERANCES * tolerance);
    }
}

#[test]
fn a_method_that_fails_gives_way_to_an_implicit_one() {
    // No explicit step of the least size is stable once the rate has jumped.
    let problem = follower(1, |t| if t < 1.0 { 1.0 } else { 1e9 });
    let solution = Solver::new(&problem).min_step(1e-6).stop_times([1.0]).solve(&[1.0], 0.0..2.0).unwrap();
    let course = course(&solution);
    assert!(is_explicit(course[0].0), "{course:?}");
    assert_eq!(course[course.len() - 1].1, Reason::Failure);
    assert_abs_diff_eq!(solution.state()[0], 2f64.cos(), epsilon = TOLERANCES * RTOL);
}

#[test]
fn parts_that_leave_out_a_forcing_are_not_used() {
    const DIM: usize = 50;
    let decay = |t: f64, u: &[f64], f: &mut [f64]| {
        f.iter_mut().zip(u).for_each(|(f, u)| *f = -10f64.powf(t) * u);
    };
    let parts = Problem::split(Problem::new(DIM, decay), |_, _, f| f.fill(0.0));
    let forcing = |t: f64, b: &mut [f64]| b.fill(10f64.powf(t) * t.cos() - t.sin());
    let problem = Problem::new(DIM, decay).with_forcing(forcing).with_split(parts);
    let solution = Solver::new(&problem).rtol(1e-4).solve(&[1.0; DIM], 0.0..7.0).unwrap();
    assert!(course(&solution).iter().all(|&(family, _)| family != Family::Imex));
    assert_abs_diff_eq!(solution.state()[0], 7f64.cos(), epsilon = TOLERANCES * 1e-4);
}

#[test]
fn the_spectrum_is_probed_near_the_state_without_a_relative_tolerance() {
    let problem = Problem::new(1, |_, u, f| {
        assert!((0.4..1.1).contains(&u[0]), "{u:?}");
        f[0] = -u[0] * u[0];
    });
    let solution = Solver::new(&problem).rtol(0.0).atol(1e-6).solve(&[1.0], 0.0..1.0).unwrap();
    assert_abs_diff_eq!(solution.phases()[0].spectral_radius().unwrap(), 2.0, epsilon = 1e-3);
}

#[test]
fn stiffness_is_noticed_although_the_state_is_set_after_every_step() {
    let problem = follower(1, |t| 10f64.powf(t));
    let mut run = Solver::new(&problem).rtol(1e-4).start(&[1.0], 0.0..6.0).unwrap();
    assert!(is_explicit(run.method().family()));
    while !run.is_finished() {
        run.step().unwrap();
        let state = run.state().to_vec();
        run.set_state(&state).unwrap();
    }
    // An explicit method would need the integral of the rate over its stability interval, or about 100,000 steps.
    assert!(run.statistics().steps < 10_000, "{:?}", run.statistics());
    assert_abs_diff_eq!(run.state()[0], 6f64.cos(), epsilon = TOLERANCES * 1e-4);
}

#[test]
fn a_run_without_an_end_may_use_all_its_steps() {
    let problem = Problem::new(2, |_, u, f| f.copy_from_slice(&[u[1], -u[0]]));
    let solver = Solver::new(&problem).event(Event::new(|t, _| t - 300.0).terminal());
    let free = solver.solve(&[1.0, 0.0], 0.0..f64::INFINITY).unwrap();
    let limited =
        solver.max_steps(free.statistics().steps + 1).solve(&[1.0, 0.0], 0.0..f64::INFINITY).unwrap();
    assert_eq!(course(&limited), course(&free));
}

#[test]
fn a_smooth_wave_is_not_filled_with_noise() {
    const CELLS: usize = 400;
    let coupling = (CELLS * CELLS) as f64;
    let wave = Problem::new(2 * CELLS, |_, u, f| {
        f[..CELLS].copy_from_slice(&u[CELLS..]);
        for i in 0..CELLS {
            f[CELLS + i] = coupling * (u[(i + 1) % CELLS] - 2.0 * u[i] + u[(i + CELLS - 1) % CELLS]);
        }
    });
    let angle = 3.0 * TAU / CELLS as f64;
    let frequency = 2.0 * CELLS as f64 * (angle / 2.0).sin();
    let exact = |t: f64| -> Vec<f64> {
        let phases = (0..CELLS).map(|i| angle * i as f64 - frequency * t);
        phases.clone().map(f64::sin).chain(phases.map(|phase| -frequency * phase.cos())).collect()
    };
    let solution = Solver::new(&wave).rtol(1e-4).solve(&exact(0.0), 0.0..2.0).unwrap();
    assert_abs_diff_eq!(solution.state(), &exact(2.0)[..], epsilon = TOLERANCES * 1e-4 * frequency);
}
