//! Reactions and sources, which are evaluated at the nodes, and their Jacobian.

use std::sync::{Arc, OnceLock};

use linops::{
    Block, Bounds, Buffer, Complex64, GridTransform, Matrix, Operator, Pool, Space, Sparse, kernels,
};
use smallvec::SmallVec;

use crate::kernel::{Coordinates, Kernel, Slices};
use crate::nodes::Nodes;

pub(super) struct Reactions<'a> {
    kernels: Vec<Kernel<'a>>,
    nodes: Coordinates,
    components: usize,
    /// Finite elements take the interpolant of the values, and so multiply them by their mass matrix.
    mass: Option<Arc<Sparse<f64>>>,
    work: Pool<[Buffer<f64>; 2]>,
}

impl<'a> Reactions<'a> {
    pub fn new(
        kernels: &[Kernel<'a>],
        nodes: &Nodes,
        components: usize,
        mass: Option<Arc<Sparse<f64>>>,
    ) -> Self {
        let axes = kernels.iter().map(|kernel| kernel.axes).max().unwrap_or(0);
        let nodes = Coordinates::new(axes, (0..nodes.len()).map(|node| nodes.place(node)));
        Self { kernels: kernels.into(), nodes, components, mass, work: Pool::default() }
    }

    fn at_nodes(&self, t: f64, u: &[f64], out: &mut [f64], adds: bool) {
        self.kernels
            .iter()
            .enumerate()
            .for_each(|(k, kernel)| kernel.apply(t, &self.nodes, u, out, adds || k > 0));
    }

    /// Writes or `adds` the term to `out`.
    pub fn evaluate(&self, t: f64, u: &[f64], out: &mut [f64], adds: bool) {
        let Some(mass) = &self.mass else { return self.at_nodes(t, u, out, adds) };
        self.work.with(|work| {
            let [values, weighted] = work.each_mut().map(|x| x.at_least(u.len()));
            self.at_nodes(t, u, values, false);
            mass.apply(values, weighted);
            kernels::accumulate(out, f64::from(adds), &[(1.0, weighted)]);
        });
    }

    /// The same from modes to modes, between the passes of the `transform`.
    pub fn evaluate_modes(&self, transform: &GridTransform<f64>, t: f64, modes: &[f64], out: &mut [f64]) {
        let on_block = |block: Block<'_, f64>| {
            let u: Slices<'_> = block.values.chunks(block.points).collect();
            let mut out: SmallVec<[_; 8]> = block.results.chunks_mut(block.points).collect();
            for (k, kernel) in self.kernels.iter().enumerate() {
                kernel.on_block(t, (&self.nodes, block.first), &u, &mut out, k > 0);
            }
        };
        transform.pointwise(modes, &[None], &on_block, &[None], out);
    }

    /// `linear` plus the derivative of the reactions. A node's values act only there, so one difference for each
    /// component finds it all.
    pub fn jacobian(
        &self,
        linear: &Arc<dyn Operator<f64>>,
        t: f64,
        u: &[f64],
    ) -> Result<Jacobian, linops::Error> {
        let (points, mut derivatives) = (u.len() / self.components, vec![0.0; self.components * u.len()]);
        self.work.with(|work| {
            let [moved, base] = work.each_mut().map(|x| x.at_least(u.len()));
            self.at_nodes(t, u, base, false);
            moved.copy_from_slice(u);
            for (c, (derivatives, own)) in derivatives.chunks_mut(u.len()).zip(u.chunks(points)).enumerate() {
                let (largest, range) = (Space::new(points).max_abs(own), c * points..(c + 1) * points);
                let least = if largest > 1e-280 { 1e-2 * largest } else { 1.0 };
                moved[range.clone()].iter_mut().for_each(|u| *u += f64::EPSILON.sqrt() * u.abs().max(least));
                self.at_nodes(t, moved, derivatives, false);
                for (derivatives, base) in derivatives.chunks_mut(points).zip(base.chunks(points)) {
                    let steps = moved[range.clone()].iter().zip(own).map(|(moved, u)| moved - u);
                    derivatives
                        .iter_mut()
                        .zip(base)
                        .zip(steps)
                        .for_each(|((value, base), step)| *value = (*value - base) / step);
                }
                moved[range].copy_from_slice(own);
            }
        });
        linops::Error::check_vector("the derivative of the reactions", &derivatives, derivatives.len())?;
        Ok(Jacobian {
            linear: linear.clone(),
            mass: self.mass.clone(),
            derivatives,
            points,
            assembled: OnceLock::new(),
            work: Pool::default(),
        })
    }
}

/// L + M R', whose entries are assembled only for a direct solver.
pub(super) struct Jacobian {
    linear: Arc<dyn Operator<f64>>,
    mass: Option<Arc<Sparse<f64>>>,
    /// With the shape (column's component, row's component, nodes).
    derivatives: Vec<f64>,
    points: usize,
    assembled: OnceLock<Option<Sparse<f64>>>,
    work: Pool<[Buffer<f64>; 2]>,
}

impl Jacobian {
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

    fn assemble(&self) -> Option<Sparse<f64>> {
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

    /// Those of L, widened by Gershgorin's discs of R'.
    fn bounds(&self) -> Option<Bounds> {
        if self.mass.is_some() {
            return self.assembled.get_or_init(|| self.assemble()).as_ref()?.bounds();
        }
        let (components, [low, _, _, high]) = (self.dim() / self.points, self.linear.bounds()?.corners());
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
        let corners = [low + discs[0], high + discs[3]];
        let mut extremes = [-corners[0].re, -corners[0].im, corners[1].re, corners[1].im];
        self.space().max(&mut extremes);
        Some(Bounds::new(-extremes[0]..=extremes[2], -extremes[1]..=extremes[3]))
    }

    fn matrix(&self) -> Option<Matrix<'_, f64>> {
        self.assembled.get_or_init(|| self.assemble()).as_ref().map(Matrix::Sparse)
    }
}
