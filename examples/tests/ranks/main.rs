//! Distributed runs against serial ones. Under `mpirun`, and with the feature `mpi`, the processes are real; otherwise
//! threads play four of them. Three planes leave the fourth with none, and seven split unevenly.

mod one_fails;
mod threads;

use std::f64::consts::TAU;
use std::ops::ControlFlow;

use approx::{abs_diff_eq, assert_abs_diff_eq};
use integrators::{Backend, Error, Event, Problem, Solver};
use linops::distributed::DistributedSparse;
use linops::solvers::{LinearMethod, LinearSolver, Pencil};
use linops::{Complex64, Operator, Scalar, Sparse, Symmetry};
use pde::{Advection, Boundary, Discretisation, Equation, Fourier, Grid, Limiter, Points, Ranks, Side};

fn main() {
    #[cfg(feature = "mpi")]
    if std::env::var_os("OMPI_COMM_WORLD_SIZE").is_some() {
        return all(&pde::mpi::world().unwrap());
    }
    threads::run(4, all);
}

fn all(ranks: &Ranks) {
    a_sparse_matrix_multiplies_and_solves(ranks);
    stencils_reach_across_processes(ranks);
    transforms_give_the_serial_modes(ranks);
    every_family_gives_the_serial_result(ranks);
    all_processes_change_their_method_together(ranks);
    what_needs_one_process_is_refused(ranks);
    what_happens_on_one_process_reaches_all(ranks);
    krylov_iterations_take_two_reductions(ranks);
    one_fails::all_return(ranks);
    if ranks.rank() == 0 {
        println!("{} processes agree with one", ranks.size());
    }
}

/// One thing as a serial program has it, and as this process has it in a distributed one.
struct Both<T> {
    serial: T,
    distributed: T,
}

impl<T> Both<T> {
    fn map<'s, U>(&'s self, f: impl Fn(&'s T) -> U) -> Both<U> {
        Both { serial: f(&self.serial), distributed: f(&self.distributed) }
    }
}

/// A grid in one process, and the same grid over all `ranks`.
fn grids<const D: usize>(ranks: &Ranks, shape: [usize; D], points: [Points; D]) -> Both<Grid<D>> {
    let domain = || std::array::from_fn(|_| 0.0..TAU);
    Both {
        serial: Grid::new(domain(), shape, points).unwrap(),
        distributed: Grid::distributed(domain(), shape, points, ranks).unwrap(),
    }
}

/// Checks this process's part of the distributed state against its slab of the serial one.
#[track_caller]
fn compare<T: Scalar, const D: usize>(
    grids: &Both<Grid<D>>,
    states: Both<Vec<T>>,
    tolerance: f64,
    label: impl std::fmt::Debug,
) {
    let grid = &grids.distributed;
    let plane = grid.points() / grid.shape()[0];
    let slab = grid.slab().start * plane..grid.slab().end * plane;
    let expected: Vec<T> =
        states.serial.chunks(grid.points()).flat_map(|field| &field[slab.clone()]).copied().collect();
    let found = states.distributed;
    assert_eq!(expected.len(), found.len());
    let agrees = expected.iter().zip(&found).all(|(&a, &b)| (a - b).modulus() <= tolerance);
    assert!(agrees, "{label:?}: {expected:?} {found:?}");
}

fn state<const D: usize>(grid: &Grid<D>) -> Vec<f64> {
    grid.sample(|x| [1.0 + 0.3 * (x[0] + 2.0 * x[D - 1]).sin(), 0.6 + 0.2 * (x[0] - 1.0).cos()])
}

fn reacting<const D: usize>() -> Equation<'static, [f64; 2], D> {
    Equation::system::<2>()
        .diffusion([1.0, 0.3])
        .rate([-0.5, 0.0])
        .reaction(|[u, v]| [1.0 - u * v, u * u - v])
}

