//! The transform of fields on a rectangular grid.

use std::marker::PhantomData;
use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use rustfft::FftPlanner;

use super::decomposition::Decomposition;
use super::line::{Line, Storage};
use super::modes::{MAX_AXES, Modes};
use super::passes::Passes;
use super::pointwise::Pointwise;
use super::slab::Slab;
use super::{Axis, Transform};
use crate::distributed::Ranks;
use crate::scalar::{ScalarKind, reals, reals_mut};
use crate::{Complex64, Entries, Error, Scalar, Space};

/// Using a transform takes about this many complex arrays of the grid's size: the modes, and the workspace of its passes.
const WORK_ARRAYS: usize = 4;

/// The Fourier, sine or cosine transform, axis by axis, of real or complex fields on a grid of one, two or three axes of any lengths.
///
/// Values are in C order, with shape (components, first axis, …, last axis). The modes are the coefficients
/// in a basis whose functions have mean square 1. Large grids of two or three axes are shared between threads. A real field with both
/// kinds of axis is transformed twice as fast if its last axis is a periodic one.
pub struct GridTransform<T> {
    plan: Plan,
    scalar: PhantomData<T>,
}

/// All of a transform. It does not depend on the scalar type, and so is compiled once.
struct Plan {
    space: Space,
    modes: Modes,
    passes: Passes,
    /// The nominal nanoseconds of one transform.
    cost: f64,
}

/// Consecutive points of a grid, as [`GridTransform::pointwise`] hands them over: whole rows along the last
/// axis.
#[derive(Debug)]
#[non_exhaustive]
pub struct Block<'a, T> {
    /// The index of the first point within a component.
    pub first: usize,
    /// The number of points.
    pub points: usize,
    /// The values, with shape (inputs, components, points).
    pub values: &'a [T],
    /// The results to fill in, with shape (outputs, components, points).
    pub results: &'a mut [T],
}

impl<T: Scalar> GridTransform<T> {
    /// Plans the transform of `components` fields on the grid with these `axes`.
    pub fn new(axes: &[Axis], components: usize) -> Result<Self, Error> {
        let plan = Plan::new(axes, components, ScalarKind::of::<T>(), None)?;
        Ok(Self { plan, scalar: PhantomData })
    }

    /// Plans the transform of `components` fields on a grid of two or three `axes` that is spread over processes. Each
    /// holds its [share](Ranks::share) of the first axis, and each transform takes one all-to-all exchange.
    pub fn distributed(axes: &[Axis], components: usize, ranks: &Ranks) -> Result<Self, Error> {
        let plan = Plan::new(axes, components, ScalarKind::of::<T>(), Some(ranks))?;
        Ok(Self { plan, scalar: PhantomData })
    }

    /// The diagonal that multiplies mode m of component c by `symbol(c, m)`.
    ///
    /// `m` holds the mode's signed number along each [`Axis`]. At a Nyquist
    /// mode the symbol is averaged over both signs, so odd derivatives vanish there and even ones do not.
    /// The symbol must be finite, and for real fields its values at m and -m must be conjugate, where
    /// only the periodic axes change sign.
    pub fn multiplier(&self, symbol: impl Fn(usize, &[f64]) -> Complex64) -> Result<Entries, Error> {
        self.plan.multiplier(&symbol)
    }

