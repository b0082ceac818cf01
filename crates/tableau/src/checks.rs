//! The checks of every tableau's coefficients.

use crate::Error;

/// The most stages that a tableau may have.
pub const MAX_STAGES: usize = 64;

/// The residual up to which a condition holds, unless a tableau is given another.
pub const DEFAULT_TOLERANCE: f64 = 1e-10;

/// An entry of a tableau.
pub(crate) trait Entry: Clone + Default + PartialEq {
    /// How large it is; not finite if any number in it is not.
    fn size(&self) -> f64;
}

impl Entry for f64 {
    fn size(&self) -> f64 {
        self.abs()
    }
}

pub(crate) fn stages(count: usize) -> Result<usize, Error> {
    if (1..=MAX_STAGES).contains(&count) {
        Ok(count)
    } else {
        Err(Error::Shape(format!("a tableau has 1 to {MAX_STAGES} stages, not {count}")))
    }
}

/// Checks that the row called `name` has an entry for each stage, and none beyond `largest`.
pub(crate) fn row<E: Entry>(name: &str, row: &[E], stages: usize, largest: f64) -> Result<(), Error> {
    if row.len() != stages {
        return Err(Error::Shape(format!("{name} has {} entries, but there are {stages} stages", row.len())));
    }
    match row.iter().map(Entry::size).enumerate().find(|(_, size)| size.is_nan() || *size > largest) {
        Some((j, size)) if size.is_finite() => Err(Error::Coefficient(format!(
            "entry {} of {name} is of size {size:.1e}; the limit is {largest:.1e}",
            j + 1
        ))),
        Some((j, _)) => Err(Error::Coefficient(format!("entry {} of {name} is infinite or NaN", j + 1))),
        None => Ok(()),
    }
}

/// The square matrix with these `rows`. All are whole, or all stop at the diagonal, or all before it; other
/// lengths more likely mean that an entry was lost.
pub(crate) fn matrix<E: Entry>(
    mut rows: Vec<Vec<E>>,
    stages: usize,
    largest: f64,
) -> Result<Vec<Vec<E>>, Error> {
    if rows.len() != stages {
        return Err(Error::Shape(format!("A has {} rows, but there are {stages} stages", rows.len())));
    }
    let first = rows[0].len();
    for (i, entries) in rows.iter_mut().enumerate() {
        if first <= 1 {
            if entries.len() != first + i {
                return Err(Error::Shape(format!(
                    "row {} of A has {} entries, but a triangle needs {} there",
                    i + 1,
                    entries.len(),
                    first + i
                )));
            }
            entries.resize(stages, E::default());
        }
        row(&format!("row {} of A", i + 1), entries, stages, largest)?;
    }
    Ok(rows)
}

pub(crate) fn embedded<E: Entry>(weights: Vec<E>, b: &[E], largest: f64) -> Result<Option<Vec<E>>, Error> {
    row("the embedded b", &weights, b.len(), largest).map(|()| Some(weights))
}

pub(crate) fn tolerance(value: f64) -> Result<f64, Error> {
    if (1e-15..=1e-2).contains(&value) {
        Ok(value)
    } else {
        Err(Error::Coefficient(format!("the tolerance is {value:e}; it must be from 1e-15 to 1e-2")))
    }
}

/// Whether two rows agree within `tolerance`.
pub(crate) fn agree(x: &[f64], y: &[f64], tolerance: f64) -> bool {
    x.iter().zip(y).all(|(x, y)| (x - y).abs() <= tolerance)
}
