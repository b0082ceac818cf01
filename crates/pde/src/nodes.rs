//! The places of the unknowns.

use crate::Fields;

/// A position, padded with zeros.
pub(crate) type Place = [f64; 3];

#[inline(always)]
pub(crate) fn narrow<const D: usize>(place: Place) -> [f64; D] {
    std::array::from_fn(|a| place[a])
}

#[derive(Clone, Debug)]
pub(crate) enum Nodes {
    /// All combinations of these coordinates, in C order.
    Tensor(Vec<Vec<f64>>),
    Scattered(Vec<Place>),
}

impl Nodes {
    pub fn len(&self) -> usize {
        match self {
            Self::Tensor(axes) => axes.iter().map(Vec::len).product(),
            Self::Scattered(places) => places.len(),
        }
    }

    pub fn place(&self, index: usize) -> Place {
        match self {
            Self::Tensor(axes) => position(axes, index),
            Self::Scattered(places) => places[index],
        }
    }

    pub fn sample<V: Fields, const D: usize>(&self, field: impl Fn([f64; D]) -> V) -> Vec<V::Scalar> {
        let points = self.len();
        let mut state = vec![V::Scalar::default(); V::COMPONENTS * points];
        for point in 0..points {
            for (c, &value) in field(narrow(self.place(point))).as_slice().iter().enumerate() {
                state[c * points + point] = value;
            }
        }
        state
    }
}

/// Where the point of a tensor grid with this index lies.
#[inline(always)]
pub(crate) fn position(coordinates: &[Vec<f64>], mut index: usize) -> Place {
    let mut x = [0.0; 3];
    for (x, axis) in x.iter_mut().zip(coordinates).rev() {
        *x = axis[index % axis.len()];
        index /= axis.len();
    }
    x
}
