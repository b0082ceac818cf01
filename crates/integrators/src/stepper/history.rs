//! The past values of a multistep method, at a constant spacing.

use std::collections::VecDeque;

use linops::{Buffer, Scalar, kernels};
use tableau::adams;

use crate::sums;

/// At a constant spacing, a step's coefficients depend on its size alone and can be kept. When the size
/// changes, the values are replaced by those of their interpolating polynomial at the new spacing.
pub(super) struct History<T> {
    /// From the newest.
    values: VecDeque<Buffer<T>>,
    /// How many of them are valid.
    pub known: usize,
    pub spacing: f64,
}

impl<T: Scalar> History<T> {
    pub fn new(vectors: impl Iterator<Item = Buffer<T>>) -> Self {
        Self { values: vectors.collect(), known: 0, spacing: 0.0 }
    }

    pub fn newest(&self, count: usize) -> impl Iterator<Item = &[T]> {
        self.values.iter().take(count).map(|value| &value[..])
    }

    /// Takes `value` as the newest, and leaves in its place a vector that is no longer needed. It keeps `count`
    /// values, so that a method of low order cycles through no more memory than it needs.
    pub fn push(&mut self, value: &mut Buffer<T>, count: usize) {
        let count = count.min(self.values.len());
        if let Some(oldest) = self.values.remove(count - 1) {
            self.values.push_front(std::mem::replace(value, oldest));
        }
        self.known = count.min(self.known + 1);
    }

    /// Moves to the spacing `h`, keeping the polynomial through `count` values.
    pub fn respace(&mut self, h: f64, count: usize) {
        let ratio = h / std::mem::replace(&mut self.spacing, h);
        if ratio == 1.0 {
            return;
        }
        self.known = self.known.min(count);
        let nodes = || (0..self.known).map(|node| node as f64);
        let lagrange = |i: usize, j: usize| {
            nodes()
                .filter(|&node| node != j as f64)
                .map(|node| (i as f64 * ratio - node) / (j as f64 - node))
                .product()
        };
        if self.known > 1 {
            kernels::mix(self.values.iter_mut().take(self.known).map(|value| &mut value[..]), lagrange);
        }
    }

    /// The backward difference of order `j` that ends with the `fresh` value, one step after the newest.
    pub fn difference(&self, j: usize, fresh: &[T], out: &mut [T]) {
        sums::update(out, 0.0, adams::difference(j as u8).zip([fresh].into_iter().chain(self.newest(j))));
    }
}
