//! The stiff order conditions of exponential methods (Hochbruck, Luan and Ostermann).
//!
//! A tree whose root has only leaves gives the quadrature defects ψ. Any other gives Σ aᵢⱼ cⱼˡ K(…), where l
//! counts the root's leaves and K acts on the defects of its other subtrees. As K is arbitrary, each factor has
//! a variable of its own, and the defect is a tensor over the linearly independent functions φₖ(cz). Only its
//! norm matters, so it is kept as a factor with as many columns as there are stages.

use super::formula;
use super::report::{Level, OrderReport};
use crate::linear::norm;
use crate::phi_sum::factorial;
use crate::trees::{Forest, Kind};
use crate::{ExponentialTableau, LinearPart, PhiSum, phi};

const MAX_ORDER: usize = 6;

/// The coefficients of all stages' functions by basis function, where each φₖ is scaled to be 1 at 0.
struct Expansion<'a> {
    method: &'a ExponentialTableau,
    /// Scales that differ by no more than the tolerance count as the least of them.
    scales: Vec<f64>,
    /// For each basis function in A or b: the entries (row, column, weight) that it has there.
    entries: Vec<Vec<(usize, usize, f64)>>,
}

/// A tensor for each row, as columns whose entries at a row have that tensor's norm.
struct Defect {
    columns: Vec<Vec<f64>>,
    /// For each row, the size of what was summed.
    sizes: Vec<f64>,
}

impl Defect {
    fn norm(&self, row: usize) -> f64 {
        self.columns.iter().map(|column| column[row].powi(2)).sum::<f64>().sqrt()
    }

    fn vanishes(&self, row: usize, tolerance: f64) -> bool {
        self.norm(row) <= tolerance * self.sizes[row].max(1.0)
    }

    /// The same with the rounding errors of the rows that vanish removed, which later factors would amplify.
    fn cleaned(mut self, tolerance: f64) -> Self {
        for row in 0..self.sizes.len() {
            if self.vanishes(row, tolerance) {
                self.columns.iter_mut().for_each(|column| column[row] = 0.0);
            }
        }
        self.columns.retain(|column| column.iter().any(|&entry| entry != 0.0));
        self
    }
}

/// At most `rows` columns with the same products between rows as `columns`, by Givens rotations.
fn compress(rows: usize, columns: impl Iterator<Item = Vec<f64>>) -> Vec<Vec<f64>> {
    let mut triangle = vec![vec![0.0f64; rows]; rows];
    for mut column in columns {
        for (i, kept) in triangle.iter_mut().enumerate() {
            if column[i] != 0.0 {
                let length = kept[i].hypot(column[i]);
                let (cos, sin) = (kept[i] / length, column[i] / length);
                kept.iter_mut()
                    .zip(&mut column)
                    .skip(i)
                    .for_each(|(x, y)| (*x, *y) = (cos * *x + sin * *y, cos * *y - sin * *x));
            }
        }
    }
    triangle.retain(|column| column.iter().any(|&entry| entry != 0.0));
    triangle
}

impl<'a> Expansion<'a> {
    fn new(method: &'a ExponentialTableau) -> Self {
        let terms = method.rows().flat_map(|(_, row)| row).flat_map(PhiSum::terms);
        let mut scales: Vec<f64> =
            terms.map(|term| term.scale).chain(method.rows().map(|(c, _)| c)).collect();
        scales.sort_by(f64::total_cmp);
        scales.dedup_by(|later, earlier| *later - *earlier <= method.tolerance());
        let mut expansion = Self { method, scales, entries: Vec::new() };
        let mut all = Vec::new();
        for (i, (_, row)) in method.rows().enumerate() {
            for (j, entry) in row.iter().enumerate() {
                all.extend(expansion.collect(entry).map(|(function, weight)| (function, (i, j, weight))));
            }
        }
        all.sort_by_key(|(function, _)| *function);
        expansion.entries =
            all.chunk_by(|a, b| a.0 == b.0).map(|same| same.iter().map(|entry| entry.1).collect()).collect();
        expansion
    }

    fn rows(&self) -> usize {
        self.method.stages() + 1
    }

    /// The terms of a sum as basis functions and weights.
    fn collect(&self, sum: &PhiSum) -> impl Iterator<Item = ((usize, u8), f64)> {
        let function = |scale: f64, k| (self.scales.partition_point(|&known| known <= scale), k);
        sum.terms()
            .iter()
            .map(move |term| (function(term.scale, term.k), term.weight / factorial(term.k.into())))
    }

    /// ψ_q for every row, or its value at 0.
    fn quadrature(&self, q: usize, at_zero: bool) -> Defect {
        let powers: Vec<f64> =
            self.method.c().iter().map(|c| c.powi(q as i32 - 1) / factorial(q - 1)).collect();
        let (mut terms, mut sizes) = (Vec::new(), vec![0.0; self.rows()]);
        for (i, (c, row)) in self.method.rows().enumerate() {
            let exact = c.powi(q as i32) * phi(q as u8, c);
            for (sum, factor) in row.iter().zip(&powers).chain([(&exact, &-1.0)]) {
                for (function, weight) in self.collect(sum) {
                    terms.push((if at_zero { (0, 0) } else { function }, i, factor * weight));
                    sizes[i] += (factor * weight).abs();
                }
            }
        }
        terms.sort_by_key(|term| term.0);
        let column = |same: &[(_, usize, f64)]| {
            let mut column = vec![0.0; self.rows()];
            same.iter().for_each(|&(_, i, weight)| column[i] += weight);
            column
        };
        Defect { columns: compress(self.rows(), terms.chunk_by(|a, b| a.0 == b.0).map(column)), sizes }
    }

