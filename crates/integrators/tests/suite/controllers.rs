//! Step-size controllers of the user's.

use std::sync::{Arc, Barrier, Mutex};

use approx::{abs_diff_eq, assert_abs_diff_eq, assert_relative_eq};
use integrators::{Error, Failure, Method, Problem, Solution, Solver, StepAttempt, StepController};
use linops::Reduction;
use linops::distributed::{Communicator, Ranks};

use crate::timing::step_ends;
use crate::{Faults, coupled, is_explicit, manufactured, scalar};

/// Takes 0.9 of the size that would have given the `target` error.
#[derive(Clone)]
struct Elementary {
    target: f64,
}

impl StepController for Elementary {
    fn next_step_size(&mut self, attempt: &StepAttempt) -> f64 {
        0.9 * attempt.step_size * (self.target / attempt.error).powf(1.0 / attempt.error_power as f64)
    }
}

/// Answers by a rule that has no memory.
#[derive(Clone)]
struct Rule<F>(F);

impl<F: Fn(&StepAttempt) -> f64 + Send> StepController for Rule<F> {
    fn next_step_size(&mut self, attempt: &StepAttempt) -> f64 {
        (self.0)(attempt)
    }
}

/// Always gives the same answer.
fn constant(size: f64) -> impl StepController + Clone + Sync {
    Rule(move |_: &StepAttempt| size)
}

/// An elementary controller that notes all calls, also those of its clones.
#[derive(Clone, Default)]
struct Recorder {
    attempts: Arc<Mutex<Vec<StepAttempt>>>,
    resets: Arc<Mutex<usize>>,
}

impl Recorder {
    fn attempts(&self) -> Vec<StepAttempt> {
        self.attempts.lock().unwrap().clone()
    }
}

impl StepController for Recorder {
    fn next_step_size(&mut self, attempt: &StepAttempt) -> f64 {
        self.attempts.lock().unwrap().push(*attempt);
        Elementary { target: 1.0 }.next_step_size(attempt)
    }

    fn reset(&mut self) {
        *self.resets.lock().unwrap() += 1;
    }
}

/// u' = 1 - u², whose solution from u = 0 is tanh t. It contracts, so the error is at most the sum of those of the steps.
fn saturation() -> Problem<'static, f64> {
    scalar(-1.0, |_, u| 1.0 + u - u * u).autonomous()
}

#[test]
fn every_method_follows_a_controller_to_the_true_solution() {
    const TOLERANCE: f64 = 1e-5;
    let problem = saturation();
    let mut faults = Faults::default();
    for method in Method::all() {
        for end in [3.0f64, -3.0] {
            let solver = Solver::new(&problem).method(&method).rtol(0.0).atol(TOLERANCE);
            let mut previous_steps = 0;
            for target in [1.0, 1e-2] {
                let solution =
                    solver.clone().controller(Elementary { target }).solve(&[0.0], 0.0..end).unwrap();
                let steps = solution.statistics().steps;
                let found = solution.state()[0];
                let is_accurate =
                    abs_diff_eq!(found, end.tanh(), epsilon = steps as f64 * target * TOLERANCE);
                faults.unless(is_accurate && steps > previous_steps, &method, (end, target, steps, found));
                previous_steps = steps;
            }
        }
    }
    faults.assert_none();
}

#[test]
fn multistep_methods_stay_stable_at_high_orders() {
    let problem = coupled();
    let mut faults = Faults::default();
    for method in Method::all().into_iter().filter(Method::has_variable_order) {
        let solver = Solver::new(&problem).method(&method).rtol(1e-9).atol(1e-9);
        let built_in = solver.solve(&manufactured(0.0), 0.0..3.0).unwrap().statistics();
        let solution =
            solver.controller(Elementary { target: 1.0 }).solve(&manufactured(0.0), 0.0..3.0).unwrap();
        let custom = solution.statistics();
        let is_accurate =
            abs_diff_eq!(solution.state(), &manufactured(3.0)[..], epsilon = 1e-9 * custom.steps as f64);
        // Both aim at about the same error, so only a collapse of the order or the size would double the steps.
        faults.unless(is_accurate && custom.steps < 2 * built_in.steps, &method, (built_in, custom));
    }
    faults.assert_none();
}

