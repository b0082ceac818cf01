//! faer's sparse factorisations, compiled here once for each scalar.
//!
//! faer reads columns where an [`Assembly`] stores rows, so it factorises the transpose Aᵀ.

use faer::sparse::linalg::LuError;
use faer::sparse::linalg::cholesky::{
    LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::{FaerError, SparseColMatRef, SymbolicSparseColMatRef};
use faer::traits::ComplexField;
use faer::{Conj, MatMut, Par, Side};

use super::assembly::Assembly;
use super::direct::Factorisation;
use crate::dense::{Scratch, clear_upper_registers};
use crate::elimination::Pattern;
use crate::internal::PerScalar;
use crate::{Complex64, Error, Scalar};

/// A sparse LU factorisation that has no factors yet.
pub(super) fn lu<T: Scalar>() -> Box<dyn Factorisation<T>> {
    let constructors = T::select::<ConstructorsPerScalar>(&REAL, &COMPLEX);
    (constructors.lu)()
}

/// A sparse Cholesky factorisation that has no factor yet.
pub(super) fn cholesky<T: Scalar>() -> Box<dyn Factorisation<T>> {
    let constructors = T::select::<ConstructorsPerScalar>(&REAL, &COMPLEX);
    (constructors.cholesky)()
}

/// The constructors for one scalar. They are kept in statics, so that no other crate compiles faer's code again.
struct Constructors<T> {
    lu: fn() -> Box<dyn Factorisation<T>>,
    cholesky: fn() -> Box<dyn Factorisation<T>>,
}

impl<T: Scalar + ComplexField<Real = f64>> Constructors<T> {
    const fn new() -> Self {
        Self {
            lu: || Box::new(Lu { symbolic: None, numeric: NumericLu::new(), scratch: Scratch::default() }),
            cholesky: || {
                Box::new(Cholesky { symbolic: None, factor: Vec::new(), scratch: Scratch::default() })
            },
        }
    }
}

static REAL: Constructors<f64> = Constructors::new();
static COMPLEX: Constructors<Complex64> = Constructors::new();

struct ConstructorsPerScalar;

impl PerScalar for ConstructorsPerScalar {
    type For<T: Scalar> = &'static Constructors<T>;
}

/// The transpose of `matrix`, in the same memory.
fn transpose_of<T: Scalar>(matrix: &Assembly<T>) -> SparseColMatRef<'_, u32, T> {
    let n = matrix.dim();
    let Pattern { row_starts, columns } = &matrix.pattern;
    let pattern = SymbolicSparseColMatRef::new_checked(n, n, row_starts, None, columns);
    SparseColMatRef::new(pattern, &matrix.values)
}

/// A vector as a matrix of one column.
fn as_column<T>(x: &mut [T]) -> MatMut<'_, T> {
    let rows = x.len();
    MatMut::from_column_major_slice_mut(x, rows, 1)
}

/// faer fails only where it runs out of memory or of indices.
fn too_large(_: FaerError) -> Error {
    Error::Unsupported("the sparse factors do not fit in memory; use an iterative method".into())
}

/// The LU factors of Aᵀ.
struct Lu<T> {
    /// The analysis of the pattern, which is kept while that stays the same.
    symbolic: Option<SymbolicLu<u32>>,
    numeric: NumericLu<u32, T>,
    scratch: Scratch,
}

impl<T: Scalar + ComplexField> Lu<T> {
    /// Orders the unknowns, and checks that the factorisation will have the memory that it needs.
    fn analyse(transpose: SparseColMatRef<'_, u32, T>) -> Result<SymbolicLu<u32>, Error> {
        let symbolic = factorize_symbolic_lu(transpose.symbolic(), Default::default()).map_err(too_large)?;
        let needed = symbolic.factorize_numeric_lu_scratch::<T>(Par::Seq, Default::default());
        Error::check_memory::<u8>(needed.size_bytes(), "the sparse LU factorisation")?;
        Ok(symbolic)
    }
}