    /// Σ aᵢⱼ cⱼˡ K(`inner`ⱼ…) for every row, or with the coefficients at 0.
    fn propagated(&self, leaves: usize, inner: &[&Defect], at_zero: bool) -> Defect {
        let mut product = vec![
            self.method.c().iter().map(|c| c.powi(leaves as i32) / factorial(leaves)).collect::<Vec<_>>(),
        ];
        for defect in inner {
            let pairs = product.iter().flat_map(|x| {
                defect.columns.iter().map(move |y| x.iter().zip(y).map(|(x, y)| x * y).collect())
            });
            product = compress(self.rows() - 1, pairs);
        }
        let norms: Vec<f64> = (0..self.rows() - 1)
            .map(|j| norm(&product.iter().map(|column| column[j]).collect::<Vec<_>>()))
            .collect();
        let apply = |entries: &[(usize, usize, f64)], x: &[f64], size: fn(f64) -> f64| {
            let mut column = vec![0.0; self.rows()];
            entries.iter().for_each(|&(i, j, weight)| column[i] += size(weight) * x[j]);
            column
        };
        let together = [self.entries.concat()];
        let functions = if at_zero { &together[..] } else { &self.entries };
        let columns =
            functions.iter().flat_map(|entries| product.iter().map(|x| apply(entries, x, |weight| weight)));
        Defect { columns: compress(self.rows(), columns), sizes: apply(&together[0], &norms, f64::abs) }
    }

    /// The conditions of order 1, 2, …. With `weakened`, those of the first order that fails are taken at 0,
    /// and the order after it is the last.
    fn levels(&self, weakened: bool) -> impl Iterator<Item = Level> {
        let (mut forest, mut defects, mut ended) =
            (Forest::new(Kind::Classical, false), Vec::<Defect>::new(), None);
        let (result, tolerance) = (self.rows() - 1, self.method.tolerance());
        let linearised = self.method.linear_part() == LinearPart::Jacobian;
        (1..=MAX_ORDER + 1).map_while(move |order| {
            if order > MAX_ORDER || ended.is_some() {
                return ended.take().filter(|_| order <= MAX_ORDER);
            }
            let places = forest.grow();
            let check = |at_zero: bool| {
                let (mut level, mut found) = (Level::default(), Vec::new());
                for place in places.clone() {
                    let children = &forest.nodes[place].children;
                    let inner: Vec<&Defect> =
                        children.iter().filter(|&&child| child > 0).map(|&child| &defects[child]).collect();
                    let defect = if inner.is_empty() {
                        self.quadrature(order, at_zero)
                    } else {
                        self.propagated(children.len() - inner.len(), &inner, at_zero)
                    };
                    if !(linearised && forest.has_first_derivative(place)) {
                        let name = (!defect.vanishes(result, tolerance)).then(|| forest.tree(place));
                        level.add(
                            defect.norm(result),
                            1.0 / forest.nodes[place].density,
                            name.map(|tree| (tree.clone(), formula::stiff(&tree, at_zero))),
                        );
                    }
                    found.push(defect.cleaned(tolerance));
                }
                if order == 2 + usize::from(linearised) {
                    let stages = self.quadrature(1, false);
                    for i in 0..result {
                        let name = (!stages.vanishes(i, tolerance))
                            .then(|| (forest.tree(places.start), format!("ψ₁,ᵢ = 0 at stage {}", i + 1)));
                        level.add(stages.norm(i), 1.0, name);
                    }
                }
                (level, found)
            };
            let (strong, found) = check(false);
            let weak = (weakened && !strong.failures.is_empty()).then(|| check(true).0);
            defects.extend(found);
            Some(match weak {
                Some(weak) => {
                    ended = Some(strong);
                    weak
                }
                None => strong,
            })
        })
    }
}

impl ExponentialTableau {
    /// The stiff conditions in weakened form, up to order 6: those of the last order are taken with the weights
    /// at z = 0. At a constant step they bound the error independently of ‖L‖, for parabolic problems.
    pub fn stiff_conditions(&self) -> OrderReport {
        OrderReport::new(Expansion::new(self).levels(true))
    }

    /// The stiff conditions in strong form, up to order 6, which variable steps ask for.
    pub fn strong_stiff_conditions(&self) -> OrderReport {
        OrderReport::new(Expansion::new(self).levels(false))
    }

    /// The order by the [weakened stiff conditions](Self::stiff_conditions).
    pub fn stiff_order(&self) -> usize {
        self.stiff_conditions().order()
    }

    /// Whether a state where L u + N vanishes stays as it is: each row at the node c sums to c φ₁(cz), or the
    /// method computes the change of u.
    pub fn keeps_equilibria(&self) -> bool {
        let defect = Expansion::new(self).quadrature(1, false);
        self.linear_part() != LinearPart::Given
            || (0..=self.stages()).all(|row| defect.vanishes(row, self.tolerance()))
    }
}