#[test]
fn an_answer_is_not_rounded_and_bounds_every_method() {
    const SIZE: f64 = 0.013;
    let problem = saturation();
    let mut faults = Faults::default();
    for method in Method::all() {
        let solver =
            Solver::new(&problem).method(&method).atol(1e-2).first_step(SIZE).controller(constant(SIZE));
        let ends = step_ends(solver, 0.0..1.0);
        let expected: Vec<f64> = (1..=76).map(|i| f64::from(i) * SIZE).chain([1.0]).collect();
        faults.unless(abs_diff_eq!(ends[..], expected[..], epsilon = 1e-14), &method, ends.len());
    }
    faults.assert_none();
}

#[test]
fn a_controller_sees_every_attempt_with_its_error_and_power() {
    // For u' = 5t⁴ the estimate of a pair of orders 5 and 4 is exactly proportional to h⁵.
    let problem = Problem::new(2, |_, u, f| f.copy_from_slice(&[1.0, 5.0 * u[0].powi(4)])).autonomous();
    let recorder = Recorder::default();
    let solver = Solver::new(&problem).method("tsitouras-54").rtol(0.0).atol(1e-8).first_step(0.5);
    let statistics = solver.controller(recorder.clone()).solve(&[0.0; 2], 0.0..1.0).unwrap().statistics();

    let attempts = recorder.attempts();
    assert!(statistics.rejected > 0);
    assert_eq!(attempts.len() as u64, statistics.steps + statistics.rejected);
    let error_constant = attempts[0].error / 0.5f64.powi(5);
    for attempt in &attempts {
        assert_eq!(attempt.error_power, 5);
        assert_eq!(attempt.is_accepted, attempt.error <= 1.0);
        assert_relative_eq!(
            attempt.error,
            error_constant * attempt.step_size.powi(5),
            epsilon = 1e-6,
            max_relative = 1e-6
        );
    }
    let accepted = attempts.iter().filter(|attempt| attempt.is_accepted);
    assert_abs_diff_eq!(accepted.map(|attempt| attempt.step_size).sum::<f64>(), 1.0, epsilon = 1e-14);
}

#[test]
fn an_exact_step_and_a_failed_one_give_no_nan() {
    let problem = Problem::new(1, |_, u, f| f[0] = if u[0] > 2.0 { f64::NAN } else { 0.0 });
    let recorder = Recorder::default();
    Solver::new(&problem).controller(recorder.clone()).solve(&[1.0], 0.0..1.0).unwrap();
    assert!(recorder.attempts().iter().all(|attempt| attempt.error == 1e-16));

    let problem = Problem::new(1, |_, u, f| f[0] = if u[0] > 2.0 { f64::NAN } else { 1.0 - u[0] });
    let recorder = Recorder::default();
    let solver = Solver::new(&problem).method("tsitouras-54").first_step(20.0).controller(recorder.clone());
    let solution = solver.solve(&[0.0], 0.0..20.0).unwrap();
    assert_abs_diff_eq!(solution.state()[0], 1.0, epsilon = 1e-5);
    assert!(recorder.attempts()[0].step_size < 20.0);
    assert!(recorder.attempts().iter().all(|attempt| attempt.error.is_finite()));
}

#[test]
fn an_answer_that_is_no_size_is_an_error() {
    let problem = saturation();
    for method in Method::all() {
        for answer in [f64::NAN, 0.0, -0.1] {
            let solver = Solver::new(&problem).method(&method).controller(constant(answer));
            let failure = solver.solve(&[0.0], 0.0..1.0).unwrap_err();
            assert!(matches!(failure.error(), Error::Setting(_)), "{failure}");
            assert!(failure.to_string().contains("the step-size controller gave"), "{failure}");
            assert_eq!(failure.partial().unwrap().state(), [0.0]);
        }
    }
}

