//! From JSON values to tableaus.

use serde_json::{Map, Value};

use super::{LINEAR_PARTS, VERSION};
use crate::{
    AdditiveTableau, ButcherTableau, Claims, Error, ExponentialTableau, PhiSum, Record, Tableau, phi,
};

const RECORD_KEYS: &[&str] = &[
    "version",
    "name",
    "source",
    "tolerance",
    "order",
    "embedded_order",
    "stiff_order",
    "a_stable",
    "l_stable",
    "explicit",
    "implicit",
    "exponential",
];
const PART_KEYS: &[&str] = &["A", "b", "c", "b_embedded", "linear_part"];

type Reader<T> = fn(&Value) -> Result<T, Error>;

fn expected<T>(what: &str, found: &Value) -> Result<T, Error> {
    let shown: String = found.to_string().chars().take(60).collect();
    Err(Error::Format(format!("expected {what}, but found {shown}")))
}

fn within(place: impl std::fmt::Display) -> impl FnOnce(Error) -> Error {
    move |error| Error::Format(format!("{place}: {error}"))
}

/// An object whose keys may have any letter case.
struct Object<'a>(&'a Map<String, Value>);

impl<'a> Object<'a> {
    /// Other keys than the `known` ones are passed over, unless they look like one of those misspelt.
    fn new(value: &'a Value, known: &[&str]) -> Result<Self, Error> {
        let Value::Object(map) = value else { return expected("an object", value) };
        for key in map
            .keys()
            .filter(|key| key.len() < 30 && !known.iter().any(|known| known.eq_ignore_ascii_case(key)))
        {
            let key_like = key.to_lowercase();
            let resembles = |known: &&&str| {
                (known.len() > 5 && strsim::damerau_levenshtein(&key_like, known) <= 2)
                    || (**known == "b_embedded" && key_like.starts_with('b'))
            };
            if let Some(meant) = known.iter().find(resembles) {
                return Err(Error::Format(format!("unknown key `{key}`; did you mean `{meant}`?")));
            }
        }
        Ok(Self(map))
    }

    fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Value) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        let mut values =
            self.0.iter().filter(|(name, value)| name.eq_ignore_ascii_case(key) && !value.is_null());
        match (values.next(), values.next()) {
            (_, Some(_)) => Err(Error::Format(format!("`{key}` is given twice"))),
            (value, None) => value.map(|(_, value)| read(value).map_err(within(key))).transpose(),
        }
    }

    fn required<T>(&self, key: &str, read: impl FnOnce(&Value) -> Result<T, Error>) -> Result<T, Error> {
        self.optional(key, read)?.ok_or_else(|| Error::Format(format!("`{key}` is missing")))
    }
}

/// A number, or a string with a number or a fraction.
fn number(value: &Value) -> Result<f64, Error> {
    let decimal = |text: &str| text.trim().replace('\u{2212}', "-").parse::<f64>().ok();
    let parsed = value.as_str().and_then(|text| match text.split_once('/') {
        Some((numerator, denominator)) => {
            Some(decimal(numerator)? / decimal(denominator).filter(|x| x.is_finite())?)
        }
        None => decimal(text),
    });
    value
        .as_f64()
        .or(parsed)
        .filter(|x| x.is_finite())
        .map_or_else(|| expected("a finite number, or a fraction such as \"1/3\"", value), Ok)
}

fn count(value: &Value) -> Result<usize, Error> {
    number(value)
        .ok()
        .filter(|x| *x >= 0.0 && x.fract() == 0.0)
        .map_or_else(|| expected("a whole number", value), |x| Ok(x as usize))
}

fn list<T>(value: &Value, item: &str, read: impl Fn(&Value) -> Result<T, Error>) -> Result<Vec<T>, Error> {
    let Value::Array(items) = value else { return expected("a list", value) };
    (1..)
        .zip(items)
        .map(|(place, value)| read(value).map_err(|error| within(format!("{item} {place}"))(error)))
        .collect()
}

