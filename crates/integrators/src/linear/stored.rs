//! The entries of a Jacobian and a mass matrix, as real matrices that act on the real unknowns.

use std::sync::Arc;

use bytemuck::cast_slice;
use linops::internal::elimination::{Analysis, Pattern, Sparsity};
use linops::{Dense, Error, Matrix, Operator, Scalar, Sparse};

use crate::jacobian::{Columns, Component};
use crate::vectors::rough_vector;

/// Two ways to compute a product with a diagonal matrix may differ by this fraction through rounding.
const PRODUCT_ROUNDING: f64 = 8.0 * f64::EPSILON;

/// J and M on the same places: all of them, or those of a pattern that holds the diagonal and grows as it must.
pub(super) struct StoredPair {
    pub jacobian: Stored,
    /// None for the identity.
    pub mass: Option<Stored>,
    /// How to factorise on the pattern, once that is known, and unless a named method does it.
    pub analysis: Option<Arc<Analysis>>,
    /// Where the pattern has the entries of a colouring's columns. A complex entry has a place for each of its two rows.
    places: Vec<u32>,
}

impl StoredPair {
    /// The entries of `mass`, and room for those of a Jacobian, with `dim` real unknowns. Without a `pattern` both are dense.
    pub fn new<T: Scalar>(
        dim: usize,
        pattern: Option<Arc<Pattern>>,
        mass: Option<&dyn Operator<T>>,
    ) -> Result<Self, Error> {
        let mass = match mass {
            Some(mass) => {
                let mut stored = Stored::zeros(dim, pattern.clone())?;
                stored.assign(mass);
                Some(stored)
            }
            None => None,
        };
        let mut pair =
            Self { jacobian: Stored::zeros(dim, pattern)?, mass, analysis: None, places: Vec::new() };
        pair.extend_pattern()?;
        Ok(pair)
    }

    /// The pattern, unless the matrices are dense.
    pub fn pattern(&self) -> Option<&Arc<Pattern>> {
        if let Stored::Sparse(listed) = &self.jacobian { Some(&listed.pattern) } else { None }
    }

    fn matrices(&mut self) -> impl Iterator<Item = &mut Stored> {
        std::iter::once(&mut self.jacobian).chain(&mut self.mass)
    }

    /// Takes the entries that were set outside the pattern into it. That voids the analysis.
    pub fn extend_pattern(&mut self) -> Result<(), Error> {
        let Some(pattern) = self.pattern() else { return Ok(()) };
        let of_jacobian = self.jacobian.outside();
        let of_mass = self.mass.as_ref().map_or(&[][..], Stored::outside);
        if of_jacobian.is_empty() && of_mass.is_empty() {
            return Ok(());
        }
        check_entry_count(pattern.stored() + of_jacobian.len() + of_mass.len())?;
        let places = of_jacobian.iter().chain(of_mass).map(|&(i, j, _)| (i as usize, j as usize));
        let pattern = Arc::new(pattern.union(&Pattern::from_entries(pattern.dim(), places)));
        self.rearrange(Some(pattern))
    }

    /// Moves the entries onto a `pattern` that holds them all, or into dense matrices.
    pub fn rearrange(&mut self, pattern: Option<Arc<Pattern>>) -> Result<(), Error> {
        self.analysis = None;
        self.places.clear();
        for matrix in self.matrices() {
            let mut moved = Stored::zeros(matrix.rows(), pattern.clone())?;
            matrix.for_each(|i, j, value| moved.set_real(i, j, value));
            *matrix = moved;
        }
        Ok(())
    }

    /// Sets the derivatives by this `component` of each unknown to the `columns` that were last found.
    #[inline]
    pub fn assign_columns<T: Scalar>(&mut self, component: Component, columns: &Columns<T>) {
        let entries = columns.entries();
        match (&mut self.jacobian, columns.sparsity()) {
            (Stored::Dense { columns: stored, .. }, None) if !T::COMPLEX => {
                stored.copy_from_slice(cast_slice(entries))
            }
            (Stored::Sparse(listed), Some(sparsity)) => {
                if self.places.is_empty() {
                    self.places = places_of::<T>(sparsity, &listed.pattern);
                }
                let values = &mut listed.values[component.real_index::<T>(0)..];
                let parts: &[f64] = cast_slice(entries);
                self.places.iter().zip(parts).for_each(|(&place, &part)| values[place as usize] = part);
            }
            (Stored::Sparse(listed), None) if !T::COMPLEX => listed.assign_dense(cast_slice(entries)),
            (jacobian, _) => {
                if component == Component::Real {
                    jacobian.clear();
                }
                columns.for_each(|i, j, value| {
                    if !value.is_zero() {
                        jacobian.set(i, component.real_index::<T>(j), value);
                    }
                });
            }
        }
    }
}

