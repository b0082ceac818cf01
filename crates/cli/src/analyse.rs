//! `phistep tableau`.

use std::path::PathBuf;

use clap::Args;
use linops::UnknownName;
use serde_json::{Map, Value, json};
use tableau::{AdditiveTableau, ButcherTableau, ExponentialTableau, OrderReport, Record, Tableau, catalogue};

use crate::exit::usage;
use crate::files::{self, Target};
use crate::plot;
use crate::report::{Report, columns};

/// The failing conditions that the text lists.
const SHOWN: usize = 12;

#[derive(Args)]
pub struct Arguments {
    /// A tableau from `phistep list`, or a .json file
    #[arg(value_name = "NAME|FILE")]
    tableau: String,
    /// The residual up to which a condition holds [default: the file's, or 1e-10]
    #[arg(long, value_name = "E", allow_hyphen_values = true)]
    tol: Option<f64>,
    /// Draw the stability regions in a .png or .svg file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<Report> {
    let picture = Target::optional(arguments.plot.as_deref(), plot::FORMATS)?;
    let name = &arguments.tableau;
    let mut record = match files::read_tableau(name)? {
        Some(record) => record,
        None => catalogue::get(name)
            .ok_or_else(|| usage(UnknownName::new("tableau", name, catalogue::names())))?,
    };
    if let Some(tolerance) = arguments.tol {
        record.tableau = record.tableau.with_tolerance(tolerance).map_err(usage)?;
    }
    if let Some(picture) = &picture {
        plot::stability(picture, &record)?;
    }
    let json = analyse(&record);
    let head = [&record.name, &record.source].map(String::as_str).join("\n");
    Ok(Report { text: format!("{}\n\n{}\n\n{}", head.trim(), record.tableau, describe(&json)), json })
}

/// JSON has no infinity.
fn real(x: f64) -> Value {
    if x.is_infinite() { "inf".into() } else { x.into() }
}

fn merged(objects: impl IntoIterator<Item = Value>) -> Value {
    let entries = objects
        .into_iter()
        .filter_map(|object| if let Value::Object(map) = object { Some(map) } else { None });
    entries.flatten().filter(|(_, value)| !value.is_null()).collect::<Map<_, _>>().into()
}

/// The keys of one family of conditions, all with this prefix.
fn order(prefix: &str, report: &OrderReport) -> Value {
    let failure = |c: &tableau::Condition| json!({"condition": c.formula(), "tree": c.tree().to_string(), "residual": c.residual()});
    let limit =
        report.limited_by_tolerance().map(|(order, residual)| json!({"order": order, "residual": residual}));
    json!({
        format!("{prefix}order"): report.order(),
        format!("{prefix}order_is_lower_bound"): report.is_lower_bound().then_some(true),
        format!("{prefix}order_residual"): report.residual(),
        format!("{prefix}next_order_residual"): report.next_residual(),
        format!("{prefix}failures"): report.failures().iter().map(failure).collect::<Value>(),
        format!("{prefix}limited_by_tolerance"): limit,
    })
}

fn orders(tableau: &Tableau) -> Value {
    let (plain, timed) = (tableau.conditions(), tableau.nonautonomous_conditions());
    let rest = json!({
        "embedded_order": tableau.embedded().map(|embedded| embedded.conditions().order()),
        "principal_error_norm": tableau.principal_error_norm(),
    });
    merged([
        order("", &plain),
        if timed.order() < plain.order() { order("nonautonomous_", &timed) } else { Value::Null },
        rest,
    ])
}

fn analyse(record: &Record) -> Value {
    let tableau = &record.tableau;
    let head = json!({"name": record.name, "source": record.source, "stages": tableau.stages(), "tolerance": tableau.tolerance()});
    let particular = match tableau {
        Tableau::Butcher(t) => json!({if t.is_explicit() { "explicit" } else { "implicit" }: part(t)}),
        Tableau::Additive(t) => pair(t),
        Tableau::Exponential(t) => exponential(t),
        _ => Value::Null,
    };
    merged([head, orders(tableau), particular, json!({"false_claims": record.false_claims()})])
}

