//! Events, jumps and output, with every method.

use std::f64::consts::PI;
use std::ops::ControlFlow;

use integrators::{Diagonal, Error, Event, Family, Method, Problem, Solver};

use crate::{Faults, coupled, distance, manufactured, scalar};

/// Runs `check` on every method. It returns the largest error, in units of what it allows.
fn for_all(check: impl Fn(&Method) -> Result<f64, Box<dyn std::error::Error>>) {
    let mut faults = Faults::default();
    for method in Method::all() {
        let outcome = check(&method).map_err(|error| error.to_string());
        faults.unless(outcome.as_ref().is_ok_and(|&error| error <= 1.0), &method, &outcome);
    }
    faults.assert_none();
}

fn times<T>(solution: &integrators::Solution<T>) -> Vec<f64> {
    solution.events().iter().map(|event| event.time()).collect()
}

fn ball() -> Problem<'static, f64> {
    Problem::semilinear(Diagonal::new([0.0; 2]).unwrap(), |_, u, n| n.copy_from_slice(&[u[1], -10.0]))
}

/// What a tolerance of 1e-7 gives, with methods of low order too.
fn allowed(method: &Method) -> f64 {
    [0.0, 5e-3, 2e-4].get(method.order()).copied().unwrap_or(3e-5)
}

#[test]
fn all_crossings_within_one_step_are_found_in_order_and_by_direction() {
    let problem = scalar(0.0, |_, _| 1.0);
    for_all(|method| {
        let solution = Solver::new(&problem)
            .method(method)
            .steps(1)
            .event(Event::new(|_, u| (40.0 * PI * (u[0] - 0.01)).sin()).rising())
            .event(Event::new(|_, u| (u[0] - 0.3).powi(2) - 1e-8))
            .solve(&[0.0], 0.0..1.0)?;
        let mut expected: Vec<f64> =
            (0..20).map(|k| 0.01 + f64::from(k) / 20.0).chain([0.2999, 0.3001]).collect();
        expected.sort_by(f64::total_cmp);
        assert_eq!(
            solution.events().iter().position(|event| event.index() == 1),
            Some(6),
            "{}",
            method.name()
        );
        let found: Vec<f64> = solution.events().iter().map(|event| event.state()[0]).collect();
        Ok(distance(&found, &expected) / 1e-11)
    });
}

#[test]
fn an_event_on_the_end_of_a_step_happens_once_and_not_again_on_resuming() {
    let problem = scalar(0.0, |_, _| 1.0);
    for_all(|method| {
        let (solver, half) =
            (Solver::new(&problem).method(method).step_size(0.25), Event::new(|_, u| u[0] - 0.5));
        let passing = solver.clone().event(half.clone()).solve(&[0.0], 0.0..1.0)?;
        let solver = solver.event(half.terminal());
        let first = solver.solve(&[0.0], 0.0..1.0)?;
        let second = solver.solve(first.state(), first.time()..1.0)?;
        assert!(
            !first.is_finished() && second.is_finished() && second.events().is_empty(),
            "{}",
            method.name()
        );
        Ok(distance(&[times(&passing), times(&first), vec![first.time()]].concat(), &[0.5; 3]) / 1e-9)
    });
}

#[test]
fn a_ball_bounces_in_both_directions_of_time() {
    let problem = ball();
    for_all(|method| {
        let (solver, mut error) = (Solver::new(&problem).method(method).rtol(1e-7).atol(1e-7), 0.0f64);
        let bounce = Event::new(|_, u| u[0]).then(|_, u| u[1] *= -0.5);
        for (sign, solver) in [(1.0, solver.clone()), (-1.0, solver.clone()), (1.0, solver.step_size(7e-4))] {
            let solution = solver
                .event(bounce.clone())
                .output_times([1.5 * sign])
                .solve(&[5.0, 0.0], 0.0..2.6 * sign)?;
            let found = [times(&solution), solution.states().concat()].concat();
            error = error.max(distance(&found, &[sign, 2.0 * sign, 2.5 * sign, 1.25, 0.0]));
        }
        Ok(error / (10.0 * allowed(method)))
    });
}

#[test]
fn a_ball_that_comes_to_rest_is_an_error_and_does_not_fall_through() {
    let problem = ball();
    let bounce = Event::new(|_, u| u[0]).falling().then(|_, u| u[1] *= -0.5);
    for name in ["tsitouras-54", "radau-iia-3", "rodas4", "exprk4s6", "ark436l2sa"] {
        let failure = Solver::new(&problem)
            .method(name)
            .event(bounce.clone())
            .solve(&[5.0, 0.0], 0.0..4.0)
            .unwrap_err();
        assert!(
            matches!(failure.error(), Error::Chattering { time, .. } if (time - 3.0).abs() < 1e-5),
            "{name}: {failure}"
        );
        assert!(failure.partial().unwrap().state()[0].abs() < 1e-12);
    }
}

#[test]
fn an_event_that_is_not_finite_leaves_the_last_good_step() {
    let problem = scalar(0.0, |_, _| 1.0);
    let broken =
        [Event::new(|t, _| (0.6 - t).sqrt() + 1.0), Event::new(|t, _| t - 0.6).then(|_, u| u[0] = f64::NAN)];
    for event in broken {
        let failure =
            Solver::new(&problem).method("rk4").steps(4).event(event).solve(&[0.0], 0.0..1.0).unwrap_err();
        let partial = failure.partial().unwrap();
        assert!(matches!(failure.error(), Error::EventNonFinite { index: 0, .. }));
        assert!(
            partial.time() == 0.5 && distance(partial.state(), &[0.5]) < 1e-15 && partial.events().is_empty()
        );
    }
}

