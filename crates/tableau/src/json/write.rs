//! From tableaus to JSON values.

use serde_json::{Value, json};

use super::{LINEAR_PARTS, VERSION};
use crate::print::fraction;
use crate::{ButcherTableau, Claims, DEFAULT_TOLERANCE, PhiSum, Record, Tableau};

fn number(x: &f64) -> Value {
    match fraction(*x, 0.0) {
        Some((numerator, 1.0)) => (numerator as i64).into(),
        Some((numerator, denominator)) => format!("{numerator}/{denominator}").into(),
        None => (*x).into(),
    }
}

fn phi_sum(sum: &PhiSum) -> Value {
    if sum.is_zero() {
        0.into()
    } else {
        sum.terms().iter().map(|term| json!([number(&term.weight), term.k, number(&term.scale)])).collect()
    }
}

fn without_nulls(mut object: Value) -> Value {
    object.as_object_mut().into_iter().for_each(|map| map.retain(|_, value| !value.is_null()));
    object
}

fn part<E>(c: &[f64], a: &[Vec<E>], b: &[E], embedded: Option<&[E]>, entry: fn(&E) -> Value) -> Value {
    let row = |row: &[E]| row.iter().map(entry).collect::<Value>();
    let (a, c): (Value, Value) =
        (a.iter().map(|entries| row(entries)).collect(), c.iter().map(number).collect());
    without_nulls(json!({"A": a, "b": row(b), "b_embedded": embedded.map(row), "c": c}))
}

pub(super) fn record(record: &Record) -> Value {
    let Claims { order, embedded_order, stiff_order, a_stable, l_stable } = record.claims;
    let mut file = json!({
        "version": VERSION,
        "name": record.name,
        "source": record.source,
        "tolerance": Some(record.tableau.tolerance()).filter(|&tolerance| tolerance != DEFAULT_TOLERANCE),
        "order": order,
        "embedded_order": embedded_order,
        "stiff_order": stiff_order,
        "a_stable": a_stable,
        "l_stable": l_stable,
    });
    let butcher = |t: &ButcherTableau| part(t.c(), t.a(), t.b(), t.b_embedded(), number);
    match &record.tableau {
        Tableau::Butcher(t) => file[if t.is_explicit() { "explicit" } else { "implicit" }] = butcher(t),
        Tableau::Additive(t) => {
            (file["explicit"], file["implicit"]) = (butcher(t.explicit()), butcher(t.implicit()))
        }
        Tableau::Exponential(t) => {
            file["exponential"] = part(t.c(), t.a(), t.b(), t.b_embedded(), phi_sum);
            file["exponential"]["linear_part"] = LINEAR_PARTS[t.linear_part() as usize].1.into();
        }
    }
    without_nulls(file)
}
