//! Exponential methods whose stages come in groups (Luan).

use crate::exponential::MAX_STAGES;
use crate::phi_sum::factorial;
use crate::{Error, ExponentialTableau, PhiSum, phi};

impl ExponentialTableau {
    /// The method whose stages, after a first one at 0, come in `groups` of nodes.
    ///
    /// Each stage solves the equation exactly with N replaced by the polynomial through its values at the
    /// first stage and the group before. The result does so with the last group, and the embedded result
    /// with the group before that.
    pub fn grouped(groups: &[&[f64]]) -> Result<Self, Error> {
        let stages = 1 + groups.iter().map(|group| group.len()).sum::<usize>();
        if stages > MAX_STAGES || groups.iter().any(|group| group.is_empty()) {
            return Err(Error::Shape(format!(
                "no group may be empty, and all may hold {} nodes",
                MAX_STAGES - 1
            )));
        }
        let (mut c, mut a) = (vec![0.0], vec![vec![]]);
        let (mut before, mut last) = (None, vec![0]);
        for group in groups {
            if let Some(i) = (0..group.len()).find(|&i| group[i] == 0.0 || group[..i].contains(&group[i])) {
                return Err(Error::Coefficient(format!(
                    "the node {} is 0 or repeats within its group",
                    group[i]
                )));
            }
            let members = [0].into_iter().chain(c.len()..c.len() + group.len()).collect();
            a.extend(group.iter().map(|&node| quadrature(&c, &last, node, stages)));
            c.extend(*group);
            before = Some(std::mem::replace(&mut last, members));
        }
        let embedded = before.map(|members| quadrature(&c, &members, 1.0, stages));
        let b = quadrature(&c, &last, 1.0, stages);
        let method = Self::new(c, a, b)?;
        match embedded {
            Some(weights) => method.with_embedded(weights),
            None => Ok(method),
        }
    }
}

/// The weights of ∫ exp((end - s) z) p(s) ds over 0 ≤ s ≤ end, where p interpolates at the nodes `c[j]` of
/// the stages j in `members`.
fn quadrature(c: &[f64], members: &[usize], end: f64, stages: usize) -> Vec<PhiSum> {
    let mut weights = vec![PhiSum::default(); stages];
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
