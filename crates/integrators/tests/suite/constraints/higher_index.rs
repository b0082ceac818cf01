//! Unknowns of index 2 and 3, on a pendulum that just reaches the top.

use std::ops::ControlFlow;

use approx::assert_abs_diff_eq;
use integrators::{Diagonal, Error, Event, Family, Method, Problem, Solver, Step};

use crate::{Faults, TOLERANCES, distance, named, observed_order};

/// The methods that take a higher index.
const METHODS: [&str; 4] = ["radau", "radau-iia-3", "radau-iia-5", "bdf"];

/// Whether one of those takes this `index` at adaptive steps.
fn adapts_to(method: &Method, index: u8) -> bool {
    index < 3 || method.family() != Family::Bdf
}

/// A pendulum with the unknowns x, y, their velocities, and the rod's tension per length and mass.
#[derive(Clone, Copy, Debug)]
struct Pendulum {
    /// 3 if the constraint binds the position, and 2 if it binds the velocity.
    index: u8,
    length: f64,
    /// √(length / gravity).
    time_scale: f64,
}

impl Pendulum {
    fn of_index(index: u8) -> Self {
        Self { index, length: 1.0, time_scale: 1.0 }
    }

    fn units(self) -> [f64; 5] {
        let speed = self.length / self.time_scale;
        [self.length, self.length, speed, speed, self.time_scale.powi(-2)]
    }

    fn undeclared(self) -> Problem<'static, f64> {
        let gravity = self.length / self.time_scale.powi(2);
        let problem = Problem::new(5, move |_, u, f| {
            let [x, y, vx, vy, tension] = [u[0], u[1], u[2], u[3], u[4]];
            let constraint =
                if self.index == 3 { x * x + y * y - self.length.powi(2) } else { x * vx + y * vy };
            f.copy_from_slice(&[vx, vy, -tension * x, -tension * y - gravity, constraint]);
        });
        problem.with_mass(Diagonal::new([1.0, 1.0, 1.0, 1.0, 0.0]).unwrap())
    }

    fn problem(self) -> Problem<'static, f64> {
        self.undeclared().with_index(self.index - 1, [2, 3]).with_index(self.index, [4])
    }

    /// The motion that passes the bottom at t = 0. Its angle θ has sin(θ/2) = tanh t.
    fn exact(self, t: f64) -> [f64; 5] {
        let t = t / self.time_scale;
        let (sine, cosine) = (2.0 * t.tanh().asin()).sin_cos();
        let rate = 2.0 / t.cosh();
        let state = [sine, -cosine, rate * cosine, rate * sine, rate * rate + cosine];
        std::array::from_fn(|i| state[i] * self.units()[i])
    }

    /// The errors of the position, the velocity and the tension in the state `u`, in their units.
    fn errors(self, t: f64, u: &[f64]) -> [f64; 3] {
        let exact = self.exact(t);
        [0..2, 2..4, 4..5]
            .map(|part| distance(&u[part.clone()], &exact[part.clone()]) / self.units()[part.start])
    }
}

/// BDF keeps its order in all unknowns. Radau IIA with s stages keeps 2s - 1 in those of index 1, and has s and s - 1 in
/// those of index 2 and 3.
#[test]
fn fixed_steps_have_the_orders_of_theory() {
    let cases = [
        ("radau-iia-3", 2, 16, [5.0, 5.0, 3.0]),
        ("radau-iia-3", 3, 40, [5.0, 3.0, 2.0]),
        ("bdf-2", 2, 400, [2.0; 3]),
        ("bdf-2", 3, 400, [2.0; 3]),
        ("bdf-3", 3, 200, [3.0; 3]),
    ];
    for (name, index, steps, orders) in cases {
        let pendulum = Pendulum::of_index(index);
        let problem = pendulum.problem();
        let observed = [0, 1, 2].map(|part| {
            observed_order(steps, |steps| {
                let solver = Solver::new(&problem).method(name).steps(steps);
                pendulum.errors(1.0, solver.solve(&pendulum.exact(0.0), 0.0..1.0).unwrap().state())[part]
            })
        });
        assert!(distance(&observed, &orders) < 0.3, "{name}, index {index}: {observed:?}");
    }
}