fn a_sparse_matrix_multiplies_and_solves(ranks: &Ranks) {
    for n in [3, 41] {
        let entries = |i: usize| {
            [((i + 1) % n, Complex64::I), ((i + n - 1) % n, -Complex64::I), (i, (-3.0 - i as f64).into())]
                .map(|(j, a)| (i, j, a))
        };
        let own = ranks.share(n);
        let whole = Sparse::from_triplets(n, (0..n).flat_map(entries)).unwrap();
        let own_entries = own.clone().flat_map(entries).map(|(i, j, a)| (i - own.start, j, a));
        let part = DistributedSparse::from_triplets(ranks, own.len(), own_entries).unwrap();
        assert_eq!(part.bounds().unwrap().re().start(), whole.bounds().unwrap().re().start());
        assert_eq!(part.symmetry(), Symmetry::Hermitian);
        let b: Vec<Complex64> = (0..n).map(|i| Complex64::cis(i as f64)).collect();
        let exact = matfun::expmv(&whole, 0.5, &b).unwrap();
        for backend in [Backend::Auto, Backend::Krylov, Backend::Leja, Backend::Chebyshev, Backend::Rational]
        {
            let w = matfun::Plan::new(&part).with_backend(backend).phi(0, 0.5, &b[own.clone()]).unwrap();
            // The bound holds for the real and for the imaginary part, and so 1e-9 does for the modulus.
            assert!(abs_diff_eq!(w[..], exact[own.clone()], epsilon = 7e-10), "{backend}");
        }
        let refusal =
            LinearSolver::new().with_method(LinearMethod::SparseLu).setup(&Pencil::of(&part)).unwrap_err();
        assert!(refusal.to_string().contains("`sparse-lu` needs a matrix on one process"));
    }
    let stray = (ranks.rank() == 0).then_some((0, 99, 1.0));
    assert!(DistributedSparse::from_triplets(ranks, 1, stray).is_err());
}

fn stencils_reach_across_processes(ranks: &Ranks) {
    let equations = [
        reacting().velocity([1.0, -0.5]),
        reacting().variable_diffusion(|[x, y]| [1.0 + x, 2.0 + y]).variable_velocity(|[x, y]| [x.sin(), y]),
        reacting()
            .diffusion_with(|t, [x, _], [u, v]| [u * v + t, u + x])
            .flux(|[u, v]| [[u * v, u], [v, -v]], |[u, v]| [u + v, 1.0]),
    ];
    let schemes = [
        (3, 2, Advection::Upwind),
        (7, 2, Advection::Limited(Limiter::VanLeer)),
        (3, 2, Advection::Limited(Limiter::Minmod)),
        (7, 4, Advection::Central),
        (22, 4, Advection::Upwind),
    ];
    for (planes, order, advection) in schemes {
        for points in [Points::Periodic, Points::Cells, Points::Vertices] {
            for equation in &equations {
                let walls = [Boundary::robin_with(1.0, 2.0, |t, [x, y]| t + x * y), Boundary::neumann(0.1)];
                let mut equation = equation.clone().boundary(walls);
                if points != Points::Periodic {
                    equation = equation.side(Side::Right, Boundary::dirichlet(1.0));
                }
                let grids = grids(ranks, [planes, 5], [points, Points::Cells]);
                let rhs = grids.map(|grid| {
                    let space = Discretisation::differences(grid, order).unwrap().with_advection(advection);
                    space.problem(&equation).unwrap().rhs(0.3, &state(grid)).unwrap()
                });
                compare(&grids, rhs, 1e-11, (planes, order, points));
            }
        }
    }
}

