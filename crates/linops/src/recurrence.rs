//! One step of a polynomial recurrence, fused with the operator's product.

use smallvec::SmallVec;

use crate::kernels::{Term, accumulate_piece, sums};
use crate::scalar::{words, words_mut};
use crate::{Buffer, Complex64, Operator, Scalar, parallel};

/// The words worked on at a time, which stay in L1 between the parts of a step.
const BLOCK: usize = 512;

/// y = `product` A x + `keep` y + Σ aⱼ vⱼ, over the `terms` (aⱼ, vⱼ).
///
/// The three-term recurrences of Chebyshev and Newton polynomials have this form.
#[derive(Clone, Copy, Debug)]
pub struct Recurrence<'a, T> {
    product: T,
    keep: f64,
    terms: &'a [(T, &'a [T])],
    measures: bool,
}

/// The parts of all vectors written that start at one entry.
struct Piece<'p, T> {
    first: usize,
    y: &'p mut [T],
    sums: SmallVec<[([T; 2], &'p mut [T]); 8]>,
}

impl<'a, T: Scalar> Recurrence<'a, T> {
    /// The step with these coefficients. With `keep` = 0, y is not read.
    pub fn new(product: T, keep: f64, terms: &'a [(T, &'a [T])]) -> Self {
        Self { product, keep, terms, measures: true }
    }

    /// Only updates `y`, as [`run`](Self::run) does.
    ///
    /// # Panics
    /// If a vector does not fit the operator.
    pub fn update(self, a: &dyn Operator<T>, x: &[T], y: &mut [T], scratch: &mut Buffer<T>) {
        Self { measures: false, ..self }.run(a, x, y, [], scratch);
    }

    /// Updates `y`, adds b x + c y to each w of the `sums` ([b, c], w), and returns this process's part of ‖y‖².
    ///
    /// If the operator can give [rows of its product](Operator::apply_rows), all this is one pass over
    /// memory. Otherwise `scratch` holds the product.
    ///
    /// # Panics
    /// If a vector does not fit the operator.
    pub fn run<'s>(
        &self,
        a: &dyn Operator<T>,
        x: &[T],
        y: &'s mut [T],
        sums: impl IntoIterator<Item = ([T; 2], &'s mut [T])>,
        scratch: &mut Buffer<T>,
    ) -> f64 {
        let product = (!a.apply_rows(x, 0, &mut [])).then(|| {
            let product = scratch.at_least(x.len());
            a.apply(x, product);
            &*product
        });
        let shared = parallel::threads(y.len() * T::WORDS) > 1;
        let sums = sums.into_iter().collect();
        split(Piece { first: 0, y, sums }, shared, &|piece| self.run_piece(a, x, product, piece))
    }

    fn run_piece(&self, a: &dyn Operator<T>, x: &[T], product: Option<&[T]>, mut piece: Piece<'_, T>) -> f64 {
        #[repr(align(64))]
        struct Aligned([f64; BLOCK]);
        let (mut rows, len) = (Aligned([0.0; BLOCK]), BLOCK / T::WORDS);
        let mut squares = 0.0;
        for (start, y) in (0..).step_by(len).zip(piece.y.chunks_mut(len)) {
            let range = piece.first + start..piece.first + start + y.len();
            let rows = match product {
                Some(product) => &product[range.clone()],
                None => {
                    let rows = &mut bytemuck::cast_slice_mut(&mut rows.0)[..y.len()];
                    a.apply_rows(x, range.start, rows);
                    rows
                }
            };
            let others = self.terms.iter().map(|&(a, v)| (a, &v[range.clone()]));
            let terms: SmallVec<[Term<'_>; 16]> =
                [(self.product, rows)].into_iter().chain(others).map(|(a, v)| (a.into(), words(v))).collect();
            accumulate_piece(words_mut(y), 0, self.keep.into(), &terms);
            for ([b, c], w) in &mut piece.sums {
                accumulate_piece(
                    words_mut(&mut w[start..][..y.len()]),
                    0,
                    Complex64::ONE,
                    &[((*b).into(), words(&x[range.clone()])), ((*c).into(), words(y))],
                );
            }
            squares += if self.measures { sums::squares(words(y), 1.0) } else { 0.0 };
        }
        squares
    }
}

/// Sums `work` over pieces, which are cut and added in the same way on any number of threads.
fn split<T: Scalar>(piece: Piece<'_, T>, shared: bool, work: &(dyn Fn(Piece<'_, T>) -> f64 + Sync)) -> f64 {
    let Some(half) = parallel::middle(piece.y.len() * T::WORDS).map(|words| words / T::WORDS) else {
        return work(piece);
    };
    let (front, back) = piece.y.split_at_mut(half);
    let mut left = Piece { first: piece.first, y: front, sums: SmallVec::new() };
    let mut right = Piece { first: piece.first + half, y: back, sums: SmallVec::new() };
    for (c, w) in piece.sums {
        let (front, back) = w.split_at_mut(half);
        left.sums.push((c, front));
        right.sums.push((c, back));
    }
    let (left, right) = parallel::join(shared, || split(left, shared, work), || split(right, shared, work));
    left + right
}
