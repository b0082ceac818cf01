//! Butcher's simplifying assumptions, and the stage orders.
//!
//! They are tested on Legendre polynomials, not on powers, whose residuals fall below any tolerance as the
//! degree grows.

use crate::ButcherTableau;
use crate::legendre::{integral, legendre};
use crate::linear::{dot, norm};

/// A residual, and the size of what cancelled in it.
type Defect = (f64, f64);

impl ButcherTableau {
    /// The largest q for which the stages and the result are exact on polynomials of degree q: B(q) and C(q).
    pub fn stage_order(&self) -> usize {
        self.quadrature_order().min(self.stage_quadrature_order())
    }

    /// The largest q with bᵀAʲ (A cᵏ⁻¹ - cᵏ/k) = 0 for all j and all k ≤ q. Like the stage order, it limits
    /// order reduction on stiff problems, but a diagonally implicit method can have it high.
    pub fn weak_stage_order(&self) -> usize {
        // An orthonormal basis of the span of the bᵀAʲ, which themselves soon become parallel.
        let (mut directions, mut next) = (Vec::<Vec<f64>>::new(), self.b().to_vec());
        while directions.len() < self.stages() {
            for known in directions.iter().chain(&directions) {
                let overlap = dot(known, &next);
                next.iter_mut().zip(known).for_each(|(x, known)| *x -= overlap * known);
            }
            let size = norm(&next);
            if size <= self.tolerance().sqrt() {
                break;
            }
            let w: Vec<f64> = next.iter().map(|x| x / size).collect();
            next =
                (0..self.stages()).map(|j| w.iter().zip(self.a()).map(|(w, row)| w * row[j]).sum()).collect();
            directions.push(w);
        }
        self.degrees(|k| {
            let defects = self.stage_defects(k);
            let weigh = |w: &Vec<f64>| {
                w.iter()
                    .zip(&defects)
                    .fold((0.0, 0.0), |sum, (w, d)| (sum.0 + w * d.0, sum.1 + w.abs() * d.1))
            };
            directions.iter().map(weigh).collect()
        })
    }

    /// The order that B(p), C(η) and D(ζ) imply, by Butcher's theorem.
    pub(crate) fn implied_order(&self) -> usize {
        let (b, c) = (self.b(), self.c());
        let zeta = self.degrees(|k| {
            let column =
                |j: usize| (0..self.stages()).map(|i| b[i] * legendre(k, c[i]) * self.a()[i][j]).sum::<f64>();
            (0..self.stages())
                .map(|j| (column(j) - b[j] * (integral(k, 1.0) - integral(k, c[j])), 0.0))
                .collect()
        });
        let eta = self.stage_quadrature_order();
        self.quadrature_order().min(eta + zeta + 1).min(2 * eta + 2)
    }

    fn quadrature_order(&self) -> usize {
        self.degrees(|k| vec![self.defect(k, self.b(), 1.0)])
    }

    fn stage_quadrature_order(&self) -> usize {
        self.degrees(|k| self.stage_defects(k))
    }

    fn stage_defects(&self, k: usize) -> Vec<Defect> {
        self.a().iter().zip(self.c()).map(|(row, &c)| self.defect(k, row, c)).collect()
    }

    /// Of `row` as a quadrature from 0 to `end`, on the polynomial of degree k.
    fn defect(&self, k: usize, row: &[f64], end: f64) -> Defect {
        let values: Vec<f64> = self.c().iter().map(|&c| legendre(k, c)).collect();
        (
            dot(row, &values) - integral(k, end),
            (k * k) as f64 + row.iter().zip(&values).map(|(a, p)| (a * p).abs()).sum::<f64>(),
        )
    }

    /// The number of degrees, from 0 on and up to 2s, at which all `defects` vanish.
    fn degrees(&self, defects: impl Fn(usize) -> Vec<Defect>) -> usize {
        let vanish = |&k: &usize| {
            defects(k).iter().all(|(residual, size)| residual.abs() <= self.tolerance() * size.max(1.0))
        };
        (0..2 * self.stages()).take_while(vanish).count()
    }
}
