//! Random problems, tolerances, spans and methods: each run succeeds with finite values, or says why not.

use integrators::{Backend, Diagonal, Event, Integrator, Method, Problem, Solution, Solver};
use linops::Dense;

fn magnitude(rng: &mut fastrand::Rng, decades: std::ops::Range<i32>) -> f64 {
    let size = 10f64.powi(rng.i32(decades)) * (0.5 + rng.f64());
    match rng.u8(..40) {
        0 => 0.0,
        1 => [1e-300, 1e300, f64::NAN, f64::INFINITY][rng.usize(..4)],
        _ => size,
    }
}

fn signed(rng: &mut fastrand::Rng, decades: std::ops::Range<i32>) -> f64 {
    magnitude(rng, decades) * if rng.bool() { 1.0 } else { -1.0 }
}

fn problem(rng: &mut fastrand::Rng, n: usize) -> Option<Problem<'static, f64>> {
    let (a, b, kind) = (signed(rng, -2..3), signed(rng, -2..3), rng.u8(..7));
    let term = move |t: f64, u: &[f64], out: &mut [f64]| {
        for (i, out) in out.iter_mut().enumerate() {
            let v = u[(i + 1) % n];
            *out =
                a * [v * u[i], (b * t).sin(), v.sqrt(), -v.signum(), v.exp(), 1.0 / (v - b), -u[i].powi(3)]
                    [usize::from(kind)];
        }
        if kind == 6 && u[0] > b.abs() { Err("too large") } else { Ok(()) }
    };
    let problem = match rng.u8(..3) {
        0 => Problem::new(n, term),
        1 => Problem::semilinear(
            Diagonal::new((0..n).map(|_| -magnitude(rng, -2..7)).collect::<Vec<_>>()).ok()?,
            term,
        ),
        _ => Problem::semilinear(Dense::from_fn(n, |_, _| signed(rng, -2..3)).ok()?, term),
    };
    Some(if rng.u8(..5) > 0 {
        problem
    } else {
        problem.with_mass(Diagonal::new((0..n).map(|_| f64::from(rng.u8(..3))).collect::<Vec<_>>()).ok()?)
    })
}

fn solver<'a>(
    rng: &mut fastrand::Rng,
    problem: &'a Problem<'a, f64>,
    methods: &[Method],
    [start, end]: [f64; 2],
) -> Solver<'a, f64> {
    let within = |fraction: f64| start + (end - start) * fraction;
    let mut solver = Solver::new(problem).max_steps(150).rtol(magnitude(rng, -14..0));
    for _ in 0..3 {
        let level = signed(rng, -2..1);
        solver = match rng.u8(..10) {
            0 => solver.atol(magnitude(rng, -14..1)),
            1 => solver.steps(rng.u64(..30)),
            2 => solver.first_step(magnitude(rng, -9..3)),
            3 => solver.max_step(magnitude(rng, -3..3)),
            4 => solver.output_times([within(0.0), within(rng.f64())]),
            5 => solver.stop_times([within(rng.f64()), within(0.5), within(0.5 + 1e-16), end]),
            6 => solver.event(Event::new(move |_, u| u[0] - level).then(|_, u| u[0] *= -0.7)),
            7 if rng.u8(..4) == 0 => solver.backend(Backend::Krylov),
            _ => solver,
        };
    }
    if rng.u8(..8) == 0 { solver } else { solver.method(&methods[rng.usize(..methods.len())]) }
}

#[test]
fn no_run_panics_hangs_or_succeeds_with_values_that_are_not_finite() {
    let (methods, mut solved) = (Method::all(), 0);
    let runs = std::env::var("PHISTEP_RANDOM_RUNS").map_or(3000, |count| count.parse().unwrap());
    for seed in 0..runs {
        let mut rng = fastrand::Rng::with_seed(seed);
        let n = rng.usize(1..4);
        let Some(problem) = problem(&mut rng, n) else { continue };
        let (u0, start): (Vec<f64>, _) =
            ((0..n).map(|_| signed(&mut rng, -2..1)).collect(), signed(&mut rng, -3..5));
        let end = start + signed(&mut rng, -6..2);
        let outcome = solver(&mut rng, &problem, &methods, [start, end]).solve(&u0, start..end);
        if let Some(solution) = outcome.as_ref().map_or_else(|failure| failure.partial(), Some) {
            let values = solution.states().iter().flatten().chain(solution.state());
            assert!(values.copied().all(f64::is_finite), "seed {seed}: {solution:?}");
            assert!((start.min(end)..=start.max(end)).contains(&solution.time()), "seed {seed}");
        }
        assert!(
            outcome.as_ref().is_err_and(|failure| !failure.to_string().is_empty())
                || outcome.as_ref().unwrap().time() == end
        );
        solved += u64::from(outcome.is_ok());
    }
    assert!(solved > runs / 4, "{solved}");
}

#[test]
fn problems_solvers_and_runs_move_between_threads() {
    let problem = crate::coupled();
    let solver = Solver::new(&problem).event(Event::new(|t, _| t - 0.5));
    let (here, mut run): (Solution<f64>, Integrator<'_, f64>) =
        (solver.solve(&[1.0, 1.0], 0.0..1.0).unwrap(), solver.start(&[1.0, 1.0], 0.0..1.0).unwrap());
    std::thread::scope(|scope| {
        let shared = scope.spawn(|| solver.solve(&[1.0, 1.0], 0.0..1.0).unwrap());
        let moved = scope.spawn(move || {
            while !run.is_finished() {
                run.step().unwrap();
            }
            run.state().to_vec()
        });
        assert!(shared.join().unwrap().state() == here.state() && moved.join().unwrap() == here.state());
    });
}