fn part(t: &ButcherTableau) -> Value {
    let function = t.stability_function();
    let properties = json!({
        "stage_order": t.stage_order(),
        "weak_stage_order": t.weak_stage_order(),
        "nodes_are_row_sums": t.nodes_are_row_sums(),
        "stiffly_accurate": t.is_stiffly_accurate(),
        "first_same_as_last": t.is_first_same_as_last(),
        "stability_function": function.to_string(),
        "numerator": function.numerator(),
        "denominator": function.denominator(),
        "a_stable": t.is_a_stable(),
        "l_stable": t.is_l_stable(),
        "r_infinity": real(function.at_infinity()),
        "real_stability_interval": real(t.real_stability_interval()),
        "imaginary_stability_interval": real(t.imaginary_stability_interval()),
        "ssp_coefficient": real(t.ssp_coefficient()),
    });
    merged([orders(&t.clone().into()), properties])
}

fn pair(t: &AdditiveTableau) -> Value {
    let function = t.stability_function();
    json!({
        "shared_abscissae": t.shares_abscissae(),
        "stiffly_accurate": t.is_stiffly_accurate(),
        "keeps_equilibria": t.keeps_equilibria(),
        "stability_function": function.to_string(),
        "numerator": function.numerator(),
        "denominator": function.denominator(),
        "ssp_coefficient": real(t.ssp_coefficient(1.0)),
        "explicit": part(t.explicit()),
        "implicit": part(t.implicit()),
    })
}

fn exponential(t: &ExponentialTableau) -> Value {
    let properties = json!({"keeps_equilibria": t.keeps_equilibria(), "runs_backwards": t.runs_backwards()});
    merged([
        order("stiff_", &t.stiff_conditions()),
        order("strong_stiff_", &t.strong_stiff_conditions()),
        properties,
    ])
}

/// The analysis for people: a line for each property, then the parts, the failures and the false claims.
fn describe(analysis: &Value) -> String {
    let (mut rows, mut sections) = (Vec::new(), Vec::new());
    let single = analysis.get("shared_abscissae").is_none();
    let nested = ["explicit", "implicit"]
        .into_iter()
        .filter(|_| single)
        .filter_map(|key| analysis[key].as_object())
        .flatten();
    for (key, value) in analysis
        .as_object()
        .into_iter()
        .flatten()
        .chain(nested.filter(|(key, _)| analysis.get(key).is_none()))
    {
        let label = key.replace('_', " ");
        match (key.as_str(), value) {
            ("name" | "source" | "numerator" | "denominator", _) => {}
            ("explicit" | "implicit", _) if single => {}
            ("explicit" | "implicit", part) => sections.push(format!("The {key} part alone\n{}", properties(part))),
            ("false_claims", Value::Array(claims)) => sections.extend(claims.iter().map(|claim| format!("FALSE CLAIM: {}\n", cell(claim)))),
            (_, Value::Array(failures)) if !failures.is_empty() => sections.push(list_failures(&label.replace("failures", "conditions"), failures)),
            (_, Value::Array(_)) => {}
            (_, Value::Object(limit)) => sections.push(format!(
                "The tolerance limits the {}: rounded coefficients would explain residuals of {}. With a looser --tol it is {}.\n",
                label.replace("limited by tolerance", "order"),
                cell(&limit["residual"]),
                limit["order"],
            )),
            _ => rows.push(vec![label, cell(value)]),
        }
    }
    [vec![columns(rows)], sections].concat().join("\n")
}

fn properties(part: &Value) -> String {
    let plain =
        part.as_object().into_iter().flatten().filter(|(_, value)| !value.is_array() && !value.is_object());
    columns(plain.map(|(key, value)| vec![key.replace('_', " "), cell(value)]))
}

fn list_failures(label: &str, failures: &[Value]) -> String {
    let row = |failure: &Value| {
        vec![
            format!("  {}", cell(&failure["condition"])),
            cell(&failure["tree"]),
            format!("off by {}", cell(&failure["residual"])),
        ]
    };
    let more = failures
        .len()
        .checked_sub(SHOWN + 1)
        .map_or(String::new(), |more| format!("  … and {} more; --json gives all\n", more + 1));
    format!("The first {label} that fail\n{}{more}", columns(failures.iter().take(SHOWN).map(row)))
}

fn cell(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Bool(holds) => if *holds { "yes" } else { "no" }.into(),
        other => other.as_f64().map_or(other.to_string(), |x| plot::tick(&x)),
    }
}