#[test]
fn output_meets_the_tolerance_in_any_units() {
    let mut faults = Faults::default();
    let mut rng = fastrand::Rng::with_seed(3);
    for method in named(&METHODS) {
        for trial in 0..24 {
            let index = if trial % 2 == 1 && adapts_to(&method, 3) { 3 } else { 2 };
            let [length, time_scale] = [(); 2].map(|()| 10f64.powf(6.0 * rng.f64() - 3.0));
            let pendulum = Pendulum { index, length, time_scale };
            let rtol = 10f64.powf(-3.0 - 6.0 * rng.f64());
            let problem = pendulum.problem();
            let times = (0..=50).map(|k| time_scale * (f64::from(k) / 25.0 - 1.0));
            let solver = Solver::new(&problem)
                .method(&method)
                .rtol(rtol)
                .atol(pendulum.units().map(|unit| unit * rtol));
            let mut errors = [0.0f64; 3];
            let outcome =
                solver.stream(&pendulum.exact(-time_scale), -time_scale..time_scale, times, |t, u| {
                    errors = std::array::from_fn(|part| errors[part].max(pendulum.errors(t, u)[part]));
                    ControlFlow::Continue(())
                });
            // The errors of the steps add up. Each index above 1 divides them by a step, which is ∜rtol for the lowest
            // order of an estimate here.
            let holds = outcome.as_ref().is_ok_and(|solution| {
                let steps = solution.statistics().steps as f64;
                let bound =
                    |index: u8| TOLERANCES.max(steps) * rtol / rtol.powf(0.25).powi(i32::from(index) - 1);
                steps < 1000.0
                    && errors[0] <= bound(1)
                    && errors[1] <= bound(index - 1)
                    && errors[2] <= bound(index)
            });
            faults.unless(
                holds,
                &method,
                (pendulum, rtol, errors, outcome.map(|solution| solution.statistics().steps)),
            );
        }
    }
    faults.assert_none();
}

#[test]
fn a_consistent_start_is_kept_and_any_other_is_projected() {
    for index in [2, 3] {
        let pendulum = Pendulum::of_index(index);
        let problem = pendulum.problem();
        let start_from =
            |guess: &[f64]| Solver::new(&problem).start(guess, 0.0..1.0).unwrap().state().to_vec();
        let exact = pendulum.exact(0.3);
        assert_eq!(start_from(&exact), exact);

        // The rod is too long, the velocity has a part along it, and the tension is unknown.
        let stretch = if index == 3 { 1.2 } else { 1.0 };
        let [x, y, vx, vy, _] = exact;
        let guess = [stretch * x, stretch * y, vx + 0.5 * x, vy + 0.5 * y, 0.0];
        let projected = start_from(&guess);
        assert_abs_diff_eq!(projected[..2], exact[..2], epsilon = 1e-7);
        // The manual promises about five digits in the unknowns of a higher index.
        assert_abs_diff_eq!(projected[2..4], exact[2..4], epsilon = 1e-5);
        assert_abs_diff_eq!(projected[4], exact[4], epsilon = 1e-4);
    }
}

#[test]
fn a_pendulum_bounces_off_a_wall() {
    const WALL_TIME: f64 = 0.4;
    let mut faults = Faults::default();
    for method in named(&METHODS) {
        for pendulum in [2, 3].into_iter().filter(|&index| adapts_to(&method, index)).map(Pendulum::of_index)
        {
            let problem = pendulum.problem();
            let wall = pendulum.exact(WALL_TIME)[0];
            let bounce = Event::new(move |_, u: &[f64]| u[0] - wall).then(|_, u| {
                u[2] = -u[2];
                u[3] = -u[3];
            });
            let solver = Solver::new(&problem).method(&method).rtol(1e-9).atol(1e-9).event(bounce);
            let solution = solver.solve(&pendulum.exact(0.0), 0.0..2.0 * WALL_TIME).unwrap();
            let times: Vec<f64> = solution.events().iter().map(|event| event.time()).collect();
            // The pendulum is back at the bottom, with its velocity reversed.
            let error = distance(&solution.state()[..4], &[0.0, -1.0, -2.0, 0.0]);
            let holds = times.len() == 1 && (times[0] - WALL_TIME).abs() < 1e-7 && error < 1e-5;
            faults.unless(holds, &method, (pendulum.index, times, error));
        }
    }
    faults.assert_none();
}

