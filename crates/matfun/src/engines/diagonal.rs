//! Scalar φ functions in the eigenbasis.

use linops::{Buffer, Complex64, Scalar, Spectrum, kernels};
use smallvec::SmallVec;

use super::{Context, Engine, Output, Request};
use crate::recent::Recent;
use crate::tabulator::Tabulator;
use crate::{Error, Term};

#[derive(Default)]
pub(super) struct Diagonal<T> {
    /// The eigenvalues, turned into the direction of a complex time.
    spectrum: Option<(Complex64, Spectrum)>,
    tabulator: Tabulator,
    /// φ₀ to φₚ, by the distance in that direction and p.
    tables: Recent<(f64, usize), Vec<f64>>,
    modes: Vec<Buffer<T>>,
}

impl<T: Scalar> Engine<T> for Diagonal<T> {
    fn forget(&mut self) {
        *self = Self::default();
    }

    fn run(
        &mut self,
        cx: &mut Context<'_, T>,
        request: &Request<'_, T>,
        outputs: &mut [Output<'_, T>],
    ) -> Result<(), Error> {
        let basis = cx.operator.diagonalisation();
        let basis = basis.ok_or_else(|| {
            cx.needs("an operator that is diagonal, or that a transform makes so, and no mass matrix")
        })?;
        let factor: Complex64 = request.factor.into();
        let (direction, length) = if factor.im == 0.0 {
            (Complex64::ONE, factor.re)
        } else {
            (factor / factor.norm(), factor.norm())
        };
        if self.spectrum.take_if(|(known, _)| *known != direction).is_some() {
            self.tables.clear();
        }
        let (_, spectrum) = self
            .spectrum
            .get_or_insert_with(|| (direction, Spectrum::new(&basis.eigenvalues().map(|z| z * direction))));

        let (p, len) =
            (request.p(), basis.transform().map_or(cx.space.dim(), |transform| transform.modal_dim()));
        self.modes.resize_with(self.modes.len().max(p + 2), || Buffer::zeros(len));
        let (sum, modes) = self.modes.split_at_mut(1);
        for (&(weight, v), modes) in request.terms.iter().zip(modes.iter_mut()) {
            match basis.transform() {
                _ if weight.is_zero() => {}
                Some(transform) => transform.forward(v, modes),
                None => kernels::copy(modes, v),
            }
            kernels::scale(modes, weight);
        }
        // The tables hold no powers of θ, so the vectors take them: the last output's fraction is 1.
        let mut scaled_to = 1.0;
        for (theta, w) in outputs.iter_mut().rev() {
            modes
                .iter_mut()
                .take(p + 1)
                .enumerate()
                .skip(1)
                .for_each(|(k, modes)| kernels::scale(modes, (*theta / scaled_to).powi(k as i32)));
            scaled_to = *theta;
            let table =
                self.tables.get_or((length * *theta, p), 8 * (p + 1) * spectrum.values().len(), |table| {
                    let terms: SmallVec<[Term; 16]> =
                        (0..=p).map(|k| Term::new(1.0, k as u8, 1.0, k)).collect();
                    self.tabulator.tabulate(spectrum, &terms, p + 1, length * *theta, 1.0, table);
                    cx.statistics.setups += 1;
                });
            let inputs: SmallVec<[&[T]; 16]> = modes[..=p].iter().map(|modes| &modes[..]).collect();
            match basis.transform() {
                Some(transform) => {
                    spectrum.combine(table, &inputs, &mut sum[0]);
                    transform.inverse(&sum[0], w);
                }
                None => spectrum.combine(table, &inputs, w),
            }
        }
        Ok(())
    }
}
