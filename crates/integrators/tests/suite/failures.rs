use integrators::{Diagonal, Error, Family, Method, Problem, Solver};
use tableau::{ExponentialTableau, phi};

use crate::{coupled, distance, manufactured, scalar};

#[test]
fn bad_settings_name_their_cause() {
    let problem = coupled();
    let solver = || Solver::new(&problem);
    let inconsistent = ExponentialTableau::new([1.0], [vec![phi(1, 1.0)]], [phi(2, 1.0)]).unwrap();
    let cases = [
        (solver().rtol(-1.0), "rtol is -1e0"),
        (solver().rtol(f64::NAN), "rtol is NaN"),
        (solver().rtol(1e-20), "at least 1e-15"),
        (solver().rtol(0.0), "both 0"),
        (solver().atol(f64::INFINITY), "atol is inf"),
        (solver().atol([1e-6; 3]), "atol has 3 values"),
        (solver().steps(0), "at least 1"),
        (solver().step_size(1e-300), "too small"),
        (solver().first_step(f64::NAN), "first_step is NaN"),
        (solver().max_step(-1.0), "max_step is -1e0"),
        (solver().min_step(1.0).max_step(0.5), "min_step"),
        (solver().output_times([1.5]), "1.5 is outside"),
        (solver().output_times([0.5, 0.2]), "0.2 follows 0.5"),
        (solver().method("krogstat"), "did you mean `krogstad`?"),
        (solver().method(inconsistent), "`custom`"),
    ];
    for (solver, cause) in cases {
        let failure = solver.solve(&[1.0, 1.0], 0.0..1.0).unwrap_err();
        assert!(failure.to_string().contains(cause) && failure.partial().is_none(), "{failure}");
    }
    let message = |u0: &[f64], end: f64| solver().solve(u0, 0.0..end).unwrap_err().to_string();
    assert_eq!(message(&[1.0], 1.0), "the initial state has length 1, but 2 is needed");
    assert_eq!(message(&[1.0, f64::NAN], 1.0), "the initial state is infinite or NaN at index 1");
    assert_eq!(message(&[1.0, 1.0], f64::NAN), "the time span 0.0..NaN must be finite");
}

#[test]
fn a_lasting_nan_ends_at_the_last_good_state() {
    let problem = scalar(0.0, |t, _| if t < 0.4 { 1.0 } else { f64::NAN });
    for method in Method::all() {
        let solver = Solver::new(&problem).method(&method).output_times([0.2, 0.9]);
        // A stage beyond the end of its step meets the NaN sooner.
        let reach = match tableau::catalogue::get(method.name()).map(|record| record.tableau) {
            Some(tableau::Tableau::Butcher(tableau)) => tableau.c().iter().copied().fold(1.0, f64::max),
            _ => 1.0,
        };
        for (solver, near) in [(solver.clone(), 1e-12), (solver.steps(100), 0.011 * reach)] {
            let failure = solver.solve(&[0.0], 0.0..1.0).unwrap_err();
            let partial = failure.partial().unwrap();
            assert!(matches!(failure.error(), Error::NonFinite { .. }), "{failure}");
            assert!(
                (partial.time() - 0.4).abs() < near
                    && distance(partial.state(), &[partial.time()])
                        < if method.family() == Family::ExponentialRungeKutta { 1e-12 } else { 1e-7 },
                "{}: {:?} at {}",
                method.name(),
                partial.state(),
                partial.time()
            );
            assert_eq!(partial.times(), [0.2]);
        }
    }
}

#[test]
fn a_failing_right_hand_side_means_a_smaller_step_and_then_an_error() {
    let problem = Problem::semilinear(Diagonal::new([0.0]).unwrap(), |t, u: &[f64], n| {
        n[0] = -50.0 * u[0];
        if u[0] < 0.0 || t > 0.5 { Err("out of range") } else { Ok(()) }
    });
    let solution = Solver::new(&problem).first_step(0.1).solve(&[1.0], 0.0..0.1).unwrap();
    assert!(solution.statistics().rejected > 0 && distance(solution.state(), &[(-5f64).exp()]) < 1e-7);
    let failure = Solver::new(&problem).solve(&[1.0], 0.0..1.0).unwrap_err();
    assert!(
        failure.to_string().contains("out of range")
            && (failure.partial().unwrap().time() - 0.5).abs() < 1e-12
    );
}

#[test]
fn blow_up_and_limits_are_named() {
    let failure = Solver::new(&scalar(0.0, |_, u| u * u)).solve(&[1.0], 0.0..2.0).unwrap_err();
    assert!(matches!(failure.error(), Error::BlowUp { time, .. } if (time - 1.0).abs() < 1e-5), "{failure}");
    let problem = coupled();
    let fail = |solver: Solver<'_, f64>| solver.rtol(1e-10).solve(&manufactured(0.0), 0.0..1.0).unwrap_err();
    assert!(matches!(fail(Solver::new(&problem).min_step(0.2)).error(), Error::StepTooSmall { .. }));
    let limited = fail(Solver::new(&problem).max_steps(3));
    assert!(
        matches!(limited.error(), Error::TooManySteps { .. })
            && limited.partial().unwrap().statistics().steps == 3
    );
}