impl<T: Scalar + ComplexField> Factorisation<T> for Lu<T> {
    fn factorise(&mut self, matrix: &Assembly<T>) -> Result<(), Error> {
        let transpose = transpose_of(matrix);
        if matrix.has_new_pattern {
            self.symbolic = None;
        }
        let symbolic = match &mut self.symbolic {
            Some(symbolic) => symbolic,
            missing => missing.insert(Self::analyse(transpose)?),
        };
        let needed = symbolic.factorize_numeric_lu_scratch::<T>(Par::Seq, Default::default());
        let stack = self.scratch.stack(needed);
        let outcome =
            symbolic.factorize_numeric_lu(&mut self.numeric, transpose, Par::Seq, stack, Default::default());
        clear_upper_registers();
        match outcome {
            Ok(_) => Ok(()),
            Err(LuError::Generic(error)) => Err(too_large(error)),
            Err(_) => Err(Error::Singular),
        }
    }

    fn solve(&mut self, x: &mut [T]) {
        let Some(symbolic) = &self.symbolic else { return };
        let stack = self.scratch.stack(symbolic.solve_transpose_in_place_scratch::<T>(1, Par::Seq));
        let factors = LuRef::new_unchecked(symbolic, &self.numeric);
        factors.solve_transpose_in_place_with_conj(Conj::No, as_column(x), Par::Seq, stack);
    }

    /// Aᴴ is the conjugate of the matrix that was factorised.
    fn solve_adjoint(&mut self, x: &mut [T]) {
        let Some(symbolic) = &self.symbolic else { return };
        let stack = self.scratch.stack(symbolic.solve_in_place_scratch::<T>(1, Par::Seq));
        let factors = LuRef::new_unchecked(symbolic, &self.numeric);
        factors.solve_in_place_with_conj(Conj::Yes, as_column(x), Par::Seq, stack);
    }
}

/// The Cholesky factor of Aᵀ, which for a Hermitian A is the conjugate of A.
struct Cholesky<T> {
    /// The analysis of the pattern, which is kept while that stays the same.
    symbolic: Option<SymbolicCholesky<u32>>,
    factor: Vec<T>,
    scratch: Scratch,
}

impl<T: Scalar + ComplexField<Real = f64>> Cholesky<T> {
    /// Orders the unknowns by approximate minimum degree, and checks that the factor will fit in memory.
    fn analyse(transpose: SparseColMatRef<'_, u32, T>) -> Result<SymbolicCholesky<u32>, Error> {
        let pattern = transpose.symbolic();
        let symbolic =
            factorize_symbolic_cholesky(pattern, Side::Upper, SymmetricOrdering::Amd, Default::default())
                .map_err(too_large)?;
        let needed = symbolic.factorize_numeric_llt_scratch::<T>(Par::Seq, Default::default());
        let entries = symbolic.len_val().saturating_add(needed.size_bytes() / size_of::<T>());
        Error::check_memory::<T>(entries, "the Cholesky factor")?;
        Ok(symbolic)
    }
}

impl<T: Scalar + ComplexField<Real = f64>> Factorisation<T> for Cholesky<T> {
    fn factorise(&mut self, matrix: &Assembly<T>) -> Result<(), Error> {
        let transpose = transpose_of(matrix);
        if matrix.has_new_pattern {
            self.symbolic = None;
        }
        let symbolic = match &mut self.symbolic {
            Some(symbolic) => symbolic,
            missing => missing.insert(Self::analyse(transpose)?),
        };
        self.factor.resize(symbolic.len_val(), T::zero());
        let needed = symbolic.factorize_numeric_llt_scratch::<T>(Par::Seq, Default::default());
        let outcome = symbolic.factorize_numeric_llt(
            &mut self.factor,
            transpose,
            Side::Upper,
            Default::default(),
            Par::Seq,
            self.scratch.stack(needed),
            Default::default(),
        );
        clear_upper_registers();
        outcome.map(drop).map_err(|_| Error::NotPositiveDefinite)
    }

    fn solve(&mut self, x: &mut [T]) {
        let Some(symbolic) = &self.symbolic else { return };
        let stack = self.scratch.stack(symbolic.solve_in_place_scratch::<T>(1, Par::Seq));
        LltRef::new(symbolic, &self.factor).solve_in_place_with_conj(
            Conj::Yes,
            as_column(x),
            Par::Seq,
            stack,
        );
    }

    /// The matrix is its own adjoint.
    fn solve_adjoint(&mut self, x: &mut [T]) {
        self.solve(x);
    }
}
