//! Mass matrices that depend on the time and the state.

use std::sync::atomic::{AtomicU64, Ordering};

use approx::assert_abs_diff_eq;
use integrators::{Complex64, Diagonal, Event, Method, Problem, Solver};
use linops::solvers::LinearMethod;

use crate::{Faults, TOLERANCES, distance, manufactured, named, observed_order};

const METHODS: [&str; 3] = ["radau", "radau-iia-5", "bdf"];

/// A regular M(t, u) that is not symmetric, in a problem whose solution is [`manufactured`].
fn regular() -> Problem<'static, f64> {
    let mass = |t: f64, u: &[f64], v: &[f64], out: &mut [f64]| {
        out[0] = (2.0 + u[1] * u[1]) * v[0] + t.sin() * v[1];
        out[1] = u[0] * v[0] + (3.0 + t) * v[1];
    };
    let problem = Problem::new(2, move |t, u, f| {
        let exact = manufactured(t);
        mass(t, &exact, &[-3.0 * (3.0 * t).sin(), 2.0 * (2.0 * t).cos()], f);
        f[0] += exact[0] * exact[1] - u[0] * u[1];
        f[1] += exact[1] - u[1];
    });
    problem.with_varying_mass(mass)
}

/// x' = -y and 0 = y - x², turned by an angle that depends on the time and on y. So the constraint lies in no fixed row.
fn turning() -> Problem<'static, f64> {
    let turn = |t: f64, u: &[f64], [a, b]: [f64; 2], out: &mut [f64]| {
        let (sine, cosine) = (t + 2.0 * u[1]).sin_cos();
        out.copy_from_slice(&[cosine * a - sine * b, sine * a + cosine * b]);
    };
    Problem::new(2, move |t, u, f| turn(t, u, [-u[1], u[1] - u[0] * u[0]], f))
        .with_varying_mass(move |t, u, v, out| turn(t, u, [v[0], 0.0], out))
}

fn turning_solution(t: f64) -> [f64; 2] {
    [1.0 / (1.0 + t), (1.0 + t).powi(-2)]
}

