//! Exponential methods that replace N by a polynomial through some of its values.

use crate::phi_sum::factorial;
use crate::{Error, ExponentialTableau, PhiSum, checks, phi};

/// Written in φ functions, polynomials through more nodes lose half their digits or more.
const MOST_NODES: usize = 8;

impl ExponentialTableau {
    /// The method whose stages, after a first one at 0, come in `groups` of nodes (Luan).
    ///
    /// Each stage solves the equation exactly with N replaced by the polynomial through its values at the
    /// first stage and the group before. The result does so with the last group, and the embedded result
    /// with the group before that.
    pub fn grouped(groups: &[&[f64]]) -> Result<Self, Error> {
        checks::stages(1 + groups.iter().map(|group| group.len()).sum::<usize>())?;
        let c: Vec<f64> = [0.0].into_iter().chain(groups.concat()).collect();
        let (mut a, mut before, mut last) = (vec![vec![PhiSum::default(); c.len()]], None, vec![0]);
        for group in groups {
            check_nodes(group)?;
            check_nodes(&[&[0.0], *group].concat())?;
            let members = [0].into_iter().chain(a.len()..a.len() + group.len()).collect();
            a.extend(group.iter().map(|&node| quadrature(&c, &last, node)));
            before = Some(std::mem::replace(&mut last, members));
        }
        let method = Self::new(&*c, a, quadrature(&c, &last, 1.0))?;
        before
            .into_iter()
            .try_fold(method, |method, members| method.with_embedded(quadrature(&c, &members, 1.0)))
    }

    /// The implicit method that solves the equation exactly with N replaced by the polynomial through its
    /// values at up to 8 `nodes`.
    pub fn collocation(nodes: &[f64]) -> Result<Self, Error> {
        check_nodes(nodes)?;
        let all: Vec<usize> = (0..nodes.len()).collect();
        Self::new(
            nodes,
            nodes.iter().map(|&node| quadrature(nodes, &all, node)).collect::<Vec<_>>(),
            quadrature(nodes, &all, 1.0),
        )
    }

    /// Weights b̃ made of φₖ(z) with k > 0. With each continued to θᵏ φₖ(θz), they give the state at the
    /// fraction θ of a step.
    ///
    /// They are the method's own weights, if those have this form. Otherwise they interpolate N at the first
    /// and last of the nodes that have weights, and at up to two others.
    pub fn dense_weights(&self) -> Vec<PhiSum> {
        if self.b().iter().flat_map(PhiSum::terms).all(|term| term.k > 0 && term.scale == 1.0) {
            return self.b().to_vec();
        }
        let c = self.c();
        let mut weighted: Vec<usize> = (0..self.stages()).rev().filter(|&i| !self.b()[i].is_zero()).collect();
        weighted.extend(weighted.is_empty().then_some(0));
        weighted.sort_by(|&i, &j| c[i].total_cmp(&c[j]));
        weighted.dedup_by(|later, earlier| c[*later] - c[*earlier] < 0.1);
        let mut members: Vec<usize> =
            (0..4).map(|quarter| weighted[(weighted.len() - 1) * quarter / 3]).collect();
        members.dedup();
        let mut weights = quadrature(c, &members, 1.0);
        // The errors of stages at one node cancel under their weights, so they share that node's weight likewise.
        for &member in &members {
            let alike = || (0..c.len()).filter(|&i| c[i] == c[member]).map(|i| (i, self.b()[i].taylor(0)));
            let (whole, total) = (weights[member].clone(), alike().map(|(_, b)| b).sum::<f64>());
            alike().filter(|_| total.abs() > 0.01).for_each(|(i, b)| weights[i] = b / total * whole.clone());
        }
        weights
    }
}

pub(crate) fn check_distinct(nodes: &[f64]) -> Result<(), Error> {
    match (0..nodes.len()).find(|&i| !nodes[i].is_finite() || nodes[..i].contains(&nodes[i])) {
        Some(i) => Err(Error::Coefficient(format!("the node {} repeats or is not finite", nodes[i]))),
        None => Ok(()),
    }
}

fn check_nodes(nodes: &[f64]) -> Result<(), Error> {
    if !(1..=MOST_NODES).contains(&nodes.len()) {
        return Err(Error::Shape(format!("a polynomial takes 1 to {MOST_NODES} nodes, not {}", nodes.len())));
    }
    check_distinct(nodes)
}

/// The weights of ∫ exp((end - s) z) p(s) ds over 0 ≤ s ≤ end, where p interpolates at the nodes `c[j]` of
/// the stages j in `members`.
fn quadrature(c: &[f64], members: &[usize], end: f64) -> Vec<PhiSum> {
    let mut weights = vec![PhiSum::default(); c.len()];
    for &j in members {
        let (mut lagrange, mut denominator) = (vec![1.0], 1.0);
        for &i in members.iter().filter(|&&i| i != j) {
            lagrange.insert(0, 0.0);
            for m in 0..lagrange.len() - 1 {
                lagrange[m] -= c[i] * lagrange[m + 1];
            }
            denominator *= c[j] - c[i];
        }
        let integral = |m: usize| factorial(m) * end.powi(m as i32 + 1) * phi(m as u8 + 1, end);
        weights[j] = lagrange.iter().enumerate().map(|(m, q)| q / denominator * integral(m)).sum();
    }
    weights
}