#[test]
fn a_controller_that_never_shrinks_or_always_does_cannot_hang_a_run() {
    let problem = saturation();
    let mut faults = Faults::default();
    for method in Method::all() {
        let solver = Solver::new(&problem).method(&method).rtol(0.0).atol(1e-4).max_steps(2000);
        let outcome = solver.clone().controller(constant(f64::INFINITY)).solve(&[0.0], 0.0..3.0);
        faults.unless(outcome.as_ref().is_ok_and(Solution::is_finished), &method, outcome);

        let halving = Rule(|attempt: &StepAttempt| attempt.step_size / 2.0);
        let failure = solver.controller(halving).solve(&[0.0], 0.0..3.0).unwrap_err();
        faults.unless(matches!(failure.error(), Error::TooManySteps { .. }), &method, failure);
    }
    faults.assert_none();
}

#[test]
fn limits_and_the_pulse_search_still_hold() {
    let problem = scalar(0.0, |t, _| if (0.6..0.63).contains(&t) { 100.0 } else { 0.0 });
    let solver = Solver::new(&problem).controller(constant(f64::INFINITY));
    assert_abs_diff_eq!(solver.solve(&[0.0], 0.0..1.0).unwrap().state()[0], 3.0, epsilon = 1e-5);
    let ends = step_ends(solver.max_step(0.05), 0.0..1.0);
    assert!(ends.windows(2).all(|pair| pair[1] - pair[0] <= 0.05 + 1e-12));
}

#[test]
fn fixed_steps_refuse_a_controller() {
    let problem = saturation();
    let solver = Solver::new(&problem).controller(constant(0.1));
    for solver in [solver.clone().steps(10), solver.step_size(0.1)] {
        let failure = solver.solve(&[0.0], 0.0..1.0).unwrap_err();
        assert!(failure.to_string().contains("needs adaptive steps"), "{failure}");
    }
}

#[test]
fn each_solve_has_a_fresh_controller_and_a_restart_resets_it() {
    /// Asks for a step of 0.1, then of 0.2, and so on.
    #[derive(Clone)]
    struct Counting(u32);

    impl StepController for Counting {
        fn next_step_size(&mut self, _: &StepAttempt) -> f64 {
            self.0 += 1;
            0.1 * f64::from(self.0)
        }

        fn reset(&mut self) {
            self.0 = 0;
        }
    }

    let problem = scalar(0.0, |_, _| 1.0).autonomous();
    let solver = Solver::new(&problem).first_step(0.05).stop_times([0.5]).controller(Counting(0));
    let expected = [0.05, 0.15, 0.35, 0.5, 0.55, 0.65, 0.85, 1.0];
    for _ in 0..2 {
        assert_abs_diff_eq!(step_ends(solver.clone(), 0.0..1.0)[..], expected[..], epsilon = 1e-14);
    }
}

#[test]
fn a_controller_outlasts_a_change_of_method() {
    // The rate rises from 1 to 1e7, and the solution is cos t throughout.
    const DIM: usize = 400;
    let problem = Problem::new(DIM, |t, u, f| {
        let rate = 10f64.powf(t);
        for (f, u) in f.iter_mut().zip(u) {
            *f = rate * (t.cos() - u) - t.sin();
        }
    });
    let recorder = Recorder::default();
    let solver = Solver::new(&problem).rtol(1e-3).controller(recorder.clone());
    let mut run = solver.start(&[1.0; DIM], 0.0..7.0).unwrap();
    assert!(is_explicit(run.method().family()));
    let mut changes = 0;
    while !run.is_finished() {
        let method = run.method().clone();
        run.step().unwrap();
        if run.method().name() != method.name() {
            changes += 1;
        }
    }
    assert!(!is_explicit(run.method().family()));
    assert_abs_diff_eq!(run.state()[0], 7f64.cos(), epsilon = 1e-3);
    let accepted = recorder.attempts().iter().filter(|attempt| attempt.is_accepted).count();
    assert_eq!(accepted as u64, run.statistics().steps);
    assert_eq!(*recorder.resets.lock().unwrap(), changes);
}

