//! What each exponential family promises.

use approx::{abs_diff_eq, assert_abs_diff_eq};
use integrators::{Complex64, Diagonal, Error, Family, Method, Problem, Solver};
use linops::{Banded, Dense};

use crate::test_set::{ROBERTSON_AT_40, robertson};
use crate::{coupled, distance, manufactured, methods, observed_order, scalar};

fn exponential_methods() -> Vec<Method> {
    methods(Family::is_exponential)
}

fn is_lawson(method: &Method) -> bool {
    method.name().starts_with("lawson")
}

/// The error of the method `name` on the [`coupled`] problem, or one with its solution, after fixed `steps` up to `end`.
fn manufactured_error(problem: &Problem<'_, f64>, name: &str, steps: u64, end: f64) -> f64 {
    let solution =
        Solver::new(problem).method(name).steps(steps).solve(&manufactured(0.0), 0.0..end).unwrap();
    distance(solution.state(), &manufactured(end))
}

#[test]
fn a_linear_problem_is_solved_exactly() {
    let linear = Dense::from_rows(&[[-1.0, 30.0], [0.0, -400.0]]).unwrap();
    let problem = Problem::semilinear(&linear, |_, _, _| ());
    let exact = matfun::expmv(&linear, 1.0, &[1.0, 1.0]).unwrap();
    for method in exponential_methods() {
        let solution = Solver::new(&problem).method(&method).steps(16).solve(&[1.0, 1.0], 0.0..1.0).unwrap();
        assert!(abs_diff_eq!(solution.state(), &exact[..], epsilon = 1e-13), "{}", method.name());
    }
}

#[test]
fn all_but_lawson_keep_equilibria() {
    const EQUILIBRIUM: [f64; 1] = [2.0];
    let problem = scalar(-50.0, |_, u| 96.0 + u * u);
    for method in exponential_methods() {
        let solution = Solver::new(&problem).method(&method).steps(16).solve(&EQUILIBRIUM, 0.0..1.0).unwrap();
        let drift = distance(solution.state(), &EQUILIBRIUM);
        if is_lawson(&method) {
            assert!(drift > 1e-2, "{}: {drift:e}", method.name());
        } else {
            assert!(drift < 1e-12, "{}: {drift:e}", method.name());
        }
    }
}

#[test]
fn a_singular_linear_part_is_no_obstacle() {
    let singular = Dense::from_rows(&[[-100.0, 100.0], [100.0, -100.0]]).unwrap();
    let problem = Problem::semilinear(singular, |_, _, n| n[0] = 1.0);
    for method in exponential_methods().iter().filter(|method| !is_lawson(method)) {
        let solution = Solver::new(&problem).method(method).steps(1).solve(&[0.0, 0.0], 0.0..1.0).unwrap();
        assert!(abs_diff_eq!(solution.state(), &[0.5025, 0.4975][..], epsilon = 1e-13), "{}", method.name());
    }
}

/// Asserts that Rosenbrock and W methods have their order on a scalar `problem` that goes from `start` to `exact` by t = 1.
#[track_caller]
fn assert_linearising_methods_have_full_order(problem: &Problem<'_, f64>, start: f64, exact: f64) {
    for method in methods(|family| matches!(family, Family::ExponentialRosenbrock | Family::ExponentialW)) {
        let error = |steps| {
            let solution =
                Solver::new(problem).method(&method).steps(steps).solve(&[start], 0.0..1.0).unwrap();
            distance(solution.state(), &[exact])
        };
        // Few sizes lie between the start of the asymptotic range and the error of the differences.
        let other_steps = if method.order() > 4 { 8 } else { 32 };
        let order = observed_order(16, error).max(observed_order(other_steps, error));
        assert!(order > method.order() as f64 - 0.3, "{}: {order}", method.name());
    }
}

#[test]
fn linearising_methods_have_full_order_however_the_problem_is_given() {
    // The solution from 0 is sin t.
    let f = |t: f64, u: f64| -10.0 * (u - t.sin()) + t.cos();
    let plain = || Problem::new(1, move |t, u, out| out[0] = f(t, u[0]));
    let with_derivatives = plain()
        .with_jacobian(|_, _| Dense::from_rows(&[[-10.0]]))
        .with_time_derivative(|t, _, out| out[0] = 10.0 * t.cos() - t.sin());
    let with_product = plain().with_jacobian_product(|_, _, v, out| out[0] = -10.0 * v[0]);
    let with_mass =
        Problem::new(1, move |t, u, out| out[0] = 4.0 * f(t, u[0])).with_mass(Diagonal::new([4.0]).unwrap());
    for problem in [plain(), with_derivatives, with_product, with_mass] {
        assert_linearising_methods_have_full_order(&problem, 0.0, 1f64.sin());
    }

    // The solution from 1 is 2 / (1 + exp 2t).
    let semilinear = scalar(-2.0, |_, u| u * u);
    assert_linearising_methods_have_full_order(&semilinear, 1.0, 0.238_405_844_044_235_1);
}

