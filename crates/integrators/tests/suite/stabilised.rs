//! ROCK4 on stiff problems, where it has many stages.

use std::f64::consts::PI;

use integrators::{Error, Problem, Solver};

use crate::{distance, scalar};

/// uₜ = uₓₓ on `n` points between cold walls.
fn heat(n: usize) -> Problem<'static, f64> {
    Problem::new(n, move |_, u, f| {
        let at = |j: usize| u.get(j).copied().unwrap_or(0.0);
        (0..n)
            .for_each(|j| f[j] = (at(j.wrapping_sub(1)) - 2.0 * u[j] + at(j + 1)) * ((n + 1) as f64).powi(2));
    })
}

/// Its exact solution from the first `modes`, each with the amplitude 1/k.
fn cooled(n: usize, modes: usize, t: f64) -> Vec<f64> {
    let h = 1.0 / (n + 1) as f64;
    let mode =
        |k: f64, x: f64| (k * PI * x).sin() / k * (-t * (2.0 * (k * PI * h / 2.0).sin() / h).powi(2)).exp();
    (1..=n).map(|j| (1..=modes).map(|k| mode(k as f64, j as f64 * h)).sum()).collect()
}

#[test]
fn its_work_grows_as_the_root_of_the_stiffness() {
    let evaluations = |n: usize| {
        let solution =
            Solver::new(&heat(n)).method("rock4").rtol(1e-6).solve(&cooled(n, 2, 0.0), 0.0..0.1).unwrap();
        assert!(distance(solution.state(), &cooled(n, 2, 0.1)) < 5e-6);
        solution.statistics().evaluations
    };
    let [coarse, fine] = [40, 160].map(evaluations);
    assert!(fine < 5 * coarse && fine < 2000, "{coarse} and {fine}");
}

#[test]
fn rough_data_are_followed_within_its_steps() {
    let (problem, times) = (heat(100), [1e-5, 1e-4, 1e-3, 0.01, 0.05, 0.1]);
    for rtol in [1e-3, 1e-6, 1e-10] {
        let solver = Solver::new(&problem).method("rock4").rtol(rtol).output_times(times);
        let solution = solver.solve(&cooled(100, 100, 0.0), 0.0..0.1).unwrap();
        let error = distance(&solution.states().concat(), &times.map(|t| cooled(100, 100, t)).concat());
        assert!(error < 20.0 * rtol, "{error} at {rtol}");
    }
}

#[test]
fn stiffness_beyond_its_stages_is_named() {
    let stiff = scalar(-1e9, |t, _| 1e9 * t.cos());
    let solver = Solver::new(&stiff).method("rock4").rtol(1e-3);
    for solver in [solver.clone(), solver.steps(1000)] {
        let failure = solver.solve(&[1.0], 0.0..1e4).unwrap_err();
        assert!(
            matches!(failure.error(), Error::Stiff { rate, .. } if (rate / 1e9 - 1.0).abs() < 0.01),
            "{failure}"
        );
    }
}
