//! A problem's description.

use std::ops::Range;

use pde::{Grid, Points, Ranks};

use crate::AnyCase;

/// The points along each axis, and the processes that share them.
#[derive(Clone, Copy)]
pub(crate) struct Size<'r> {
    pub points: usize,
    pub ranks: Option<&'r Ranks>,
}

impl Size<'_> {
    /// The grid with this `side` along each axis.
    pub fn grid<const D: usize>(self, side: Range<f64>, points: Points) -> Result<Grid<D>, pde::Error> {
        let (domain, shape) = (std::array::from_fn(|_| side.clone()), [self.points; D]);
        match self.ranks {
            Some(ranks) => Grid::distributed(domain, shape, [points; D], ranks),
            None => Grid::new(domain, shape, [points; D]),
        }
    }
}

/// About as many real fields as a solve holds.
const VECTORS: usize = 40;

/// A named problem, which can be built on any grid.
#[derive(Debug)]
pub struct Entry {
    pub(crate) name: &'static str,
    pub(crate) equation: &'static str,
    pub(crate) end: f64,
    pub(crate) shape: &'static [usize],
    pub(crate) build: fn(Size<'_>) -> Result<AnyCase, pde::Error>,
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
        self.build_on(points, None)
    }

    /// The same, split into a slab for each of the `ranks`.
    pub fn build_distributed(&self, points: Option<usize>, ranks: &Ranks) -> Result<AnyCase, pde::Error> {
        self.build_on(points, Some(ranks))
    }

    fn build_on(&self, points: Option<usize>, ranks: Option<&Ranks>) -> Result<AnyCase, pde::Error> {
        match (self.shape.first(), points) {
            (None, _) if ranks.is_some() => {
                Err(pde::Error::Grid(format!("`{}` has no grid to distribute", self.name)))
            }
            (None, Some(_)) => Err(pde::Error::Grid(format!("`{}` has no grid", self.name))),
            (standard, _) => {
                let points = points.or(standard.copied()).unwrap_or_default();
                let what = format!("`{}` on {points} points along each axis", self.name);
                let share = points.saturating_pow(self.shape.len() as u32) / ranks.map_or(1, Ranks::size);
                let fits = linops::Error::check_memory::<[f64; VECTORS]>(share, &what);
                ranks
                    .map_or(fits.clone(), |ranks| ranks.agree(fits))
                    .map_err(|error| pde::Error::Grid(error.to_string()))?;
                (self.build)(Size { points, ranks })
            }
        }
    }
}