fn transforms_give_the_serial_modes(ranks: &Ranks) {
    fn agree<T: Scalar, const D: usize>(
        grids: Both<Grid<D>>,
        make: impl Fn(&Grid<D>) -> (Problem<'static, T>, Vec<T>),
    ) {
        for method in ["exp-adams", "krogstad", "ark436l2sa"] {
            let solutions = grids.map(|grid| {
                let (problem, start) = make(grid);
                Solver::new(&problem).method(method).rtol(1e-4).solve(&start, 0.0..0.1).unwrap()
            });
            assert_eq!(solutions.serial.statistics().steps, solutions.distributed.statistics().steps);
            let states = solutions.map(|solution| solution.state().to_vec());
            compare(&grids, states, 1e-11, (method, grids.serial.shape()));
        }
    }
    for shape in [[3, 4], [7, 9], [8, 16]] {
        agree(grids(ranks, shape, [Points::Periodic; 2]), |grid| {
            let equation = Fourier::real(grid, |[k, l]| [-k * k - l * l, -k * k])
                .under([1, 0], |[u, v]| [u * v, u])
                .using([[0, 1]], |[u, _], [[_, vy]]| [0.0, u * vy]);
            (equation.varying(|t, [x, y], _| [(x + t).sin(), y.cos()]).build().unwrap(), state(grid))
        });
        for points in [
            [Points::Cells, Points::Vertices],
            [Points::Periodic, Points::Cells],
            [Points::Vertices, Points::Periodic],
        ] {
            let equation = reacting().boundary(Boundary::dirichlet_with(|t, _| 1.0 + t));
            agree(grids(ranks, shape, points), |grid| {
                (Discretisation::differences(grid, 2).unwrap().problem(&equation).unwrap(), state(grid))
            });
        }
    }
    agree(grids(ranks, [7, 4, 6], [Points::Periodic; 3]), |grid| {
        let equation =
            Fourier::real(grid, |[k, l, m]| [0.5 - k * k - l * l - m * m; 2]).pointwise(|[u, v]| [-u * v, u]);
        (equation.build().unwrap(), state(grid))
    });
    agree(grids(ranks, [3, 5, 2], [Points::Periodic; 3]), |grid| {
        let problem = Fourier::complex(grid, |[k, l, _]| -Complex64::I * (k * k + l * l))
            .pointwise(|u| Complex64::I * u.norm_sqr() * u);
        (problem.build().unwrap(), grid.sample(|[x, y, z]| Complex64::new(x.sin(), (y + z).cos())))
    });
}

fn every_family_gives_the_serial_result(ranks: &Ranks) {
    let linear = reacting().boundary(Boundary::robin_with(1.0, 1.0, |t, _| 1.0 + t));
    let nonlinear = linear.clone().nonlinear_diffusion(|[u, v]| [v, u]);
    let automatic = "exp-adams exprk4s6 exp-radau-2 exprb43 expw4 tsitouras-54 rock4 adams ark436l2sa ars222 esdirk436 radau-iia-3 bdf rodas4";
    let check = |equation: &Equation<'_, [f64; 2], 2>, method: &str, backend: Backend| {
        for planes in [3, 7] {
            let grids = grids(ranks, [planes, 4], [Points::Cells; 2]);
            let states = grids.map(|grid| {
                let problem = Discretisation::differences(grid, 2).unwrap().problem(equation).unwrap();
                let atol = vec![1e-7; problem.dim()];
                let solver = Solver::new(&problem).method(method).backend(backend).rtol(1e-5).atol(atol);
                solver.solve(&state(grid), 0.0..0.05).unwrap().into_state()
            });
            compare(&grids, states, 1e-5, (method, backend));
        }
    };
    for method in automatic.split(' ') {
        check(&linear, method, Backend::Auto);
    }
    for backend in [Backend::Krylov, Backend::Leja, Backend::Chebyshev] {
        check(&linear, "exprk4s6", backend);
        check(&linear, "exp-adams", backend);
    }
    for method in ["exprb43", "ark324l2sa", "sdirk4", "bdf"] {
        check(&nonlinear, method, Backend::Auto);
    }
}

/// The reaction turns stiff only in the slab of the first process.
fn all_processes_change_their_method_together(ranks: &Ranks) {
    let rate = |t: f64, x: f64| if x < 1.0 { 10f64.powf(t - 4.0) } else { 1.0 };
    let equation =
        Equation::scalar().diffusion(0.01).reaction_with(move |t, [x, _], u| rate(t, x) * (t.cos() - u));
    for points in [Points::Periodic, Points::Cells] {
        let equation = match points {
            Points::Periodic => equation.clone(),
            _ => equation.clone().boundary(Boundary::dirichlet(0.0)),
        };
        let grids = grids(ranks, [9, 8], [points; 2]);
        let states = grids.map(|grid| {
            let problem = Discretisation::differences(grid, 2).unwrap().problem(&equation).unwrap();
            let start = grid.sample(|[x, y]| (x + y).sin());
            let solution = Solver::new(&problem).solve(&start, 0.0..10.0).unwrap();
            assert!(solution.phases().len() > 1);
            // Stability would ask for half a million explicit steps.
            assert!(solution.statistics().steps < 5000, "{:?}", solution.statistics());
            solution.into_state()
        });
        compare(&grids, states, 2e-5, points);
    }
}

