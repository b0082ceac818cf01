//! What differential-algebraic equations add to a problem: a mass matrix that varies, and the index of each unknown.

use std::sync::Arc;

use linops::Scalar;

use super::Problem;

/// `product(t, u, v, out)` writes M(t, u) v to `out`, which starts as zeros.
pub(crate) type MassProduct<'a, T> = Arc<dyn Fn(f64, &[T], &[T], &mut [T]) + Send + Sync + 'a>;

/// No method here converges on unknowns of a higher index.
const MAX_INDEX: u8 = 3;

impl<'a, T: Scalar> Problem<'a, T> {
    /// Puts a mass matrix M(t, u) before u', in place of any earlier one. The closure `product(t, u, v, out)` writes
    /// M(t, u) v to `out`: it is the left side of the equations, with v for u'.
    ///
    /// M may be singular, as a [constant one](Self::with_mass) may. `radau`, `bdf` and the Radau IIA methods with an odd number
    /// of stages solve such problems, and the other methods refuse them. A [sparsity pattern](Self::with_sparsity) must also
    /// hold the entries of M, and those of the derivative of M v by u.
    ///
    /// ```
    /// use integrators::{Problem, Solver};
    ///
    /// // A capacitor whose capacity is 1 + u is charged by the current 1.
    /// let problem = Problem::new(1, |_t, _u, f| f[0] = 1.0)
    ///     .with_varying_mass(|_t, u, v, out| out[0] = (1.0 + u[0]) * v[0]);
    /// let solution = Solver::new(&problem).solve(&[0.0], 0.0..4.0)?;
    /// assert!((solution.state()[0] - 2.0).abs() < 1e-5);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn with_varying_mass(self, product: impl Fn(f64, &[T], &[T], &mut [T]) + Send + Sync + 'a) -> Self {
        Self { mass: None, varying_mass: Some(Arc::new(product)), ..self }
    }

    /// Declares that these `entries` of the state have this `index`, which is 1, 2 or 3. All others keep theirs, which is 1 at
    /// first.
    ///
    /// An unknown has index k if the constraints determine it through their derivative of order k - 1. A pressure has index 2.
    /// With constraints on the positions of a mechanism, its velocities have index 2 and its Lagrange multipliers index 3.
    /// The errors of such unknowns do not vanish as fast as the others when the step shrinks, so they count for less.
    ///
    /// The methods for a [varying mass matrix](Self::with_varying_mass) solve such problems, and the others refuse them.
    /// BDF takes index 3 only at fixed steps.
    pub fn with_index(mut self, index: u8, entries: impl IntoIterator<Item = usize>) -> Self {
        if !(1..=MAX_INDEX).contains(&index) {
            return self.with_builder_error(format!(
                "an unknown's index is 1, 2 or 3, not {index}; differentiate the constraints to lower it"
            ));
        }
        let dim = self.dim();
        self.indices.resize(dim, 1);
        for entry in entries {
            if entry >= dim {
                let message = format!("entry {entry} is declared of index {index}, but the state has {dim}");
                return self.with_builder_error(message);
            }
            self.indices[entry] = index;
        }
        self
    }
}

impl<T> Problem<'_, T> {
    /// The highest index that is declared on this process.
    pub(crate) fn max_index(&self) -> u8 {
        self.indices.iter().copied().max().unwrap_or(1)
    }

    /// Whether the mass matrix varies or an index above 1 is declared, which only Radau IIA and BDF can take.
    pub(crate) fn needs_radau_or_bdf(&self) -> bool {
        self.varying_mass.is_some() || self.max_index() > 1
    }

    /// Whether there is a mass matrix, constant or not.
    pub(crate) fn has_mass(&self) -> bool {
        self.mass.is_some() || self.varying_mass.is_some()
    }

    /// Takes the mass matrix of the problem `other` if this one has none, and the higher of both indices of each entry.
    pub(super) fn take_constraints_from(&mut self, other: &mut Self) {
        if !self.has_mass() {
            self.mass = other.mass.take();
            self.varying_mass = other.varying_mass.take();
        }
        self.indices.resize(self.indices.len().max(other.indices.len()), 1);
        for (index, other) in self.indices.iter_mut().zip(std::mem::take(&mut other.indices)) {
            *index = other.max(*index);
        }
    }
}