/// Each problem with its solution.
type Case = (Problem<'static, f64>, fn(f64) -> [f64; 2]);

fn cases() -> [Case; 2] {
    [(regular(), manufactured), (turning(), turning_solution)]
}

#[test]
fn fixed_steps_keep_their_order() {
    for (problem, exact) in cases() {
        for (name, steps, order) in [("radau-iia-3", 20, 5.0), ("bdf-2", 200, 2.0), ("bdf-4", 200, 4.0)] {
            let observed = observed_order(steps, |steps| {
                let solution =
                    Solver::new(&problem).method(name).steps(steps).solve(&exact(0.0), 0.0..1.0).unwrap();
                distance(solution.state(), &exact(1.0))
            });
            // On x' = -x², the error of Radau IIA falls faster than its order says.
            assert!(observed > order - 0.3, "{name}: {observed}");
        }
    }
}

#[test]
fn output_and_events_meet_the_tolerance() {
    let mut faults = Faults::default();
    for method in named(&METHODS) {
        for (problem, exact) in cases() {
            for rtol in [1e-3, 1e-5, 1e-8] {
                let times = (0..=40).map(|k| f64::from(k) / 40.0);
                let level = exact(0.5)[0];
                let solver = Solver::new(&problem).method(&method).rtol(rtol).atol(rtol).output_times(times);
                let solution =
                    solver.event(Event::new(move |_, u| u[0] - level)).solve(&exact(0.0), 0.0..1.0).unwrap();
                let outputs = solution.times().iter().zip(solution.states());
                let error = outputs.map(|(&t, u)| distance(u, &exact(t))).fold(0.0, f64::max);
                let event_error = (solution.events()[0].time() - 0.5).abs();
                let work = solution.statistics();
                let holds =
                    error.max(event_error) <= TOLERANCES * rtol && work.steps < 300 && work.rejected < 20;
                faults.unless(holds, &method, (rtol, error, event_error, work));
            }
        }
    }
    faults.assert_none();
}

#[test]
fn a_wrong_guess_is_moved_onto_the_constraint() {
    // (1 + u²) u' = -v and 0 = v - u (1 + u²), so u = exp(-t).
    let problem = Problem::new(2, |_, y, f| f.copy_from_slice(&[-y[1], y[1] - y[0] * (1.0 + y[0] * y[0])]))
        .with_varying_mass(|_, y, v, out| out[0] = (1.0 + y[0] * y[0]) * v[0]);
    let solution = Solver::new(&problem).output_times([0.0]).solve(&[1.0, -7.0], 0.0..1.0).unwrap();
    assert_abs_diff_eq!(solution.states()[0][..], [1.0, 2.0][..], epsilon = 1e-9);
    assert_abs_diff_eq!(solution.state()[0], (-1f64).exp(), epsilon = TOLERANCES * 1e-6);
}

/// out = M(u) v for linear elements with the heat capacity 1 + u², divided by their width.
fn element_mass(u: &[f64], v: &[f64], out: &mut [f64]) {
    for j in 1..u.len() {
        let capacity = 1.0 + u[j - 1] * u[j];
        out[j - 1] += capacity * (2.0 * v[j - 1] + v[j]) / 6.0;
        out[j] += capacity * (v[j - 1] + 2.0 * v[j]) / 6.0;
    }
}

#[test]
fn a_large_sparse_matrix_takes_few_products_under_any_solver() {
    const POINTS: usize = 600;
    let start: Vec<f64> = (0..POINTS).map(|j| (j as f64 / 50.0).cos()).collect();
    let exact: Vec<f64> = start.iter().map(|u| u * (-1f64).exp()).collect();
    let products = AtomicU64::new(0);
    // M(u) u' = -M(u) u, so u decays as exp(-t).
    let problem = Problem::new(POINTS, |_, u, f| {
        element_mass(u, u, f);
        f.iter_mut().for_each(|f| *f = -*f);
    })
    .with_varying_mass(|_, u, v, out| {
        products.fetch_add(1, Ordering::Relaxed);
        element_mass(u, v, out);
    });
    for name in ["radau", "bdf"] {
        for solver in [LinearMethod::Auto, LinearMethod::SparseLu, LinearMethod::Gmres] {
            let solution =
                Solver::new(&problem).method(name).linear_solver(solver).solve(&start, 0.0..1.0).unwrap();
            assert_abs_diff_eq!(solution.state(), &exact[..], epsilon = TOLERANCES * 1e-6);
            // Writing M out column by column would take one product for each point.
            let count = products.swap(0, Ordering::Relaxed);
            assert!(solver == LinearMethod::Gmres || count < POINTS as u64, "{name}, {solver:?}: {count}");
        }
    }
}

#[test]
fn the_matrix_may_have_entries_that_the_jacobian_lacks() {
    const POINTS: usize = 80;
    // A constant u' = 1 has M u' = f for this f, whose Jacobian is zero.
    let mass = |t: f64, v: &[f64], out: &mut [f64]| element_mass(&[t; POINTS], v, out);
    let problem = Problem::new(POINTS, move |t, _, f| mass(t, &[1.0; POINTS], f))
        .with_varying_mass(move |t, _, v, out| mass(t, v, out));
    for name in METHODS {
        let solution = Solver::new(&problem).method(name).solve(&[1.0; POINTS], 0.0..2.0).unwrap();
        assert_abs_diff_eq!(solution.state(), &[3.0; POINTS][..], epsilon = TOLERANCES * 1e-6);
        assert!(solution.statistics().steps < 40, "{name}: {:?}", solution.statistics());
    }
}

#[test]
fn a_complex_state_may_have_a_varying_mass() {
    // i |u|² u' = -u from 2 keeps |u|, so u = 2 exp(i t / 4).
    let problem = Problem::complex(1, |_, u, f| f[0] = -u[0])
        .with_varying_mass(|_, u, v, out| out[0] = Complex64::I * u[0].norm_sqr() * v[0]);
    for name in METHODS {
        let solution = Solver::new(&problem).method(name).rtol(1e-9).solve(&[2.0.into()], 0.0..4.0).unwrap();
        assert_abs_diff_eq!(solution.state()[0], 2.0 * Complex64::cis(1.0), epsilon = 1e-6);
    }
}

#[test]
fn every_method_honours_the_matrix_or_refuses_it() {
    let mut faults = Faults::default();
    let twice = |_: f64, _: &[f64], v: &[f64], out: &mut [f64]| out[0] = 2.0 * v[0];
    let decay = || Problem::new(1, |_, u, f| f[0] = -u[0]);
    let replaced = decay().with_mass(Diagonal::new([5.0]).unwrap()).with_varying_mass(twice);
    let split = Problem::split(decay().with_varying_mass(twice), |_, _, _| ());
    for method in Method::all() {
        for problem in [&replaced, &split] {
            let outcome = Solver::new(problem).method(&method).solve(&[1.0], 0.0..2.0);
            let holds = match &outcome {
                Ok(solution) => (solution.state()[0] - (-1f64).exp()).abs() < 1e-3,
                Err(failure) => {
                    failure.to_string().contains(method.name()) && failure.to_string().contains("varies")
                }
            };
            faults.unless(holds, &method, outcome);
        }
    }
    faults.assert_none();
}

#[test]
fn a_pulse_of_the_matrix_is_found_wherever_it_lies() {
    let mut rng = fastrand::Rng::with_seed(6);
    for name in METHODS {
        for _ in 0..10 {
            let start = 4.9 * rng.f64();
            let mass = move |t: f64| if (start..start + 0.1).contains(&t) { 0.1 } else { 1.0 };
            let problem = Problem::new(1, |_, _, f| f[0] = 1.0)
                .with_varying_mass(move |t, _, v, out| out[0] = mass(t) * v[0]);
            let solution = Solver::new(&problem).method(name).solve(&[0.0], 0.0..5.0).unwrap();
            assert_abs_diff_eq!(solution.state()[0], 5.9, epsilon = TOLERANCES * 5.9e-6);
        }
    }
}

#[test]
fn the_matrix_may_grow_from_zero() {
    // t u' = 2 t - u from 0 has u = t, which every method follows exactly.
    let problem =
        Problem::new(1, |t, u, f| f[0] = 2.0 * t - u[0]).with_varying_mass(|t, _, v, out| out[0] = t * v[0]);
    for name in METHODS {
        let solution = Solver::new(&problem).method(name).solve(&[0.0], 0.0..1.0).unwrap();
        assert_abs_diff_eq!(solution.state()[0], 1.0, epsilon = TOLERANCES * 1e-6);
        assert!(solution.statistics().steps < 100, "{name}: {:?}", solution.statistics());
    }
}

#[test]
fn a_matrix_that_is_not_finite_is_reported() {
    for name in METHODS {
        for last_good_time in [-1.0, 0.5] {
            let problem = Problem::new(1, |_, u, f| f[0] = -u[0]).with_varying_mass(move |t, _, v, out| {
                out[0] = if t > last_good_time { f64::NAN } else { v[0] }
            });
            let failure = Solver::new(&problem).method(name).solve(&[1.0], 0.0..1.0).unwrap_err();
            assert!(failure.to_string().contains("infinite or NaN"), "{name}: {failure}");
        }
    }
}

#[test]
fn a_closure_that_forgets_the_velocity_is_refused() {
    let problem =
        Problem::new(1, |_, u, f| f[0] = -u[0]).with_varying_mass(|_, u, _, out| out[0] = 1.0 + u[0]);
    let failure = Solver::new(&problem).solve(&[1.0], 0.0..1.0).unwrap_err();
    assert!(failure.to_string().contains("not zero for v = 0"), "{failure}");
}
