//! faer's dense kernels, compiled here once for each scalar and not again in every crate that uses them.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::evd::{self, ComputeEigenvectors::No};
use faer::linalg::lu::partial_pivoting::factor;
use faer::linalg::{matmul, triangular_solve};
use faer::traits::ComplexField;
use faer::{Accum, ColMut, MatMut, MatRef, Par};

use crate::{Complex64, PerScalar, Scalar};

pub(super) trait Kernels<T>: Sync {
    fn multiply(&self, out: MatMut<'_, T>, a: MatRef<'_, T>, b: MatRef<'_, T>);

    /// Overwrites `a` with the factors of P A = L U. `order` gets the rows of A in that order, and its inverse.
    fn factorise(&self, a: MatMut<'_, T>, order: &mut [usize], scratch: &mut Scratch);

    /// x = U⁻¹ L⁻¹ x.
    fn substitute(&self, factors: MatRef<'_, T>, x: MatMut<'_, T>);
}

struct Faer;

impl PerScalar for Faer {
    type For<T: Scalar> = &'static dyn Kernels<T>;
}

static REAL: &dyn Kernels<f64> = &Faer;
static COMPLEX: &dyn Kernels<Complex64> = &Faer;

pub(super) fn kernels<T: Scalar>() -> &'static dyn Kernels<T> {
    T::select::<Faer>(REAL, COMPLEX)
}

impl<T: Scalar + ComplexField> Kernels<T> for Faer {
    fn multiply(&self, out: MatMut<'_, T>, a: MatRef<'_, T>, b: MatRef<'_, T>) {
        matmul::matmul(out, Accum::Replace, a, b, T::one(), Par::Seq);
        clear_upper_registers();
    }

    fn factorise(&self, a: MatMut<'_, T>, order: &mut [usize], scratch: &mut Scratch) {
        let n = a.nrows();
        let stack =
            scratch.stack(factor::lu_in_place_scratch::<usize, T>(n, n, Par::Seq, Default::default()));
        let (forward, inverse) = order.split_at_mut(n);
        factor::lu_in_place(a, forward, inverse, Par::Seq, stack, Default::default());
        clear_upper_registers();
    }

    fn substitute(&self, factors: MatRef<'_, T>, mut x: MatMut<'_, T>) {
        triangular_solve::solve_unit_lower_triangular_in_place(factors, x.as_mut(), Par::Seq);
        triangular_solve::solve_upper_triangular_in_place(factors, x, Par::Seq);
        clear_upper_registers();
    }
}

/// The eigenvalues of a square matrix, unless the QR iteration fails.
pub(crate) fn eigenvalues(a: MatRef<'_, Complex64>) -> Option<Vec<Complex64>> {
    let (mut values, mut scratch) = (vec![Complex64::ZERO; a.nrows()], Scratch::default());
    let stack = scratch.stack(evd::evd_scratch::<Complex64>(a.nrows(), No, No, Par::Seq, Default::default()));
    let found = evd::evd_cplx(
        a,
        ColMut::from_slice_mut(&mut values).as_diagonal_mut(),
        None,
        None,
        Par::Seq,
        stack,
        Default::default(),
    );
    clear_upper_registers();
    found.ok().map(|()| values)
}

/// faer's product leaves the upper halves of the vector registers dirty, which makes the SSE code after it
/// several times slower.
pub(crate) fn clear_upper_registers() {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V3::try_new() {
        simd.avx._mm256_zeroupper();
    }
}

/// Memory for faer, which grows when it must.
#[derive(Default)]
pub(crate) struct Scratch(Option<(StackReq, MemBuffer)>);

impl Scratch {
    pub fn stack(&mut self, needed: StackReq) -> &mut MemStack {
        let held = self.0.as_ref().map_or(StackReq::EMPTY, |(held, _)| *held);
        self.0.take_if(|_| held.or(needed) != held);
        MemStack::new(&mut self.0.get_or_insert_with(|| (held.or(needed), MemBuffer::new(held.or(needed)))).1)
    }
}