fn what_needs_one_process_is_refused(ranks: &Ranks) {
    let linear = reacting().boundary(Boundary::robin_with(1.0, 1.0, |t, _| 1.0 + t));
    let grid = grids(ranks, [7, 4], [Points::Cells; 2]).distributed;
    let problem = Discretisation::differences(&grid, 2).unwrap().problem(&linear).unwrap();
    let refusals = [
        (Solver::new(&problem).method("krogstad").backend(Backend::Pade), "`pade`"),
        (Solver::new(&problem).method("krogstad").backend(Backend::Kronecker), "`kronecker`"),
        (Solver::new(&problem).method("bdf").linear_solver(LinearMethod::SparseLu), "`sparse-lu`"),
        (Solver::new(&problem).method("ars222").linear_solver(LinearMethod::Cholesky), "`cholesky`"),
    ];
    for (solver, name) in refusals {
        assert!(solver.solve(&state(&grid), 0.0..1.0).unwrap_err().to_string().contains(name), "{name}");
    }
    assert!(Discretisation::galerkin(&grid, 1).unwrap_err().to_string().contains("Galerkin"));
}

fn what_happens_on_one_process_reaches_all(ranks: &Ranks) {
    let is_last = ranks.rank() + 1 == ranks.size();
    // The second process holds no unknown, unless it is the last.
    let rows = if ranks.rank() == 1 && !is_last { 0 } else { 1 };
    let start = vec![0.0; rows];
    // The problem u' = `early`, in which the last process has `late` from t = 0.4 on.
    let ramp = |early: f64, late: Result<f64, &'static str>| {
        Problem::distributed(ranks, rows, move |t, _: &[f64], f| {
            let slope = if is_last && t > 0.4 { late } else { Ok(early) };
            slope.map(|slope| f.fill(slope))
        })
    };
    for method in ["tsitouras-54", "rock4", "exprb43", "bdf", "esdirk436"] {
        let failure =
            |late| Solver::new(&ramp(1.0, late)).method(method).solve(&start, 0.0..1.0).unwrap_err();
        let nan = failure(Ok(f64::NAN));
        let refused = failure(Err("out of range"));
        assert!(matches!(nan.error(), Error::NonFinite { .. }), "{method}: {nan}");
        assert!(matches!(refused.error(), Error::Rhs { .. }), "{method}: {refused}");
        for failure in [nan, refused] {
            assert_abs_diff_eq!(failure.partial().unwrap().time(), 0.4, epsilon = 1e-3);
        }

        // The last process rises faster, and so meets the event first.
        let problem = ramp(if is_last { 2.0 } else { 1.0 }, Ok(2.0));
        let solver = Solver::new(&problem).method(method);
        let reaches_one = Event::new(|_, u| u.iter().sum::<f64>() - 1.0).terminal();
        let at_event = solver.clone().event(reaches_one).solve(&start, 0.0..2.0).unwrap();
        assert_abs_diff_eq!(at_event.time(), 0.5, epsilon = 1e-9);

        let interrupted = solver.solve_with(&start, 0.0..1.0, |_| {
            if is_last { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        assert_eq!(interrupted.unwrap().statistics().steps, 1);

        let bad_start = vec![if is_last { f64::NAN } else { 0.0 }; rows];
        assert!(solver.solve(&bad_start, 0.0..1.0).unwrap_err().partial().is_none());
    }
}

fn krylov_iterations_take_two_reductions(ranks: &Ranks) {
    let grid = grids(ranks, [40, 40], [Points::Cells; 2]).distributed;
    let diffusing = reacting().diffusion([300.0, 100.0]).boundary(Boundary::robin(1.0, 1.0, 0.0));
    let nonlinear = diffusing.clone().nonlinear_diffusion(|[_, v]| [10.0, 10.0 + v]);
    for (equation, method) in
        [(&diffusing, "ars111"), (&nonlinear, "backward-euler"), (&diffusing, "etd1"), (&nonlinear, "exprb2")]
    {
        let problem = Discretisation::differences(&grid, 2).unwrap().problem(equation).unwrap();
        let before = ranks.traffic().reductions;
        let solver =
            Solver::new(&problem).method(method).backend(Backend::Krylov).backend_tolerance(1e-6).steps(1);
        let work = solver.solve(&state(&grid), 0.0..0.3).unwrap().statistics();
        let reductions = ranks.traffic().reductions - before;
        // The bound allows two reductions for each iteration, 15% more, and 30 for all else in the step.
        assert!(work.products > 50, "{method}: {work:?}");
        assert!(10 * reductions < 23 * work.products + 300, "{method}: {reductions} for {work:?}");
    }
}
