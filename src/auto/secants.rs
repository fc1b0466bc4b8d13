//! The limited-memory BFGS estimate of an inverse Hessian.

use crate::Real;
use crate::kernel::{add_scaled, dot};
use crate::state::{Keep, State};

/// A move and the change of the gradient along it.
#[derive(Clone)]
pub(super) struct Pair<T> {
    pub(super) travel: Vec<T>,
    pub(super) change: Vec<T>,
    curvature: f64,
    /// Scratch of the two-loop recursion.
    coefficient: f64,
}

#[derive(Clone)]
pub(super) struct Secants<T> {
    /// The newest pair is last, and the last `remembered` are in use.
    pairs: Vec<Pair<T>>,
    remembered: usize,
}

impl<T: Real> Secants<T> {
    pub(super) fn new(dim: usize, depth: usize) -> Self {
        let pair = Pair {
            travel: vec![T::zero(); dim],
            change: vec![T::zero(); dim],
            curvature: 0.0,
            coefficient: 0.0,
        };
        Self {
            pairs: vec![pair; depth],
            remembered: 0,
        }
    }

    /// The pairs in use, oldest first.
    pub(super) fn pairs(&self) -> &[Pair<T>] {
        &self.pairs[self.pairs.len() - self.remembered..]
    }

    pub(super) fn clear(&mut self) {
        self.remembered = 0;
    }

    /// Remembers the pair whose entries `terms` gives, if the objective curves upward along it by
    /// more than `least_cosine`. Then returns the factor of `steps` that fits it best.
    pub(super) fn push(
        &mut self,
        steps: &[T],
        least_cosine: f64,
        terms: impl Fn(usize) -> (T, T),
    ) -> Option<f64> {
        let (pair, mut length, mut strength) = (&mut self.pairs[0], 0.0, 0.0);
        for (at, step) in steps.iter().enumerate() {
            (pair.travel[at], pair.change[at]) = terms(at);
            length += pair.travel[at].as_f64().powi(2) / step.as_f64();
            strength += step.as_f64() * pair.change[at].as_f64().powi(2);
        }
        pair.curvature = dot(&pair.travel, &pair.change).as_f64();
        let stretch = pair.curvature / strength;
        if pair.curvature > least_cosine * length.sqrt() * strength.sqrt() && stretch.is_normal() {
            self.pairs.rotate_left(1);
            self.remembered = (self.remembered + 1).min(self.pairs.len());
            return Some(stretch);
        }
        self.remembered = self.remembered.min(self.pairs.len() - 1);
        None
    }

    /// Multiplies `vector` by the estimate that is built up from the diagonal `stretch` · `steps`.
    pub(super) fn apply(&mut self, stretch: f64, steps: &[T], vector: &mut [T]) {
        let unused = self.pairs.len() - self.remembered;
        for pair in self.pairs[unused..].iter_mut().rev() {
            pair.coefficient = dot(&pair.travel, vector).as_f64() / pair.curvature;
            add_scaled(T::of(-pair.coefficient), &pair.change, vector);
        }
        for (value, &step) in vector.iter_mut().zip(steps) {
            *value *= step * T::of(stretch);
        }
        for pair in &self.pairs[unused..] {
            let seen = dot(&pair.change, vector).as_f64() / pair.curvature;
            add_scaled(T::of(pair.coefficient - seen), &pair.travel, vector);
        }
    }
}

impl<T: Real> Keep for Secants<T> {
    fn keep(&mut self, state: &mut State) {
        state.keep(&mut self.pairs);
        state.keep(&mut self.remembered);
        self.remembered = self.remembered.min(self.pairs.len());
    }
}

impl<T: Real> Keep for Pair<T> {
    fn keep(&mut self, state: &mut State) {
        state.keep(&mut self.travel);
        state.keep(&mut self.change);
        state.keep(&mut self.curvature);
    }
}