/// Fails unless a pattern can index this `count` of entries.
pub(super) fn check_entry_count(count: usize) -> Result<(), Error> {
    if count > i32::MAX as usize {
        return Err(Error::Unsupported(
            "a stored Jacobian has fewer than 2³¹ entries; give its products instead".into(),
        ));
    }
    Ok(())
}

/// The positions in `pattern` of the real form of the entries of `sparsity`, column by column. The pattern must hold them.
fn places_of<T: Scalar>(sparsity: &Sparsity, pattern: &Pattern) -> Vec<u32> {
    let mut places = Vec::with_capacity(T::WORDS * sparsity.columns.stored());
    // The columns come in order, so each row is passed through once.
    let mut cursors = pattern.row_starts.clone();
    sparsity.columns.entries().for_each(|(j, i)| {
        for cursor in &mut cursors[i * T::WORDS..][..T::WORDS] {
            while (pattern.columns[*cursor as usize] as usize) < j * T::WORDS {
                *cursor += 1;
            }
            places.push(*cursor);
        }
    });
    places
}

/// A real square matrix.
pub(super) enum Stored {
    Dense { dim: usize, columns: Vec<f64> },
    Sparse(Listed),
}

/// A matrix with entries on a pattern.
pub(super) struct Listed {
    pub pattern: Arc<Pattern>,
    values: Vec<f64>,
    /// The row, the column and the value of each entry that the pattern has yet to take.
    outside: Vec<(u32, u32, f64)>,
}

impl Listed {
    /// Becomes the dense matrix with these `columns`.
    fn assign_dense(&mut self, columns: &[f64]) {
        let dim = self.pattern.dim();
        let mut values = self.values.iter_mut();
        for (i, row) in self.pattern.rows().enumerate() {
            row.iter().zip(&mut values).for_each(|(&j, value)| *value = columns[j as usize * dim + i]);
        }
        let count_entries = |values: &[f64]| values.iter().filter(|&&value| value != 0.0).count();
        if count_entries(columns) > count_entries(&self.values) {
            let all = columns.iter().enumerate().map(|(k, &value)| (k % dim, k / dim, value));
            let outside = all.filter(|&(i, j, value)| value != 0.0 && self.pattern.position(i, j).is_none());
            self.outside.extend(outside.map(|(i, j, value)| (i as u32, j as u32, value)));
        }
    }
}

impl Stored {
    fn zeros(dim: usize, pattern: Option<Arc<Pattern>>) -> Result<Self, Error> {
        let Some(pattern) = pattern else {
            Error::check_memory::<f64>(dim.saturating_mul(dim), "a dense Jacobian")?;
            return Ok(Self::Dense { dim, columns: vec![0.0; dim * dim] });
        };
        Error::check_memory::<f64>(pattern.stored(), "a sparse Jacobian")?;
        Ok(Self::Sparse(Listed { values: vec![0.0; pattern.stored()], pattern, outside: Vec::new() }))
    }

    pub fn rows(&self) -> usize {
        match self {
            Self::Dense { dim, .. } => *dim,
            Self::Sparse(listed) => listed.pattern.dim(),
        }
    }

    /// The entries: by columns if the matrix is dense, and otherwise at the positions of its pattern.
    #[inline]
    pub fn values(&self) -> &[f64] {
        match self {
            Self::Dense { columns: values, .. } | Self::Sparse(Listed { values, .. }) => values,
        }
    }

    fn outside(&self) -> &[(u32, u32, f64)] {
        if let Self::Sparse(listed) = self { &listed.outside } else { &[] }
    }

    pub fn is_finite(&self) -> bool {
        // Without an early exit, the loop is vectorised.
        self.values().iter().fold(true, |is_finite, value| is_finite & value.is_finite())
    }

    /// Sets all entries to zero.
    fn clear(&mut self) {
        match self {
            Self::Dense { columns: values, .. } | Self::Sparse(Listed { values, .. }) => values.fill(0.0),
        }
    }

    /// Sets the derivative of the equation `i` by the real unknown `j`. A complex equation has two real rows.
    #[inline]
    fn set<T: Scalar>(&mut self, i: usize, j: usize, value: T) {
        self.set_real(i * T::WORDS, j, value.re());
        if T::COMPLEX {
            self.set_real(i * T::WORDS + 1, j, value.im());
        }
    }

