//! What stencils read beside the nodes: the data on the walls, and the nodes of other processes.

use std::sync::Arc;

use linops::distributed::Halo;

use crate::boundary::Data;
use crate::nodes::Place;

type Datum<'a> = Arc<dyn Fn(f64, Place) -> f64 + Send + Sync + 'a>;

/// Those of one component, on all lines of a direction.
#[derive(Default)]
pub(super) struct Extras<'a> {
    constant: Vec<f64>,
    varying: Vec<(usize, Place, Datum<'a>)>,
    /// It fills the last so many.
    halo: Option<Arc<Halo>>,
    ghosts: usize,
}

impl<'a> Extras<'a> {
    /// From each one's place, and its data if it lies on a wall.
    pub fn new<'d>(
        entries: impl Iterator<Item = (Place, Option<&'d Data<'a>>)>,
        halo: Option<Arc<Halo>>,
    ) -> Self
    where
        'a: 'd,
    {
        let mut extras = Self { halo, ..Self::default() };
        for (index, (place, data)) in entries.enumerate() {
            extras.constant.push(if let Some(Data::Constant(g)) = data { *g } else { 0.0 });
            extras.ghosts += usize::from(data.is_none());
            if let Some(Data::Varying(g)) = data {
                extras.varying.push((index, place, g.clone()));
            }
        }
        extras
    }

    pub fn len(&self) -> usize {
        self.constant.len()
    }

    pub fn has_data(&self) -> bool {
        !self.varying.is_empty() || self.constant.iter().any(|&g| g != 0.0)
    }

    /// Writes the data at the time `t` to `out`.
    pub fn data(&self, t: f64, out: &mut [f64]) {
        out.copy_from_slice(&self.constant);
        self.varying.iter().for_each(|(index, place, g)| out[*index] = g(t, *place));
    }

    /// Writes what other processes have of `x` to its place in `out`.
    pub fn fetch(&self, x: &[f64], out: &mut [f64]) {
        self.halo.iter().for_each(|halo| halo.fetch(x, &mut out[self.len() - self.ghosts..], || ()));
    }

    /// Writes them all, for the component `u`.
    pub fn write(&self, t: f64, u: &[f64], out: &mut [f64]) {
        self.data(t, out);
        self.fetch(u, out);
    }
}
