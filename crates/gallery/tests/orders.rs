//! Every method's order on a stiff problem, where many fall short of their classical one.

use gallery::AnyCase;
use integrators::{Method, Solver};

fn error(method: &Method, points: usize, steps: u64) -> f64 {
    let AnyCase::Real(case) = gallery::find("parabolic").unwrap().build(Some(points)).unwrap() else {
        unreachable!()
    };
    let solution =
        Solver::new(&case.problem).method(method).steps(steps).solve(&case.start, 0.0..1.0).unwrap();
    let exact = case.start.iter().map(|u| u * 1f64.exp());
    solution.state().iter().zip(exact.clone()).map(|(u, exact)| (u - exact).abs()).fold(0.0, f64::max)
        / exact.fold(0.0, f64::max)
}

/// Few enough that the error stays above rounding.
fn steps(method: &Method) -> u64 {
    match method.name() {
        "exp-adams-8" => 9,
        "exp-adams" | "exp-adams-6" | "exp-adams-pec" => 12,
        "exprk6s16" | "exprb54s4" => 8,
        "rodas5p" => 4,
        "radau-iia-5" => 2,
        "radau-iia-7" => 1,
        _ => 16,
    }
}

#[test]
fn the_stiff_order_is_reached_and_errors_do_not_grow_with_the_grid() {
    let mut faults = Vec::new();
    for method in Method::all().into_iter().filter(|method| method.stiff_order() > 0) {
        let (steps, stiff) = (steps(&method), method.stiff_order() as f64);
        let [coarse, standard, fine] = [50, 200, 800].map(|points| error(&method, points, steps));
        let order = (standard / error(&method, 200, 2 * steps)).log2();
        println!("{}: order {order:.2}, errors {coarse:.2e} {standard:.2e} {fine:.2e}", method.name());
        let bounded = stiff < 2.0 || fine < 1.2 * coarse + 1e-12;
        faults.extend(
            ((order < stiff - 0.3 && standard > 1e-11) || order > method.order() as f64 + 1.5 || !bounded)
                .then(|| method.name().to_owned()),
        );
    }
    assert_eq!(faults, [""; 0]);
}

#[test]
fn order_reduction_has_its_known_size() {
    let known = [
        ("etd1", 1.528e-2, 7.509e-3),
        ("etd2rk", 2.159e-4, 5.441e-5),
        ("lawson4", 3.824e-2, 1.844e-2),
        ("cox-matthews", 1.666e-7, 2.557e-8),
        ("krogstad", 5.565e-8, 3.401e-9),
        ("hochbruck-ostermann", 3.206e-8, 1.941e-9),
    ];
    for (name, at_32, at_64) in known {
        for (steps, expected) in [(32, at_32), (64, at_64)] {
            assert!(
                (error(&Method::named(name).unwrap(), 200, steps) / expected - 1.0).abs() < 1e-3,
                "{name}"
            );
        }
    }
}