    #[inline]
    pub fn set_real(&mut self, i: usize, j: usize, value: f64) {
        match self {
            Self::Dense { dim, columns } => columns[j * *dim + i] = value,
            Self::Sparse(listed) => match listed.pattern.position(i, j) {
                Some(position) => listed.values[position] = value,
                None => listed.outside.push((i as u32, j as u32, value)),
            },
        }
    }

    /// Becomes the real form of `operator`. [`StoredPair::extend_pattern`] must follow.
    pub fn assign<T: Scalar>(&mut self, operator: &dyn Operator<T>) {
        self.clear();
        let matrix = operator.matrix();
        // A zero that a sparse matrix stores is likely to change, so it belongs to the pattern.
        let keeps_zeros = matches!(matrix, Some(Matrix::Sparse(_)));
        let set_block = |i: usize, j: usize, value: T| {
            if keeps_zeros || !value.is_zero() {
                for component in Component::all::<T>() {
                    self.set(i, component.real_index::<T>(j), value * component.unit::<T>());
                }
            }
        };
        match matrix {
            Some(matrix) => matrix.for_each(set_block),
            None => visit_by_products(operator, set_block),
        }
    }

    /// Calls `visit(row, column, value)` for each entry that is stored.
    fn for_each(&self, mut visit: impl FnMut(usize, usize, f64)) {
        match self {
            Self::Dense { dim, columns } => {
                for (j, column) in columns.chunks_exact((*dim).max(1)).enumerate() {
                    column.iter().enumerate().for_each(|(i, &value)| visit(i, j, value));
                }
            }
            Self::Sparse(Listed { pattern, values, outside }) => {
                pattern.entries().enumerate().for_each(|(position, (i, j))| visit(i, j, values[position]));
                outside.iter().for_each(|&(i, j, value)| visit(i as usize, j as usize, value));
            }
        }
    }

    /// A copy as a sparse matrix of the scalar `S`, with the entries whose values are to be kept.
    pub fn to_sparse<S: Scalar>(&self, keep: impl Fn(f64) -> bool) -> Result<Sparse<S>, Error> {
        let Self::Sparse(Listed { pattern, values, .. }) = self else {
            return Sparse::from_operator(&Dense::from_fn(self.rows(), |i, j| {
                self.values()[j * self.rows() + i].into()
            })?);
        };
        let entries = pattern.entries().zip(values).filter(|&(_, &value)| keep(value));
        Sparse::from_triplets(self.rows(), entries.map(|((i, j), &value)| (i, j, value.into())))
    }

    /// A copy as an operator that shows its entries.
    pub fn to_operator(&self) -> Result<Box<dyn Operator<f64>>, Error> {
        Ok(match self {
            Self::Dense { dim, columns } => Box::new(Dense::from_fn(*dim, |i, j| columns[j * dim + i])?),
            Self::Sparse(_) => Box::new(self.to_sparse::<f64>(|_| true)?),
        })
    }

    /// y = A x.
    pub fn multiply(&self, x: &[f64], y: &mut [f64]) {
        y.fill(0.0);
        self.for_each(|i, j, value| y[i] += x[j] * value);
    }
}

/// Visits the entries of an `operator` that stores none: by two products if it is diagonal, and else by one a column.
fn visit_by_products<T: Scalar>(operator: &dyn Operator<T>, mut visit: impl FnMut(usize, usize, T)) {
    if let Some(diagonal) = find_diagonal(operator) {
        return diagonal.into_iter().enumerate().for_each(|(i, value)| visit(i, i, value));
    }
    let mut unit_vector = vec![T::zero(); operator.dim()];
    let mut column = unit_vector.clone();
    for j in 0..operator.dim() {
        unit_vector[j] = T::one();
        operator.apply(&unit_vector, &mut column);
        unit_vector[j] = T::zero();
        for (i, &value) in column.iter().enumerate().filter(|(_, value)| !value.is_zero()) {
            visit(i, j, value);
        }
    }
}

/// The diagonal of `operator`, if its product with an irregular vector shows no other entries.
fn find_diagonal<T: Scalar>(operator: &dyn Operator<T>) -> Option<Vec<T>> {
    let ones = vec![T::one(); operator.dim()];
    let mut diagonal = ones.clone();
    operator.apply(&ones, &mut diagonal);
    let probe = rough_vector::<T>(operator.dim());
    let mut image = ones;
    operator.apply(&probe, &mut image);
    let agrees =
        |i: usize| (image[i] - diagonal[i] * probe[i]).modulus() <= PRODUCT_ROUNDING * image[i].modulus();
    (0..operator.dim()).all(agrees).then_some(diagonal)
}
