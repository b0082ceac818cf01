//! The user's closure, run over a block of grid points.

use std::marker::PhantomData;

use linops::Block;
use pulp::Arch;

use crate::Fields;
use crate::grid::position;

/// Points computed together: few enough for the stack, and a fixed number, so that the loop is vectorised.
const RUN: usize = 32;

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
        let row = &coordinates[D - 1][..];
        Arch::new().dispatch(
            #[inline(always)]
            || {
                for start in (0..block.points).step_by(row.len()) {
                    let x = position(coordinates, block.first + start);
                    let (runs, rest) = row.as_chunks::<RUN>();
                    for (r, last) in runs.iter().enumerate() {
                        self.run(t, x, last, start + r * RUN, block);
                    }
                    for (j, &last) in rest.iter().enumerate() {
                        self.run(t, x, &[last], start + runs.len() * RUN + j, block);
                    }
                }
            },
        );
    }
}

impl<V: Fields, F, const K: usize> Closure<V, F, K> {
    /// Evaluates at the `N` points from `start`, which lie at `x` but for their `last` coordinates.
    #[inline(always)]
    fn run<const D: usize, const N: usize>(
        &self,
        t: f64,
        mut x: [f64; D],
        last: &[f64; N],
        start: usize,
        block: &mut Block<'_, V::Scalar>,
    ) where
        F: Fn(Point<V, D, K>) -> V,
    {
        let (values, points) = (block.values, block.points);
        let place = move |field: usize, c: usize| (field * V::COMPONENTS + c) * points + start;
        let read = |input: usize| {
            let columns = V::each(move |c| &values[place(input, c)..][..N]);
            move |j: usize| V::from_fn(|c| columns.as_ref()[c][j])
        };
        let (u, derived) = (read(0), self.inputs.map(read));
        let mut results = V::each(|_| [V::Scalar::default(); N]);
        for j in 0..N {
            x[D - 1] = last[j];
            let result =
                (self.closure)(Point { t, x, u: u(j), derived: std::array::from_fn(|k| derived[k](j)) });
            results.as_mut().iter_mut().zip(result.as_slice()).for_each(|(column, &value)| column[j] = value);
        }
        for (c, column) in results.as_ref().iter().enumerate() {
            let out = &mut block.results[place(self.output, c)..][..N];
            if self.adds {
                out.iter_mut().zip(column).for_each(|(out, &value)| *out += value);
            } else {
                out.copy_from_slice(column);
            }
        }
    }
}