#[test]
fn no_stage_looks_across_a_stop_time_whichever_side_it_belongs_to() {
    let problem = scalar(0.0, |t, _| {
        if t < 0.3 {
            1.0
        } else if t <= 0.7 {
            -2.0
        } else {
            5.0
        }
    });
    for_all(|method| {
        let (solver, mut error) =
            (Solver::new(&problem).method(method).stop_times([0.7, 9.0, 0.3, 0.3]), 0.0f64);
        for (solver, span, change) in [
            (solver.clone(), 0.0..1.0, 1.0),
            (solver.clone(), 1.0..0.0, -1.0),
            (solver.steps(4), 0.0..1.0, 1.0),
        ] {
            let (mut ends, steps) = (Vec::new(), 200);
            let solution = solver.max_steps(steps).solve_with(&[0.0], span, |step| {
                ends.push(step.time());
                ControlFlow::Continue(())
            })?;
            assert!(
                ends.contains(&0.3) && ends.contains(&0.7) && solution.statistics().rejected == 0,
                "{}",
                method.name()
            );
            error = error.max((solution.state()[0] - change).abs());
        }
        // BDF ends Newton's iteration at a fraction of the tolerance; the others are exact.
        Ok(error / if method.family() == Family::Bdf { 1e-7 } else { 1e-9 })
    });
}

#[test]
fn an_algebraic_unknown_jumps_with_its_forcing() {
    let problem = Problem::new(2, |t, u, f| f.copy_from_slice(&[u[1], f64::from(t > 0.5) - u[1]]));
    let problem = problem.with_mass(Diagonal::new([1.0, 0.0]).unwrap());
    for method in Method::all()
        .into_iter()
        .filter(|method| method.takes_singular_mass() && method.family() != Family::Imex)
    {
        let solution =
            Solver::new(&problem).method(&method).stop_times([0.5]).solve(&[0.0, 0.0], 0.0..1.0).unwrap();
        assert!(distance(solution.state(), &[0.5, 1.0]) < 1e-6, "{}", method.name());
    }
}

#[test]
fn the_continuous_solution_and_the_stream_follow_the_dense_output() {
    let problem = coupled();
    for_all(|method| {
        let at = (0..=30).map(|i| 1.0 - f64::from(i) / 60.0);
        let (solver, mut streamed) = (Solver::new(&problem).method(method).rtol(1e-6).atol(1e-6), Vec::new());
        let solution =
            solver.clone().continuous().output_times(at.clone()).solve(&manufactured(1.0), 1.0..0.5)?;
        solver.stream(&manufactured(1.0), 1.0..0.5, (0..).map(|i| 1.0 - f64::from(i) / 60.0), |_, u| {
            streamed.push(u.to_vec());
            ControlFlow::Continue(())
        })?;
        assert!(streamed == solution.states() && solution.at(0.4).is_err());
        let continuous = at.map(|t| solution.at(t)).collect::<Result<Vec<_>, _>>()?;
        Ok(distance(&continuous.concat(), &streamed.concat()) / 1e-5)
    });
}

#[test]
fn the_continuous_solution_resolves_a_stiff_step_and_a_change_of_state() {
    let problem = scalar(-1e4, |_, _| 0.0);
    let refill = Event::new(|t, _| t - 0.5).then(|_, u| u[0] = 2.0);
    let solution = Solver::new(&problem)
        .method("etd1")
        .steps(1)
        .continuous()
        .event(refill)
        .solve(&[1.0], 0.0..1.0)
        .unwrap();
    for (t, exact) in
        [(0.0, 1.0), (1e-4, (-1f64).exp()), (0.4999, 0.0), (0.5002, 2.0 * (-2f64).exp()), (1.0, 0.0)]
    {
        assert!(distance(&solution.at(t).unwrap(), &[exact]) < 1e-5, "{t}");
    }
    assert!(
        Solver::new(&problem)
            .solve(&[1.0], 0.0..1.0)
            .unwrap()
            .at(0.5)
            .unwrap_err()
            .to_string()
            .contains("`continuous`")
    );
}

#[test]
fn an_empty_span_gives_the_start() {
    let problem = coupled();
    for_all(|method| {
        let solver =
            Solver::new(&problem).method(method).continuous().stop_times([2.0]).event(Event::new(|_, _| 0.0));
        let solution = solver.solve(&[3.0, 4.0], 2.0..2.0)?;
        Ok(distance(&solution.at(2.0)?, &[3.0, 4.0]) / f64::MIN_POSITIVE)
    });
}

#[test]
fn a_run_by_hand_goes_on_after_a_terminal_event_and_a_new_state() {
    let problem = scalar(-1.0, |_, _| 0.0);
    let mut run = Solver::new(&problem)
        .event(Event::new(|_, u| u[0] - 0.5).terminal())
        .start(&[1.0], 0.0..1.5)
        .unwrap();
    let mut refills = Vec::new();
    while !run.is_finished() {
        run.step().unwrap();
        if !run.events().is_empty() {
            refills.push(run.time());
            run.set_state(&[1.0]).unwrap();
        }
    }
    assert!(distance(&refills, &[2f64.ln(), 4f64.ln()]) < 1e-9 && run.set_state(&[f64::NAN]).is_err());
}