    /// Evaluates a function of the fields' values from their modes, without ever storing the values whole.
    ///
    /// The `modes` are multiplied by each of `inputs` and transformed to values. `kernel` computes a result
    /// for each of `outputs` from them, block by block and on any thread. The results are transformed to
    /// modes, multiplied by their `outputs` and summed into `out`. `None` stands for the identity.
    ///
    /// # Panics
    /// If a slice or multiplier does not fit this transform, or `inputs` or `outputs` is empty.
    pub fn pointwise(
        &self,
        modes: &[T],
        inputs: &[Option<Entries>],
        kernel: &(dyn Fn(Block<'_, T>) + Sync),
        outputs: &[Option<Entries>],
        out: &mut [T],
    ) {
        assert!(modes.len() == self.modal_dim() && out.len() == modes.len(), "the modes do not fit the grid");
        assert!(!inputs.is_empty() && !outputs.is_empty(), "an input and an output are needed");
        let fields = inputs.len() * self.plan.space.components();
        let kernel_on_reals = |offset: usize, values: &[f64], results: &mut [f64]| {
            let values: &[T] = cast_slice(values);
            let results = cast_slice_mut(results);
            kernel(Block { first: offset / T::WORDS, points: values.len() / fields, values, results });
        };
        let pointwise = Pointwise { passes: &self.plan.passes, inputs, kernel: &kernel_on_reals, outputs };
        pointwise.evaluate(cast_slice(modes), cast_slice_mut(out));
    }

    fn assert_fits(&self, values: &[T], modes: &[T]) {
        assert!(
            values.len() == self.plan.space.dim() && modes.len() == self.modal_dim(),
            "a vector does not fit the grid"
        );
    }

    /// The scalars that hold this many complex numbers.
    fn scalars_in(complex_numbers: usize) -> usize {
        if T::COMPLEX { complex_numbers } else { 2 * complex_numbers }
    }
}

impl Plan {
    fn new(axes: &[Axis], components: usize, kind: ScalarKind, ranks: Option<&Ranks>) -> Result<Self, Error> {
        let shape: Vec<usize> = axes.iter().map(Axis::points).collect();
        let global_len = agree_on_grid(&shape, components, ranks)?;
        let mut modes = Modes::new(axes, kind);
        let mut space = Space::new(global_len);
        let mut decomposition = None;
        if let Some(ranks) = ranks {
            let slabs = shape[0];
            let planes = modes.planes.len();
            let lines_per_plane = shape[1..shape.len() - 1].iter().product();
            space = ranks.space(global_len / slabs * ranks.share(slabs).len());
            modes.planes = ranks.share(planes);
            decomposition = Some(Decomposition { ranks: ranks.clone(), slabs, planes, lines_per_plane });
        }

        // The transform along the last axis does all the scaling, by the number of points.
        let scale = components as f64 / global_len as f64;
        let last = axes.len() - 1;
        let mut planner = FftPlanner::new();
        let rows = Line::new(&mut planner, axes[last], modes.storage, scale);
        let mut earlier =
            axes[..last].iter().map(|&axis| Line::new(&mut planner, axis, Storage::Complex, 1.0));
        let first_axis = earlier.next();
        let columns = earlier.next();
        let passes = Passes::new(components, first_axis, Slab { rows, columns }, decomposition);
        let cost = (global_len * kind.reals()) as f64 * axes.iter().map(Axis::cost_per_real).sum::<f64>();
        Ok(Self { space: space.with_components(components)?, modes, passes, cost })
    }

    /// The values of `symbol(component, mode)`, in the order in which the modes are stored.
    fn multiplier(&self, symbol: &dyn Fn(usize, &[f64]) -> Complex64) -> Result<Entries, Error> {
        let mut values = Vec::with_capacity(self.passes.modes());
        let outcome = (0..self.space.components())
            .try_for_each(|component| self.modes.sample(&|mode| symbol(component, mode), &mut values));
        self.space.agree(outcome)?;
        if self.modes.storage == Storage::Paired {
            let real_values: Vec<f64> = values.iter().map(|value| value.re).collect();
            return Ok(Entries::new(&real_values));
        }
        Ok(Entries::new(&values))
    }
}

/// Checks that all processes ask for one and the same valid grid, and returns the number of its values.
fn agree_on_grid(shape: &[usize], components: usize, ranks: Option<&Ranks>) -> Result<usize, Error> {
    let all_processes = ranks.map_or(Space::new(0), |ranks| ranks.space(0));
    let len = all_processes.agree(check_grid(shape, components, ranks))?;
    let mut counts = [0; 1 + MAX_AXES];
    counts[0] = components;
    counts[1..=shape.len()].copy_from_slice(shape);
    all_processes.check_same("the shape of the grid", counts)?;
    Ok(len)
}

/// Checks that a grid of this `shape` can be transformed, and returns the number of values of all its components.
fn check_grid(shape: &[usize], components: usize, ranks: Option<&Ranks>) -> Result<usize, Error> {
    if !(1..=MAX_AXES).contains(&shape.len()) {
        return Err(Error::Shape(format!("a grid has 1 to {MAX_AXES} axes, not {}", shape.len())));
    }
    let len = shape.iter().copied().fold(components, usize::saturating_mul);
    if len == 0 {
        return Err(Error::Shape(format!("{components} components on {shape:?} points are empty")));
    }
    if ranks.is_some() && shape.len() == 1 {
        return Err(Error::Unsupported("a transform along one axis cannot be distributed".into()));
    }
    let len_per_process = len / ranks.map_or(1, Ranks::size);
    Error::check_memory::<[Complex64; WORK_ARRAYS]>(len_per_process, "the transform of this grid")?;
    Ok(len)
}

impl<T: Scalar> Transform<T> for GridTransform<T> {
    fn space(&self) -> Space {
        self.plan.space.clone()
    }

    fn modal_dim(&self) -> usize {
        Self::scalars_in(self.plan.passes.modes())
    }

    fn forward(&self, values: &[T], modes: &mut [T]) {
        self.assert_fits(values, modes);
        self.plan.passes.forward(reals(values), cast_slice_mut(modes));
    }

    fn inverse(&self, modes: &[T], values: &mut [T]) {
        self.assert_fits(values, modes);
        self.plan.passes.inverse(cast_slice(modes), reals_mut(values));
    }

    fn cost(&self) -> f64 {
        self.plan.cost
    }

    fn parseval_weights(&self) -> Vec<(Range<usize>, f64)> {
        let mut weights = self.plan.modes.parseval_weights();
        for (range, _) in &mut weights {
            *range = Self::scalars_in(range.start)..Self::scalars_in(range.end);
        }
        weights
    }

    fn project(&self, modes: &mut [T]) {
        // A process may hold no modes at all.
        let per_component = self.plan.modes.len().max(1);
        for component in cast_slice_mut(modes).chunks_exact_mut(per_component) {
            self.plan.modes.project(component);
        }
    }
}

impl<T> std::fmt::Debug for GridTransform<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("GridTransform").field("space", &self.plan.space).finish_non_exhaustive()
    }
}
