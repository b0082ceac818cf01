use tableau::trees::{Kind, of_order};
use tableau::{AdditiveTableau, ButcherTableau, ExponentialTableau, PhiSum, Tableau, catalogue, phi};

use crate::{additive, assert_close, butcher, exponential, named};

#[test]
fn trees_are_counted_right_and_weigh_up_to_cayleys_numbers() {
    let counts =
        |kind, most| (1..=most).map(|order| of_order(kind, order).unwrap().len()).collect::<Vec<_>>();
    assert_eq!(counts(Kind::Classical, 10), [1, 1, 2, 4, 9, 20, 48, 115, 286, 719]);
    assert_eq!(counts(Kind::Exponential, 6), [1, 2, 5, 13, 37, 108]);
    assert_eq!(counts(Kind::Additive, 6), [2, 4, 14, 52, 214, 916]);
    for order in 1..=10u64 {
        let (trees, labellings) =
            (of_order(Kind::Classical, order as usize).unwrap(), (1..=order).product::<u64>());
        assert_eq!(
            trees.iter().map(|tree| labellings / tree.symmetry()).sum::<u64>(),
            order.pow(order as u32 - 1)
        );
        assert_eq!(
            trees.iter().map(|tree| labellings / (tree.symmetry() * tree.density())).sum::<u64>(),
            labellings / order
        );
    }
    let names: Vec<String> = of_order(Kind::Lawson, 2).unwrap().iter().map(ToString::to_string).collect();
    assert_eq!(names, ["N'N", "N'Lu", "LN", "LLu"]);
    assert!(of_order(Kind::Classical, 1000).is_err());
}

#[test]
fn every_claim_of_the_catalogue_is_true() {
    let members = [
        "gauss-6",
        "gauss-16",
        "radau-iia-1",
        "radau-iia-20",
        "lobatto-iiic-9",
        "exp-gauss-4",
        "exp-radau-1",
        "two-stage-0.7",
        "lawson-tsitouras-54",
    ];
    for name in catalogue::names().chain(members) {
        let record = catalogue::get(name).unwrap_or_else(|| panic!("{name} is missing"));
        assert!(!record.source.is_empty() && record.claims.order.is_some());
        assert_eq!(record.false_claims(), [""; 0], "{name}");
    }
    assert!(
        ["gauss-0", "gauss-65", "lobatto-iiic-1", "two-stage-0", "lawson-sdirk4"]
            .iter()
            .all(|name| catalogue::get(name).is_none())
    );
}

#[test]
fn stiff_orders_differ_in_weakened_and_strong_form() {
    let table = [
        ("etd2rk", 2, 2),
        ("cox-matthews", 2, 2),
        ("exprk4s6", 4, 3),
        ("exprk5s10", 5, 4),
        ("exprk6s16", 6, 6),
        ("lawson4", 1, 0),
    ];
    for (name, weakened, strong) in table {
        let method = exponential(name);
        assert_eq!(
            (method.stiff_order(), method.strong_stiff_conditions().order()),
            (weakened, strong),
            "{name}"
        );
        assert_eq!(method.keeps_equilibria(), name != "lawson4");
    }
    assert_eq!(exponential("cox-matthews").stiff_conditions().failures()[0].formula(), "Σ bᵢ(0) J ψ₂,ᵢ = 0");
}

#[test]
fn a_report_names_each_failure() {
    let report = additive("imex-gamma").conditions();
    let failure = report.failures().iter().find(|failure| failure.formula() == "b_E·c_E = 1/2").unwrap();
    assert_close(&[failure.residual() + 0.5], &[0.2071], 1e-4);
    assert_eq!((report.order(), failure.tree().to_string().as_str()), (1, "E'E"));
    assert!(
        butcher("rk4")
            .conditions()
            .failures()
            .iter()
            .any(|failure| failure.formula() == "b·(A (A (A c))) = 1/120")
    );
    assert_close(&[butcher("dormand-prince-54").principal_error_norm().unwrap()], &[3.99e-4], 1e-6);
}

/// All tableaus that differ from `t` in one coefficient of A, b or c.
fn disturbed(t: &ButcherTableau) -> impl Iterator<Item = ButcherTableau> {
    let places = (0..t.stages() + 2).flat_map(|i| (0..t.stages()).map(move |j| (i, j)));
    places.filter_map(|(i, j)| {
        let mut rows = [t.a(), &[t.b().to_vec(), t.c().to_vec()]].concat();
        // The node of a stage without weight may have no bearing on the order.
        (rows[i][j] != 0.0 && (i <= t.stages() || t.b()[j] != 0.0)).then(|| rows[i][j] += 1e-6)?;
        let (c, b) = (rows.pop()?, rows.pop()?);
        ButcherTableau::new(rows, b).unwrap().with_nodes(c).ok()
    })
}