#[test]
fn every_method_names_a_blow_up_a_lasting_failure_and_the_step_limit() {
    let explosive = scalar(0.0, |_, u| u * u);
    let failing = Problem::semilinear(Diagonal::new([0.0]).unwrap(), |t, _: &[f64], n| {
        n[0] = 1.0;
        if t > 0.5 { Err("out of range") } else { Ok(()) }
    });
    let mut faults = crate::Faults::default();
    for method in Method::all() {
        let fail = |problem, steps| {
            Solver::new(problem)
                .method(&method)
                .rtol(1e-4)
                .max_steps(steps)
                .solve(&[1.0], 0.0..2.0)
                .unwrap_err()
        };
        let failure = fail(&explosive, 100_000);
        faults.unless(
            matches!(failure.error(), Error::BlowUp { time, .. } if (time - 1.0).abs() < 0.05),
            &method,
            &failure,
        );
        let failure = fail(&failing, 1000);
        faults.unless(
            matches!(failure.error(), Error::Rhs { .. })
                && (failure.partial().unwrap().state()[0] - 1.5).abs() < 1e-7,
            &method,
            &failure,
        );
        let failure = fail(&explosive, 2);
        faults.unless(matches!(failure.error(), Error::TooManySteps { steps: 2, .. }), &method, &failure);
    }
    faults.assert_none();
}

#[test]
fn an_explicit_method_tells_stiffness_from_a_long_oscillation() {
    let stiff = scalar(-1e5, |t, _| 1e5 * t.cos());
    let spring = Problem::new(2, |_, u, f| f.copy_from_slice(&[u[1], -u[0]]));
    let mut faults = crate::Faults::default();
    for method in crate::methods(|family| matches!(family, Family::ExplicitRungeKutta | Family::Adams)) {
        let solver = Solver::new(&stiff).method(&method).rtol(1e-3);
        faults.unless(solver.solve(&[1.0], 0.0..0.3).unwrap().is_stiff(), &method, "not found stiff");
        for solver in [solver.clone(), solver.steps(1000)] {
            let failure = solver.solve(&[1.0], 0.0..1e4).unwrap_err();
            let named =
                matches!(failure.error(), Error::Stiff { rate, .. } if (rate / 1e5 - 1.0).abs() < 0.01);
            faults.unless(named && failure.partial().unwrap().statistics().steps < 20_000, &method, failure);
        }
        let swinging =
            Solver::new(&spring).method(&method).rtol(1e-3).atol(1e-6).solve(&[1.0, 0.0], 0.0..500.0);
        faults.unless(swinging.is_ok_and(|solution| !solution.is_stiff()), &method, "a spring found stiff");
    }
    faults.assert_none();
}

#[test]
fn every_method_takes_degenerate_problems_and_stop_times() {
    let zero = |dim: usize| Diagonal::new(vec![integrators::Complex64::ZERO; dim]).unwrap();
    let (empty, still) =
        (Problem::semilinear(zero(0), |_, _, _| ()), Problem::semilinear(zero(2), |_, _, _| ()));
    let exchange = Problem::semilinear(Diagonal::new([-1.0, 0.0]).unwrap(), |_, u: &[f64], n| n[1] = u[0]);
    let mut faults = crate::Faults::default();
    for method in Method::all() {
        let nothing = Solver::new(&empty).method(&method).output_times([0.3]).solve(&[], 0.0..1.0);
        faults.unless(nothing.is_ok(), &method, nothing.err());
        let start = [integrators::Complex64::I, integrators::Complex64::ZERO];
        let rest = Solver::new(&still).method(&method).solve(&start, 0.0..1.0).unwrap();
        faults.unless(
            (rest.state()[0] - start[0]).norm() < 1e-9 && rest.statistics().steps < 20,
            &method,
            rest.statistics(),
        );

        let mut run = Solver::new(&exchange).method(&method).atol(0.0).start(&[1.0, 0.0], 0.0..1.0).unwrap();
        let outcome = [0.5, 0.5 + 1e-9, 1.0].into_iter().try_for_each(|stop| {
            run.set_stop_time(stop)?;
            while run.time() < stop {
                run.step()?;
            }
            Ok::<_, Error>(())
        });
        let error = distance(run.state(), &[(-1f64).exp(), 1.0 - (-1f64).exp()]);
        faults.unless(
            outcome.is_ok() && error < if method.order() > 2 { 1e-4 } else { 3e-3 },
            &method,
            (outcome, error),
        );
    }
    faults.assert_none();
}