/// A constant, or a list of terms [weight, k, scale].
fn phi_sum(value: &Value) -> Result<PhiSum, Error> {
    let term = |term: &Value| match term.as_array().map(Vec::as_slice) {
        Some([weight, k, scale]) => Ok(number(weight)?
            * phi(u8::try_from(count(k)?).or_else(|_| expected("a smaller index", k))?, number(scale)?)),
        _ => expected("[weight, k, scale]", term),
    };
    if value.is_array() {
        Ok(list(value, "term", term)?.into_iter().sum())
    } else {
        Ok(number(value)? * phi(0, 0.0))
    }
}

fn row<T>(read: Reader<T>) -> impl Fn(&Value) -> Result<Vec<T>, Error> {
    move |value| list(value, "entry", read)
}

fn butcher(value: &Value) -> Result<ButcherTableau, Error> {
    let part = Object::new(value, PART_KEYS)?;
    let tableau = ButcherTableau::new(
        part.required("A", |a| list(a, "row", row(number)))?,
        part.required("b", row(number))?,
    )?;
    let tableau =
        part.optional("c", row(number))?.into_iter().try_fold(tableau, ButcherTableau::with_nodes)?;
    part.optional("b_embedded", row(number))?.into_iter().try_fold(tableau, ButcherTableau::with_embedded)
}

fn exponential(value: &Value) -> Result<ExponentialTableau, Error> {
    let part = Object::new(value, PART_KEYS)?;
    let (c, a) = (part.required("c", row(number))?, part.required("A", |a| list(a, "row", row(phi_sum)))?);
    let linear_part = part.optional("linear_part", |value| {
        let found = LINEAR_PARTS
            .iter()
            .find(|(_, name)| value.as_str().is_some_and(|text| text.eq_ignore_ascii_case(name)));
        found.map_or_else(
            || expected("\"given\", \"jacobian\" or \"approximation\"", value),
            |(part, _)| Ok(*part),
        )
    })?;
    let tableau = ExponentialTableau::new(c, a, part.required("b", row(phi_sum))?)?
        .with_linear_part(linear_part.unwrap_or_default());
    part.optional("b_embedded", row(phi_sum))?
        .into_iter()
        .try_fold(tableau, ExponentialTableau::with_embedded)
}

pub(super) fn record(value: &Value) -> Result<Record, Error> {
    let version = Object::new(value, &[])?.optional("version", count)?;
    if let Some(version) = version.filter(|&version| !(1..=VERSION).contains(&(version as u64))) {
        return Err(Error::Format(format!(
            "the file is of version {version}, and this reader knows only up to {VERSION}"
        )));
    }
    let file = Object::new(value, RECORD_KEYS)?;
    let tableau: Tableau = match (
        file.optional("explicit", butcher)?,
        file.optional("implicit", butcher)?,
        file.optional("exponential", exponential)?,
    ) {
        (Some(explicit), Some(implicit), None) => AdditiveTableau::new(explicit, implicit)?.into(),
        (Some(explicit), None, None) if !explicit.is_explicit() => {
            return Err(Error::Format(
                "explicit: A has entries on or above its diagonal; call the part `implicit`".into(),
            ));
        }
        (Some(part), None, None) | (None, Some(part), None) => part.into(),
        (None, None, Some(exponential)) => exponential.into(),
        _ => return Err(Error::Format("give `explicit`, `implicit` or both, or else `exponential`".into())),
    };
    let text: Reader<String> =
        |value| value.as_str().map_or_else(|| expected("a string", value), |text| Ok(text.into()));
    let flag: Reader<bool> = |value| value.as_bool().map_or_else(|| expected("true or false", value), Ok);
    Ok(Record {
        name: file.optional("name", text)?.unwrap_or_default(),
        source: file.optional("source", text)?.unwrap_or_default(),
        claims: Claims {
            order: file.optional("order", count)?,
            embedded_order: file.optional("embedded_order", count)?,
            stiff_order: file.optional("stiff_order", count)?,
            a_stable: file.optional("a_stable", flag)?,
            l_stable: file.optional("l_stable", flag)?,
        },
        tableau: file
            .optional("tolerance", number)?
            .into_iter()
            .try_fold(tableau, Tableau::with_tolerance)?,
    })
}