fn disturbed_exponential(t: &ExponentialTableau) -> Vec<Tableau> {
    let rows: Vec<Vec<PhiSum>> = t.rows().map(|(_, row)| row.to_vec()).collect();
    let places = (0..rows.len()).flat_map(|i| (0..t.stages()).map(move |j| (i, j)));
    let terms = places.flat_map(|(i, j)| rows[i][j].terms().iter().map(move |term| (i, j, term)));
    let change = |(i, j, term): (usize, usize, &tableau::PhiTerm)| {
        let mut rows = rows.clone();
        rows[i][j] = rows[i][j].clone() + 1e-4 * term.weight * phi(term.k, term.scale);
        let b = rows.pop().unwrap();
        ExponentialTableau::new(t.c(), rows, b).unwrap().into()
    };
    terms.map(change).collect()
}

#[test]
fn disturbing_any_one_coefficient_is_caught() {
    // In these, some coefficient has next to no bearing on the order.
    let free = ["backward-euler", "ars111", "imex-gamma", "lawson4", "lawson-euler", "verner-87"];
    for name in catalogue::names().filter(|name| !free.contains(name)) {
        let mut record = catalogue::get(name).unwrap();
        let bare = |t: &ButcherTableau| ButcherTableau::new(t.a().to_vec(), t.b()).unwrap();
        record.claims.embedded_order = None;
        let variants: Vec<Tableau> = match &record.tableau {
            Tableau::Butcher(t) if t.is_first_same_as_last() && t.is_explicit() => {
                disturbed(t).filter(|other| other.a().last() == t.a().last()).map(Into::into).collect()
            }
            Tableau::Butcher(t) => disturbed(t).map(Into::into).collect(),
            Tableau::Additive(t) => {
                let first = disturbed(t.explicit()).map(|e| (e, bare(t.implicit())));
                let second = disturbed(t.implicit()).map(|i| (bare(t.explicit()), i));
                first.chain(second).map(|(e, i)| AdditiveTableau::new(e, i).unwrap().into()).collect()
            }
            Tableau::Exponential(t) => disturbed_exponential(t),
            _ => unreachable!(),
        };
        for tableau in variants {
            record.tableau = tableau;
            assert!(!record.false_claims().is_empty(), "{name}:\n{}", record.tableau);
        }
    }
}

#[test]
fn the_report_says_when_the_tolerance_limits_the_order() {
    let round = |row: &[f64]| row.iter().map(|x| (x * 1e8).round() / 1e8).collect::<Vec<_>>();
    for name in ["dormand-prince-54", "radau-iia-3", "sdirk4"] {
        let exact = butcher(name);
        let typed = ButcherTableau::new(exact.a().iter().map(|row| round(row)), round(exact.b())).unwrap();
        let (order, residual) = typed.conditions().limited_by_tolerance().unwrap();
        assert!(typed.order() < order && order == exact.order() && residual < 1e-7);
        let loosened = typed.with_tolerance(1e-7).unwrap();
        assert_eq!((loosened.order(), loosened.is_l_stable()), (order, exact.is_l_stable()));
    }
    assert!(catalogue::names().all(|name| named(name).conditions().limited_by_tolerance().is_none()));
}

#[test]
fn stage_orders_and_shapes() {
    for s in (2..12).chain([40]) {
        let orders = [ButcherTableau::gauss, ButcherTableau::radau_iia, ButcherTableau::lobatto_iiic]
            .map(|make| make(s).unwrap())
            .map(|t| (t.stage_order(), t.weak_stage_order()));
        assert_eq!(orders, [(s, s), (s, s), (s - 1, s - 1)]);
    }
    assert!(butcher("dormand-prince-54").is_first_same_as_last() && !butcher("rk4").is_first_same_as_last());
    assert!(additive("ars222").shares_abscissae() && additive("ars222").keeps_equilibria());
    assert!(!additive("imex-ssp2-222").shares_abscissae() && !additive("imex-ssp2-222").keeps_equilibria());
    assert!(
        exponential("lawson-ssprk33").runs_backwards()
            && !exponential("lawson-dormand-prince-54").runs_backwards()
    );
}
