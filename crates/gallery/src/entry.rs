//! A problem's description.

use crate::AnyCase;

/// About as many real fields as a solve holds.
const VECTORS: usize = 40;

/// A named problem, which can be built on any grid.
#[derive(Debug)]
pub struct Entry {
    pub(crate) name: &'static str,
    pub(crate) equation: &'static str,
    pub(crate) end: f64,
    pub(crate) shape: &'static [usize],
    pub(crate) build: fn(usize) -> Result<AnyCase, pde::Error>,
}

impl Entry {
    /// The name.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The equation, in one line.
    pub fn equation(&self) -> &'static str {
        self.equation
    }

    /// The standard end time. Every problem starts at 0.
    pub fn end(&self) -> f64 {
        self.end
    }

    /// The points along each axis of the standard grid. A small system has no axes.
    pub fn shape(&self) -> &'static [usize] {
        self.shape
    }

    /// Builds the problem with so many `points` along each axis, or on its standard grid.
    pub fn build(&self, points: Option<usize>) -> Result<AnyCase, pde::Error> {
        match (self.shape.first(), points) {
            (None, Some(_)) => Err(pde::Error::Grid(format!("`{}` has no grid", self.name))),
            (standard, _) => {
                let points = points.or(standard.copied()).unwrap_or_default();
                let what = format!("`{}` on {points} points along each axis", self.name);
                linops::Error::check_memory::<[f64; VECTORS]>(
                    points.saturating_pow(self.shape.len() as u32),
                    &what,
                )
                .map_err(|error| pde::Error::Grid(error.to_string()))?;
                (self.build)(points)
            }
        }
    }
}