#[test]
fn stop_times_may_force_very_short_steps() {
    let mut faults = Faults::default();
    for method in named(&METHODS) {
        for pendulum in [2, 3].into_iter().filter(|&index| adapts_to(&method, index)).map(Pendulum::of_index)
        {
            let problem = pendulum.problem();
            let solver = Solver::new(&problem).method(&method).rtol(1e-8).atol(1e-8);
            let outcome =
                solver.stop_times([0.3, 0.3 + 1e-5, 0.6, 0.6 + 1e-9]).solve(&pendulum.exact(0.0), 0.0..1.0);
            let error = outcome.map(|solution| pendulum.errors(1.0, solution.state())[0]);
            faults.unless(matches!(error, Ok(error) if error < 1e-5), &method, (pendulum.index, error));
        }
    }
    faults.assert_none();
}

/// Near a zero of all positions, rounding must not pass for an error that shorter steps could remove.
#[test]
fn a_prescribed_position_may_pass_through_zero() {
    let servo = Problem::new(3, |t, u, f| f.copy_from_slice(&[u[1], u[2], u[0] - t.sin()]))
        .with_mass(Diagonal::new([1.0, 1.0, 0.0]).unwrap())
        .with_index(2, [1])
        .with_index(3, [2]);
    for rtol in [1e-6, 1e-8, 1e-9, 1e-10, 1e-11] {
        let solver = Solver::new(&servo).rtol(rtol).max_steps(1000);
        let check = |step: &mut Step<'_, '_, f64>| {
            let exact = -step.time().sin();
            assert_abs_diff_eq!(step.state()[2], exact, epsilon = TOLERANCES * rtol.sqrt());
            ControlFlow::Continue(())
        };
        solver.solve_with(&[0.0, 1.0, 0.0], 0.0..10.0, check).unwrap();
    }
}

#[test]
fn a_run_that_fails_names_the_undeclared_indices() {
    let pendulum = Pendulum::of_index(3);
    let problem = pendulum.undeclared();
    for name in ["auto", "radau", "bdf"] {
        let failure =
            Solver::new(&problem).method(name).rtol(1e-8).solve(&pendulum.exact(0.3), 0.3..1.0).unwrap_err();
        let Error::HigherIndex { entries, .. } = failure.error() else { panic!("{name}: {failure}") };
        assert_eq!(entries, &[(2, 2), (3, 2), (4, 3)]);
        assert!(
            failure.to_string().contains("[2, 3] have index 2") && failure.to_string().contains("with_index")
        );
    }
}

#[test]
fn other_methods_and_wrong_declarations_are_refused() {
    let pendulum = Pendulum::of_index(2);
    let message = |problem: Problem<'_, f64>, method: &Method| {
        let outcome = Solver::new(&problem).method(method).solve(&pendulum.exact(0.0), 0.0..0.1);
        outcome.err().map(|failure| failure.to_string()).unwrap_or_default()
    };
    for method in Method::all() {
        let message = message(pendulum.problem(), &method);
        let is_able = method.name().starts_with("bdf")
            || (method.name().starts_with("radau") && method.embedded_order().is_some());
        assert_eq!(message.is_empty(), is_able, "{}: {message}", method.name());
        assert!(is_able || (message.contains(method.name()) && message.contains("index 2 or 3")));
    }
    let bdf = Method::named("bdf").unwrap();
    assert!(message(Pendulum::of_index(3).problem(), &bdf).contains("only at fixed steps"));
    let radau = Method::named("radau").unwrap();
    assert!(message(pendulum.undeclared().with_index(4, [4]), &radau).contains("not 4"));
    assert!(message(pendulum.undeclared().with_index(2, [5]), &radau).contains("entry 5"));
    assert!(message(Problem::new(5, |_, _, _| ()).with_index(2, [4]), &radau).contains("no constraints"));
}