#[test]
fn a_controller_with_a_grid_of_its_own_reuses_coefficients() {
    let problem = scalar(-1.0, |t, u| (3.0 * t).sin() - u * u * u);
    let powers_of_two = Rule(|attempt: &StepAttempt| {
        let size = Elementary { target: 1.0 }.next_step_size(attempt);
        size.log2().floor().exp2()
    });
    let solver = Solver::new(&problem).method("exprk5s10").rtol(1e-9).controller(powers_of_two);
    let statistics = solver.solve(&[1.0], 0.0..100.0).unwrap().statistics();
    assert!(statistics.steps > 1000 && statistics.setups < 25, "{statistics:?}");
}

/// One of two threads that stand for two processes.
#[derive(Debug)]
struct ThreadProcess {
    rank: usize,
    barrier: Arc<Barrier>,
    /// What each process has given to the present reduction.
    contributions: Arc<Mutex<[Vec<f64>; 2]>>,
}

impl ThreadProcess {
    fn reduce(&self, values: &mut [f64], operation: fn(f64, f64) -> f64) {
        self.contributions.lock().unwrap()[self.rank] = values.to_vec();
        self.barrier.wait();
        let [first, second] = self.contributions.lock().unwrap().clone();
        self.barrier.wait();
        for (i, value) in values.iter_mut().enumerate() {
            *value = operation(first[i], second[i]);
        }
    }
}

impl Reduction for ThreadProcess {
    fn sum(&self, values: &mut [f64]) {
        self.reduce(values, |a, b| a + b);
    }

    fn max(&self, values: &mut [f64]) {
        self.reduce(values, f64::max);
    }
}

impl Communicator for ThreadProcess {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        2
    }

    fn exchange(&self, _: &[(usize, &[f64])], _: &mut [(usize, &mut [f64])], _: &mut dyn FnMut()) {
        unreachable!("the entries of the test problem are not coupled");
    }
}

/// Solves u' = -u on two processes. Each has a controller with one of the constant `answers`, or none.
fn solve_on_two_processes(answers: [Option<f64>; 2]) -> [Result<Solution<f64>, Failure<f64>>; 2] {
    let barrier = Arc::new(Barrier::new(2));
    let contributions = Arc::new(Mutex::default());
    let threads = [0, 1].map(|rank| {
        let process = ThreadProcess { rank, barrier: barrier.clone(), contributions: contributions.clone() };
        std::thread::spawn(move || {
            let problem = Problem::distributed(&Ranks::new(process), 1, |_, u: &[f64], f| f[0] = -u[0]);
            let mut solver = Solver::new(&problem).method("tsitouras-54").first_step(0.125);
            if let Some(answer) = answers[rank] {
                solver = solver.controller(constant(answer));
            }
            solver.solve(&[1.0], 0.0..1.0)
        })
    });
    threads.map(|thread| thread.join().unwrap())
}

#[test]
fn processes_stay_in_step_whatever_their_controllers_answer() {
    for outcome in solve_on_two_processes([Some(0.5), Some(0.125)]) {
        let solution = outcome.unwrap();
        assert_eq!(solution.statistics().steps, 8);
        assert_abs_diff_eq!(solution.state()[0], (-1f64).exp(), epsilon = 1e-6);
    }
    let [good, bad] = solve_on_two_processes([Some(0.125), Some(f64::NAN)]);
    assert!(good.is_err());
    assert!(bad.unwrap_err().to_string().contains("the step-size controller gave"));
    for outcome in solve_on_two_processes([Some(0.125), None]) {
        assert!(outcome.unwrap_err().to_string().contains("differ in the step-size controller"));
    }
}
