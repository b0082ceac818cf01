//! What a user adds to an equation, or declares of it: a mass matrix, forcings, a split, and properties of the solution.

use std::sync::Arc;

use linops::{Operator, Scalar};

use super::{Forcing, Problem};

impl<'a, T: Scalar> Problem<'a, T> {
    /// Puts a constant mass matrix M before u', in place of any earlier one, such as that of finite elements. It is
    /// never inverted.
    ///
    /// It may be singular for [some methods](crate::Method::takes_singular_mass). The initial state is then moved
    /// onto the constraints, keeping M u.
    pub fn with_mass(self, mass: impl Operator<T> + 'a) -> Self {
        Self { mass: Some(Box::new(mass)), varying_mass: None, ..self }
    }

    /// Adds a term b(t) to the right-hand side, beside any given before: `forcing(t, b)` writes it to `b`. IMEX methods
    /// take it together with the linear or implicit part, as they must take boundary data, which nearly cancel L u.
    pub fn with_forcing(mut self, forcing: impl Fn(f64, &mut [T]) + Send + Sync + 'a) -> Self {
        let forcing: Arc<Forcing<'a, T>> = Arc::new(forcing);
        if let Some(split) = &mut self.split {
            split.forcings.push(forcing.clone());
        }
        self.forcings.push(forcing);
        self
    }

    /// Declares that the equations do not depend on t, apart from any forcing and any L(t). That spares the
    /// evaluations, about a hundred in a run, with which the solver searches for pulses and jumps.
    pub fn autonomous(self) -> Self {
        Self { autonomous: true, ..self }
    }

    /// Gives IMEX methods the two parts of a [split](Self::split) problem, in place of any earlier ones. Other methods
    /// keep to this problem, with its linear part and its Jacobian.
    ///
    /// The sum of the parts must be this problem's right-hand side as it stands, with the forcings given so far. If those are
    /// missing, an IMEX method refuses, and the default takes another. The mass matrix is this problem's, or else that of
    /// the parts. Entries that the parts declare non-negative are so here too.
    pub fn with_split(mut self, mut parts: Self) -> Self {
        if let Some(message) = parts.builder_error {
            return self.with_builder_error(message);
        }
        if parts.dim() != self.dim() {
            let message = format!(
                "the parts given to `with_split` have length {}, but {} is needed",
                parts.dim(),
                self.dim()
            );
            return self.with_builder_error(message);
        }
        self.take_constraints_from(&mut parts);
        let Some(mut split) = parts.split else {
            let message = "`with_split` needs a problem in two parts; make it with `Problem::split`";
            return self.with_builder_error(message.into());
        };
        split.must_hold_forcings = !self.forcings.is_empty();
        self.non_negative.extend(parts.non_negative);
        self.linear_solving.fill_from(parts.linear_solving);
        Self { split: Some(split), ..self }
    }

    /// Says whether the stiffness is that of diffusion on a grid of two or three axes: its eigenvalues then lie near the
    /// negative real axis, and the factors of its Jacobian fill in. By default that is not assumed.
    ///
    /// It is only a hint to the automatic choice of a method, which then expects dear factors until it has counted their
    /// cost. A wrong hint costs time, but no accuracy.
    pub fn diffusive(self, diffusive: bool) -> Self {
        Self { diffusive, ..self }
    }

    /// Keeps the first `message` about a call that could not be honoured. Builders return no `Result`, so a solve
    /// reports it.
    pub(super) fn with_builder_error(mut self, message: String) -> Self {
        self.builder_error.get_or_insert(message);
        self
    }
}

impl Problem<'_, f64> {
    /// Declares that these `entries` of the state, such as concentrations, never fall below zero. Calls add up.
    ///
    /// An adaptive step that takes one of them below zero by more than the tolerance is repeated. What remains below
    /// zero is set to zero, in the steps and in all output. Where f is not finite at a stage, it is evaluated again with
    /// these entries clipped at zero. If the equation itself drives an entry below zero, the error is
    /// [`Negative`](crate::Error::Negative).
    pub fn with_non_negative(mut self, entries: impl IntoIterator<Item = usize>) -> Self {
        let dim = self.dim();
        for entry in entries {
            if entry >= dim {
                let message = format!("entry {entry} is declared non-negative, but the state has {dim}");
                return self.with_builder_error(message);
            }
            self.non_negative.push(entry);
        }
        self
    }
}

/// Sets the negative ones among these `entries` of `values` to zero, and returns whether there were any.
pub(crate) fn clip_at_zero<T: Scalar>(entries: &[usize], values: &mut [T]) -> bool {
    let mut changed = false;
    for &entry in entries {
        if values[entry].re() < 0.0 {
            values[entry] = T::zero();
            changed = true;
        }
    }
    changed
}