#[test]
fn only_a_w_method_keeps_its_order_with_a_wrong_jacobian() {
    let problem = coupled().with_jacobian(|_, _| Dense::from_rows(&[[-1.0, 0.3], [0.0, -2.0]]));
    let order = |name: &str| observed_order(32, |steps| manufactured_error(&problem, name, steps, 1.0));
    assert_abs_diff_eq!(order("expw4"), 4.0, epsilon = 0.3);
    assert!(order("exprb43") < 3.3);
}

#[test]
fn a_complex_term_need_not_be_holomorphic() {
    // The solution from 1 is exp 2it.
    let problem = Problem::semilinear(Diagonal::new([Complex64::I]).unwrap(), |_, u, n| {
        n[0] = Complex64::I * u[0].norm_sqr() * u[0]
    });
    for method in exponential_methods() {
        let error = |steps| {
            let solver = Solver::new(&problem).method(&method).steps(steps);
            let solution = solver.solve(&[Complex64::ONE], 0.0..2.0).unwrap();
            (solution.state()[0] - Complex64::cis(4.0)).norm()
        };
        let steps = if (5..=6).contains(&method.order()) { 16 } else { 32 };
        let order = observed_order(steps, error);
        assert!(order > method.order() as f64 - 0.5, "{}: {order}", method.name());
    }
}

#[test]
fn a_linear_part_may_depend_on_time() {
    let linear = |t: f64| Dense::from_rows(&[[-2.0 * t, 1.0], [0.0, -t.cos()]]);
    let problem = Problem::semilinear_varying(2, linear, |t, _: &[f64], n| n[0] = -(-t.sin()).exp());
    let start = [1.0, 1.0];
    let exact = [(-1f64).exp(), (-1f64.sin()).exp()];
    for method in exponential_methods() {
        let solver = Solver::new(&problem).method(&method);
        let adaptive = solver.solve(&start, 0.0..1.0);
        if method.family() == Family::ExponentialAdams {
            assert!(matches!(adaptive.unwrap_err().error(), Error::Unsupported { .. }));
            continue;
        }
        assert!(abs_diff_eq!(adaptive.unwrap().state(), &exact[..], epsilon = 1e-3), "{}", method.name());

        let error = |steps| {
            let solution = solver.clone().steps(steps).solve(&start, 0.0..1.0).unwrap();
            distance(solution.state(), &exact)
        };
        let steps = if method.order() > 4 { 8 } else { 16 };
        let order = observed_order(steps, error);
        assert!(order > method.order() as f64 - 0.3, "{}: {order}", method.name());
    }
}

#[test]
fn a_full_mass_matrix_is_honoured_and_a_singular_one_refused() {
    let with_coupling = |coupling: f64| {
        let mass = Dense::from_rows(&[[2.0, coupling], [coupling, 2.0]]).unwrap();
        Problem::semilinear(Diagonal::new([-2.0; 2]).unwrap(), |_, u: &[f64], n| {
            n.copy_from_slice(&[-u[0], -u[1]])
        })
        .with_mass(mass)
    };
    let regular = with_coupling(1.0);
    let singular = with_coupling(2.0);
    // The sum of the unknowns decays at the rate 1, and their difference at the rate 3.
    let exact = [0.208_833_254_769_653_13, 0.159_046_186_401_789_2];
    for method in exponential_methods().iter().filter(|method| method.order() > 2) {
        let solution = Solver::new(&regular).method(method).rtol(1e-9).solve(&[1.0, 0.0], 0.0..1.0).unwrap();
        assert!(abs_diff_eq!(solution.state(), &exact[..], epsilon = 1e-8), "{}", method.name());

        let refusal = Solver::new(&singular).method(method).solve(&[1.0, 0.0], 0.0..1.0).unwrap_err();
        let message = refusal.to_string();
        assert!(message.contains(method.name()), "{message}");
        assert!(message.contains("singular"), "{message}");
    }
}

