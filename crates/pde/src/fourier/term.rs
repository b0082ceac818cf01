//! The user's closure, run over a block of grid points.

use std::marker::PhantomData;

use linops::Block;
use linops::kernels::vectorized;

use crate::Fields;
use crate::nodes::{narrow, position};

/// What a [general term](crate::Fourier::term) sees at one grid point.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Point<V, const D: usize, const K: usize> {
    /// The time.
    pub t: f64,
    /// The position.
    pub x: [f64; D],
    /// The unknowns.
    pub u: V,
    /// The unknowns under each of the multipliers that the term asked for.
    pub derived: [V; K],
}

/// A term with the type of its closure forgotten.
pub(super) trait Term<T, const D: usize>: Send + Sync {
    fn evaluate(&self, t: f64, coordinates: &[Vec<f64>; D], block: &mut Block<'_, T>);
}

pub(super) struct Closure<V, F, const K: usize> {
    pub closure: F,
    /// The places of `derived` among a block's inputs. The first input is u itself.
    pub inputs: [usize; K],
    pub output: usize,
    /// Whether an earlier term has written to the same output.
    pub adds: bool,
    pub fields: PhantomData<V>,
}

impl<V: Fields, F, const D: usize, const K: usize> Term<V::Scalar, D> for Closure<V, F, K>
where
    F: Fn(Point<V, D, K>) -> V + Send + Sync,
{
    fn evaluate(&self, t: f64, coordinates: &[Vec<f64>; D], block: &mut Block<'_, V::Scalar>) {
        let (first, points, values, adds) = (block.first, block.points, block.values, self.adds);
        let results = &mut block.results[self.output * V::COMPONENTS * points..];
        let last = &coordinates[D - 1][..];
        vectorized(
            #[inline(always)]
            move || {
                for start in (0..points).step_by(last.len()) {
                    // Every slice is cut to the length of a row, so the loop needs no checks and is vectorised.
                    let read = |input: usize| {
                        let rows = V::each(move |c| {
                            &values[(input * V::COMPONENTS + c) * points + start..][..last.len()]
                        });
                        move |j: usize| V::from_fn(|c| rows.as_ref()[c][j])
                    };
                    let (u, derived) = (read(0), self.inputs.map(read));
                    let mut rest = &mut *results;
                    let mut rows = V::each(|_| {
                        let component;
                        (component, rest) = std::mem::take(&mut rest).split_at_mut(points);
                        &mut component[start..][..last.len()]
                    });
                    let mut x = narrow(position(coordinates, first + start));
                    for j in 0..last.len() {
                        x[D - 1] = last[j];
                        let derived = std::array::from_fn(|k| derived[k](j));
                        let result = (self.closure)(Point { t, x, u: u(j), derived });
                        for (row, &value) in rows.as_mut().iter_mut().zip(result.as_slice()) {
                            row[j] = if adds { row[j] + value } else { value };
                        }
                    }
                }
            },
        );
    }
}
