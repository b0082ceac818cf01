//! Solving with M - γJ by products, where the unknowns or the equations have very different sizes.
//!
//! A Krylov method reduces a plain 2-norm, and a product by differences moves all unknowns alike. Both would overlook small
//! unknowns, and constraints, whose rows shrink with γ. So they work on R⁻¹ (M - γJ) C, with diagonal R and C.

use linops::{Buffer, Error, Pool, Scalar};

use super::krylov::{Apply, Products};
use super::operators::Operators;
use crate::jacobian::{ROOT_EPSILON, Weights};
use crate::system::System;
use crate::vectors::{self, rough_vector};

/// Unknowns whose tolerances lie within this factor need no scaling. The default `atol` puts them within 1000 times the
/// largest unknown, and scaling those would make diffusion non-normal for no gain.
const MAX_UNSCALED_RATIO: f64 = 1e5;

/// The size, relative to the largest, of an unknown that is zero and has no absolute tolerance. Its square is still normal.
const MIN_RELATIVE_SIZE: f64 = 1e-100;

/// The diagonal matrices R and C.
pub(super) struct Scales {
    /// C: the size of each unknown, or that below which its tolerance is absolute.
    sizes: Vec<f64>,
    /// Whether each row of M is zero. It is empty if M is regular.
    is_constraint: Vec<bool>,
    /// The mean size of those rows of J C that are constraints.
    constraint_size: f64,
    /// About ‖M‖ if M is singular, and otherwise 1.
    mass_size: f64,
}

impl Scales {
    /// The scales at the state `u`, or None if none are needed. `product(v, out)` multiplies by J.
    pub fn new<T: Scalar>(system: &System<'_, T>, u: &[T], product: impl Fn(&[T], &mut [T])) -> Option<Self> {
        let has_constraints = system.has_singular_mass();
        let largest = system.space.max_abs(u) + system.max_atol / system.rtol;
        let is_near_largest = |size: f64| size * MAX_UNSCALED_RATIO >= largest;
        // The tolerances alone often tell that no unknown is small, which spares a pass over them.
        if !has_constraints && is_near_largest(system.min_atol / system.rtol) {
            return None;
        }
        let min_size = MIN_RELATIVE_SIZE * largest.max(MIN_RELATIVE_SIZE);
        let sizes = (0..u.len()).map(|i| (u[i].modulus() + system.atol_of(i) / system.rtol).max(min_size));
        if !has_constraints && !system.space.any(!sizes.clone().all(is_near_largest)) {
            return None;
        }
        let mut scales =
            Self { sizes: sizes.collect(), is_constraint: Vec::new(), constraint_size: 1.0, mass_size: 1.0 };
        if has_constraints {
            scales.measure_constraints(system, product);
        }
        Some(scales)
    }

    /// Finds the rows that are constraints, and their size from one product with J.
    fn measure_constraints<T: Scalar>(&mut self, system: &System<'_, T>, product: impl Fn(&[T], &mut [T])) {
        let mut probe = rough_vector::<T>(self.sizes.len());
        probe.iter_mut().zip(&self.sizes).for_each(|(entry, &size)| *entry *= size);
        self.is_constraint = system.zero_rows_of_mass();
        let mut image = system.vector();
        product(&probe, &mut image);

        let constraints = (0..probe.len()).filter(|&i| self.is_constraint[i]);
        let total: f64 = constraints.clone().map(|i| image[i].modulus()).sum();
        let normal_or_one = |size: f64| if size.is_normal() { size } else { 1.0 };
        self.constraint_size = normal_or_one(total / constraints.count() as f64);
        self.mass_size = normal_or_one(system.mass_size);
    }

    /// Rᵢ, for this |γ|.
    fn row(&self, i: usize, gamma: f64) -> f64 {
        if self.is_constraint.get(i) == Some(&true) {
            gamma * self.constraint_size
        } else {
            self.mass_size * self.sizes[i]
        }
    }

    /// Overwrites `x`, which has an entry for each real unknown, with (M - γJ)⁻¹ x, where `gamma` is |γ|. It gives `solve`
    /// the scaled forms of the `operators`, of the `preconditioner` and of `x`.
    pub fn solve<T: Scalar, S: Scalar>(
        &self,
        operators: &Operators<'_, T>,
        preconditioner: Option<&Apply<'_, T>>,
        gamma: f64,
        x: &mut [S],
        solve: impl FnOnce(&Products<'_, T>, &mut [S]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let space = &operators.problem.space;
        let scratch = &Pool::default();
        let column = |i: usize| self.sizes[i];
        let row = |i: usize| self.row(i, gamma);

        let jacobian = |weights: Weights, v: &[T], out: &mut [T]| {
            // This moves a typical unknown by √ε of its own size.
            let epsilon = ROOT_EPSILON * (space.global_dim() as f64).sqrt() / space.norm(v);
            let product = |v: &[T], out: &mut [T]| operators.multiply_with_increment(epsilon, v, out);
            apply_scaled(column, product, row, v, out, scratch);
            // The identity has a weight only where it is M, and then R is C.
            vectors::update(out, weights.jacobian, [(weights.identity, v)]);
        };
        let mass = operators.current_mass().map(|mass| {
            move |v: &[T], out: &mut [T]| {
                apply_scaled(column, |v, out| mass.apply(v, out), row, v, out, scratch)
            }
        });
        let precondition = |r: &[T], z: &mut [T]| match preconditioner {
            Some(preconditioner) => apply_scaled(row, preconditioner, column, r, z, scratch),
            None => z.copy_from_slice(r),
        };
        let scaled = Products {
            space,
            jacobian: &jacobian,
            mass: mass.as_ref().map(|mass| mass as _),
            preconditioner: &precondition,
        };

        x.iter_mut().enumerate().for_each(|(k, x)| *x *= 1.0 / row(k / T::WORDS));
        let outcome = solve(&scaled, x);
        x.iter_mut().enumerate().for_each(|(k, x)| *x *= column(k / T::WORDS));
        outcome
    }
}

/// out = D⁻¹ A F v, where `apply` multiplies by A, and the diagonals of F and D are given by `factor` and `divisor`.
fn apply_scaled<T: Scalar>(
    factor: impl Fn(usize) -> f64,
    apply: impl Fn(&[T], &mut [T]),
    divisor: impl Fn(usize) -> f64,
    v: &[T],
    out: &mut [T],
    scratch: &Pool<Buffer<T>>,
) {
    scratch.with(|scaled| {
        let scaled = scaled.at_least(v.len());
        for (i, (scaled, &entry)) in scaled.iter_mut().zip(v).enumerate() {
            *scaled = entry * factor(i);
        }
        apply(scaled, out);
    });
    out.iter_mut().enumerate().for_each(|(i, entry)| *entry *= 1.0 / divisor(i));
}
