use std::ops::{ControlFlow, Range};

use integrators::{Problem, Solver};

use crate::{coupled, distance, manufactured, scalar};

fn step_ends(solver: Solver<'_, f64>, span: Range<f64>) -> Vec<f64> {
    let mut ends = Vec::new();
    let observer = |step: &mut integrators::Step<'_, '_, f64>| {
        ends.push(step.time());
        ControlFlow::Continue(())
    };
    solver.solve_with(&[0.0], span, observer).unwrap();
    ends
}

fn ramp() -> Problem<'static, f64> {
    scalar(-1.0, |_, _| 1.0)
}

#[test]
fn the_last_step_ends_exactly_and_alone_needs_new_coefficients() {
    let problem = ramp();
    for (size, steps, setups) in [(0.1, 10, 1), (0.3, 4, 2), (7.0, 1, 1)] {
        let solution =
            Solver::new(&problem).method("krogstad").step_size(size).solve(&[0.0], 0.0..1.0).unwrap();
        let statistics = solution.statistics();
        assert_eq!((statistics.steps, statistics.setups, statistics.evaluations), (steps, setups, 4 * steps));
        assert!(solution.time() == 1.0 && distance(solution.state(), &[1.0 - (-1f64).exp()]) < 1e-15);
    }
    assert_eq!(step_ends(Solver::new(&problem).first_step(5.0), 0.0..0.02), [0.02]);
}

#[test]
fn a_count_of_steps_is_kept_on_any_span() {
    let (problem, mut rng) = (scalar(0.0, |_, _| 1.0), fastrand::Rng::with_seed(1));
    for _ in 0..300 {
        let start = (rng.f64() - 0.5) * 10f64.powi(rng.i32(-3..6));
        let (end, count) = (start + (rng.f64() - 0.5) * 10f64.powi(rng.i32(-3..4)), rng.u64(1..200));
        let ends = step_ends(Solver::new(&problem).method("etd1").steps(count), start..end);
        assert_eq!((ends.len() as u64, ends[ends.len() - 1]), (count, end));
    }
}

#[test]
fn step_limits_are_obeyed() {
    let problem = ramp();
    let ends = step_ends(Solver::new(&problem).first_step(0.003).max_step(0.1), 0.0..1.0);
    assert_eq!(ends[0], 0.003);
    assert!(ends.len() < 15 && ends.windows(2).all(|pair| pair[1] - pair[0] <= 0.1 + 1e-12));
}

#[test]
fn late_times_do_not_drift() {
    let solution =
        Solver::new(&scalar(0.0, |_, _| 1.0)).max_step(1e-3).solve(&[0.0], 1e9..1e9 + 1.0).unwrap();
    assert!(distance(solution.state(), &[1.0]) < 1e-12);
}

#[test]
fn stop_times_are_hit_and_the_fixed_grid_resumes() {
    let problem = ramp();
    let mut run = Solver::new(&problem).steps(4).start(&[0.0], 0.0..1.0).unwrap();
    run.set_stop_time(0.3).unwrap();
    for end in [0.25, 0.3, 0.5, 0.75, 1.0] {
        run.step().unwrap();
        assert!(run.time() == end && distance(run.state(), &[1.0 - (-end).exp()]) < 1e-14);
    }
    assert!(run.is_finished() && run.step().is_err() && run.set_stop_time(0.5).is_err());
    assert!(run.interpolate(0.7, &mut [0.0]).unwrap_err().to_string().contains("outside the last step"));
}

#[test]
fn an_observer_can_stop_the_run() {
    let problem = coupled();
    let stop = |step: &mut integrators::Step<'_, '_, f64>| {
        if step.state()[0] < 0.0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let solution = Solver::new(&problem)
        .output_times([0.1, 1.9])
        .solve_with(&manufactured(0.0), 0.0..2.0, stop)
        .unwrap();
    assert!(!solution.is_finished() && (0.52..0.7).contains(&solution.time()) && solution.times() == [0.1]);
    assert!(distance(solution.state(), &manufactured(solution.time())) < 1e-5);
}

#[test]
fn an_empty_span_returns_the_start() {
    let solution = Solver::new(&ramp()).output_times([2.0]).solve(&[3.0], 2.0..2.0).unwrap();
    assert!(solution.is_finished() && solution.state() == [3.0] && solution.states() == [[3.0]]);
    assert_eq!(solution.statistics().evaluations, 0);
}

#[test]
fn the_ladder_reuses_coefficients_and_output_leaves_the_steps_alone() {
    let problem = scalar(-1.0, |t, u| (3.0 * t).sin() - u * u * u);
    let solver = Solver::new(&problem).method("exprk5s10").rtol(1e-9);
    let statistics = solver.solve(&[1.0], 0.0..100.0).unwrap().statistics();
    assert!(statistics.steps > 1000 && statistics.setups < 25, "{statistics:?}");
    assert_eq!(
        solver.output_times((0..100).map(f64::from)).solve(&[1.0], 0.0..100.0).unwrap().statistics(),
        statistics
    );
}
