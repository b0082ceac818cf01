//! Tableaus as a textbook prints them.

use std::fmt;

use crate::{AdditiveTableau, ButcherTableau, ExponentialTableau, PhiSum};

/// A grid wider than this is printed as a list.
const WIDEST: usize = 120;

fn in_digits(n: usize, digits: &str) -> String {
    n.to_string().bytes().filter_map(|digit| digits.chars().nth(usize::from(digit - b'0'))).collect()
}

pub(crate) fn subscript(n: usize) -> String {
    in_digits(n, "₀₁₂₃₄₅₆₇₈₉")
}

pub(crate) fn superscript(n: usize) -> String {
    in_digits(n, "⁰¹²³⁴⁵⁶⁷⁸⁹")
}

/// The fraction of small numbers that is within the relative `slack` of x, by continued fractions.
pub(crate) fn fraction(x: f64, slack: f64) -> Option<(f64, f64)> {
    let (mut rest, mut before, mut last) = (x.abs(), (0.0, 1.0), (1.0, 0.0));
    loop {
        (before, last) = (last, (rest.floor() * last.0 + before.0, rest.floor() * last.1 + before.1));
        // With larger numbers, some fraction would fit by chance.
        if !(0.0..=1e10).contains(&(last.0.max(1.0) * last.1)) {
            return None;
        }
        if (last.0 / last.1 - x.abs()).abs() <= slack * x.abs() {
            return Some((if x < 0.0 { -last.0 } else { last.0 }, last.1));
        }
        rest = 1.0 / rest.fract();
    }
}

/// A fraction if it is one, and else ten digits.
fn number(x: f64) -> String {
    match fraction(x, 4e-15) {
        Some((numerator, 1.0)) => numerator.to_string(),
        Some((numerator, denominator)) => format!("{numerator}/{denominator}"),
        None => format!("{:?}", format!("{x:.9e}").parse().unwrap_or(x)),
    }
}

/// A sum of `terms`, each a weight and what it multiplies.
fn sum(terms: impl Iterator<Item = (f64, String)>) -> String {
    let mut text = String::new();
    for (weight, name) in terms.filter(|(weight, _)| *weight != 0.0) {
        let sign = match (text.is_empty(), weight < 0.0) {
            (true, negative) => {
                if negative {
                    "-"
                } else {
                    ""
                }
            }
            (false, negative) => {
                if negative {
                    " - "
                } else {
                    " + "
                }
            }
        };
        let size = number(weight.abs());
        let term = if size == "1" && !name.is_empty() { name } else { format!("{size} {name}") };
        text = text + sign + term.trim_end();
    }
    if text.is_empty() { "0".into() } else { text }
}

/// The polynomial whose `rows` multiply the powers of the first of the `variables`.
pub(crate) fn polynomial(rows: &[Vec<f64>], variables: [&str; 2]) -> String {
    let power = |variable: &str, n: usize| {
        (n > 0).then(|| variable.to_owned() + &if n > 1 { superscript(n) } else { String::new() })
    };
    let monomial = |m, n| {
        [power(variables[0], m), power(variables[1], n)].into_iter().flatten().collect::<Vec<_>>().join(" ")
    };
    sum(rows
        .iter()
        .enumerate()
        .flat_map(|(m, row)| row.iter().enumerate().map(move |(n, &weight)| (weight, monomial(m, n)))))
}

impl fmt::Display for PhiSum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |k: u8, scale: f64| match (k, sum([(scale, "z".into())].into_iter())) {
            _ if scale == 0.0 => String::new(),
            (0, argument) => format!("exp({argument})"),
            (_, argument) => format!("φ{}({argument})", subscript(k.into())),
        };
        f.pad(&sum(self.terms().iter().rev().map(|term| (term.weight, name(term.k, term.scale)))))
    }
}

/// The nodes beside A, over a rule and the weights. Zeros at the end of a row of A are left blank.
fn grid<E>(c: &[f64], a: &[Vec<E>], weights: [Option<&[E]>; 2], show: impl Fn(&E) -> String) -> String {
    let cells = |row: &[E]| row.iter().map(&show).collect::<Vec<_>>();
    let mut rows: Vec<(String, Vec<String>)> =
        c.iter().zip(a).map(|(&c, row)| (number(c), cells(row))).collect();
    rows.iter_mut().for_each(|(_, row)| {
        row.truncate(row.iter().rposition(|cell| cell != "0").map_or(0, |last| last + 1))
    });
    rows.extend(weights.into_iter().flatten().map(|row| (String::new(), cells(row))));
    let widest =
        |cells: &mut dyn Iterator<Item = &String>| cells.map(|cell| cell.chars().count()).max().unwrap_or(0);
    let left = widest(&mut rows.iter().map(|(node, _)| node));
    let widths: Vec<usize> =
        (0..c.len()).map(|j| widest(&mut rows.iter().filter_map(|(_, row)| row.get(j)))).collect();
    let line = |(node, row): &(String, Vec<String>)| {
        let cells: Vec<String> =
            row.iter().zip(&widths).map(|(cell, width)| format!("{cell:>width$}")).collect();
        format!("{node:>left$} │ {}", cells.join("  ")).trim_end().to_owned()
    };
    let mut lines: Vec<String> = rows.iter().map(line).collect();
    lines.insert(
        c.len(),
        format!("{}┼{}", "─".repeat(left + 1), "─".repeat(widths.iter().sum::<usize>() + 2 * c.len() - 1)),
    );
    lines.join("\n")
}

impl fmt::Display for ButcherTableau {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&grid(self.c(), self.a(), [Some(self.b()), self.b_embedded()], |&x| number(x)))
    }
}

impl fmt::Display for AdditiveTableau {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "explicit\n{}\n\nimplicit\n{}", self.explicit(), self.implicit())
    }
}

impl fmt::Display for ExponentialTableau {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let grid = grid(self.c(), self.a(), [Some(self.b()), self.b_embedded()], PhiSum::to_string);
        if grid.lines().all(|line| line.chars().count() <= WIDEST) {
            return f.write_str(&grid);
        }
        write!(f, "c = {}", self.c().iter().map(|&c| number(c)).collect::<Vec<_>>().join(", "))?;
        let rows = self.a().iter().enumerate().map(|(i, row)| (format!("a({}, ", i + 1), &row[..]));
        for (name, row) in
            rows.chain([("b(".into(), self.b())]).chain(self.b_embedded().map(|row| ("b̂(".into(), row)))
        {
            (1..)
                .zip(row)
                .filter(|(_, entry)| !entry.is_zero())
                .try_for_each(|(j, entry)| write!(f, "\n{name}{j}) = {entry}"))?;
        }
        Ok(())
    }
}
