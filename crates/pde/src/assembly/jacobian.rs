//! The Jacobian of a linear part and reactions.

use std::sync::{Arc, OnceLock};

use linops::sprs::CsVecViewMutI;
use linops::{Bounds, Buffer, Complex64, Matrix, Operator, Pool, Space, Sparse, kernels};

/// L + M R', whose entries are assembled only for a direct solver.
pub(super) struct Jacobian {
    linear: Arc<dyn Operator<f64>>,
    mass: Option<Arc<Sparse<f64>>>,
    /// With the shape (column's component, row's component, nodes).
    derivatives: Vec<f64>,
    points: usize,
    assembled: OnceLock<Option<Sparse<f64>>>,
    bounds: OnceLock<Option<Bounds>>,
    work: Pool<[Buffer<f64>; 2]>,
}

impl Jacobian {
    pub fn new(
        linear: Arc<dyn Operator<f64>>,
        mass: Option<Arc<Sparse<f64>>>,
        derivatives: Vec<f64>,
        points: usize,
    ) -> Self {
        Self {
            linear,
            mass,
            derivatives,
            points,
            assembled: OnceLock::new(),
            bounds: OnceLock::new(),
            work: Pool::default(),
        }
    }

    /// Adds the rows of R' x from `first` on to `y`.
    fn add_reactions(&self, x: &[f64], mut first: usize, mut y: &mut [f64]) {
        while !y.is_empty() {
            let (node, len, piece);
            node = first % self.points;
            len = y.len().min(self.points - node);
            (piece, y) = y.split_at_mut(len);
            for (derivatives, x) in self.derivatives.chunks(x.len()).zip(x.chunks(self.points)) {
                kernels::vectorized(
                    #[inline(always)]
                    || {
                        piece
                            .iter_mut()
                            .zip(&derivatives[first..])
                            .zip(&x[node..])
                            .for_each(|((y, d), x)| *y += d * x)
                    },
                );
            }
            first += len;
        }
    }

    /// The bounds of L, widened by Gershgorin's discs of R'.
    fn enclose(&self) -> Option<Bounds> {
        if self.mass.is_some() {
            return self.assembled.get_or_init(|| self.assemble()).as_ref()?.bounds();
        }
        let (components, [low, _, _, high]) = (self.space().components(), self.linear.bounds()?.corners());
        let entry = |row: usize, column: usize, node: usize| {
            self.derivatives[(column * components + row) * self.points + node]
        };
        let disc = |(c, node): (usize, usize)| {
            let part = |other: usize| {
                let (a, b) = (entry(c, other, node), entry(other, c, node));
                Complex64::new((a + b).abs(), (a - b).abs()) / 2.0
            };
            let radii: Complex64 = (0..components).filter(|&other| other != c).map(part).sum();
            [entry(c, c, node) - radii, entry(c, c, node) + radii]
        };
        let discs = Bounds::around(
            (0..components).flat_map(|c| (0..self.points).map(move |node| (c, node))).flat_map(disc),
        )
        .corners();
        Some(Bounds::around([low + discs[0], high + discs[3]]).across(&self.space()))
    }

    fn assemble(&self) -> Option<Sparse<f64>> {
        if let (Some(Matrix::Sparse(linear)), None, true) =
            (self.linear.matrix(), &self.mass, self.points == self.dim())
        {
            // One component changes only the diagonal, which L has unless a coefficient vanishes.
            let mut rows = linear.as_sprs().clone();
            let add = |((i, mut row), derivative): ((usize, CsVecViewMutI<'_, f64, u32>), &f64)| {
                row.get_mut(i).map(|entry| *entry += derivative)
            };
            if rows.outer_iterator_mut().enumerate().zip(&self.derivatives).try_for_each(add).is_some() {
                return Sparse::from_csr(rows).ok();
            }
        }
        let mut entries = Vec::with_capacity(self.linear.matrix()?.stored() + self.derivatives.len());
        self.linear.matrix()?.for_each(|i, j, entry| entries.push((i, j, entry)));
        let mut add = |i: usize, k: usize, weight: f64| {
            let columns = self.derivatives.chunks(self.dim()).enumerate();
            entries.extend(
                columns
                    .map(|(c, derivatives)| (i, c * self.points + k % self.points, weight * derivatives[k])),
            );
        };
        match &self.mass {
            Some(mass) => Matrix::Sparse(mass).for_each(add),
            None => (0..self.dim()).for_each(|i| add(i, i, 1.0)),
        }
        Sparse::from_triplets(self.dim(), entries).ok()
    }
}

impl Operator<f64> for Jacobian {
    fn dim(&self) -> usize {
        self.linear.dim()
    }

    fn space(&self) -> Space {
        self.linear.space()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.linear.apply(x, y);
        let Some(mass) = &self.mass else {
            return linops::parallel::for_pieces(y, &|first, y| self.add_reactions(x, first, y));
        };
        self.work.with(|work| {
            let [values, weighted] = work.each_mut().map(|buffer| buffer.at_least(x.len()));
            values.fill(0.0);
            self.add_reactions(x, 0, values);
            mass.apply(values, weighted);
            kernels::accumulate(y, 1.0, &[(1.0, weighted)]);
        });
    }

    fn apply_rows(&self, x: &[f64], first: usize, y: &mut [f64]) -> bool {
        let able = self.mass.is_none() && self.linear.apply_rows(x, first, y);
        if able {
            self.add_reactions(x, first, y);
        }
        able
    }

    fn bounds(&self) -> Option<Bounds> {
        *self.bounds.get_or_init(|| self.enclose())
    }

    fn matrix(&self) -> Option<Matrix<'_, f64>> {
        self.assembled.get_or_init(|| self.assemble()).as_ref().map(Matrix::Sparse)
    }
}