#[test]
fn a_lawson_method_may_not_run_dissipation_backwards() {
    let dissipative = scalar(-1e4, |_, _| 1.0);
    let refusal = Solver::new(&dissipative).method("lawson-ssprk33").solve(&[0.0], 0.0..1.0).unwrap_err();
    assert!(refusal.to_string().contains("backwards"), "{refusal}");

    let skew = Banded::constant(2, &[(-1, -3.0), (1, 3.0)]).unwrap();
    let rotation = Problem::semilinear(skew, |_, u: &[f64], n| n.copy_from_slice(&[u[1], -u[0]]));
    let solver = Solver::new(&rotation).method("lawson-ssprk33").rtol(1e-8);
    let solution = solver.solve(&[0.0, 1.0], 0.0..1.0).unwrap();
    assert_abs_diff_eq!(solution.state(), &[4f64.sin(), 4f64.cos()][..], epsilon = 1e-7);
}

#[test]
fn collocation_reports_a_step_too_long_for_its_iteration() {
    let problem = scalar(-1.0, |_, u| -100.0 * u);
    let solver = Solver::new(&problem).method("exp-radau-2");
    let failure = solver.clone().steps(2).solve(&[1.0], 0.0..0.2).unwrap_err();
    assert!(matches!(failure.error(), Error::NotConverged { .. }), "{failure}");

    // An adaptive run recovers from a first step of that size.
    let solution = solver.first_step(0.1).solve(&[1.0], 0.0..0.1).unwrap();
    assert_abs_diff_eq!(solution.state()[0], (-10.1f64).exp(), epsilon = 1e-7);
}

#[test]
fn adams_methods_reach_high_order_with_few_evaluations() {
    let problem = coupled();
    let evaluations = |name: &str| {
        let solver = Solver::new(&problem).method(name).rtol(1e-11);
        let solution = solver.solve(&manufactured(0.0), 0.0..2.0).unwrap();
        assert!(abs_diff_eq!(solution.state(), &manufactured(2.0)[..], epsilon = 1e-9), "{name}");
        solution.statistics().evaluations
    };
    let variable_order = evaluations("exp-adams");
    let order_8 = evaluations("exp-adams-8");
    let order_4 = evaluations("exp-adams-4");
    let runge_kutta = evaluations("exprk6s16");
    assert!(variable_order <= order_8, "{variable_order} and {order_8}");
    assert!(3 * order_8 < order_4, "{order_8} and {order_4}");
    assert!(4 * variable_order < runge_kutta, "{variable_order} and {runge_kutta}");

    let error = manufactured_error(&problem, "exp-adams-12", 80, 2.0);
    assert!(error < 1e-11, "{error:e}");
}

#[test]
fn adams_methods_get_past_jumps_and_stop_times() {
    // The solution from 0 is sin t up to t = 1, and then decays.
    let problem = scalar(-1.0, |t, _| if t < 1.0 { t.cos() + t.sin() } else { 0.0 });
    for name in ["exp-adams", "exp-adams-pec", "exp-adams-8"] {
        let solver = Solver::new(&problem).method(name);
        let solution = solver.clone().rtol(1e-8).solve(&[0.0], 0.0..2.0).unwrap();
        assert!(abs_diff_eq!(solution.state()[0], 1f64.sin() / 1f64.exp(), epsilon = 1e-6), "{name}");
        assert!(solution.statistics().steps < 300, "{name}");

        for solver in [solver.clone().rtol(1e-9), solver.steps(40)] {
            let mut run = solver.start(&[0.0], 0.0..0.9).unwrap();
            for stop in [0.1, 0.5, 0.5 + 1e-9, 0.51, 0.9] {
                run.set_stop_time(stop).unwrap();
                while run.time() < stop {
                    run.step().unwrap();
                }
                assert!(abs_diff_eq!(run.state()[0], stop.sin(), epsilon = 1e-8), "{name} at {stop}");
            }
        }
    }
}

#[test]
fn robertsons_kinetics_need_no_jacobian() {
    let problem = robertson(false);
    let solver = Solver::new(&problem).method("exprb43").rtol(1e-6).atol(1e-12);
    let solution = solver.solve(&[1.0, 0.0, 0.0], 0.0..40.0).unwrap();
    assert_abs_diff_eq!(solution.state(), &ROBERTSON_AT_40[..], epsilon = 1e-5);
    assert!(solution.statistics().steps < 1000, "{:?}", solution.statistics());
}
