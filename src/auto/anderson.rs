//! Anderson acceleration of the forward-backward map.

use crate::Real;
use crate::kernel::{add_scaled, add_scaled_inline, copy, dot_inline, norm, vectorized};
use crate::operator::Scale;
use crate::solvers::Oracle;
use crate::solvers::classical::metric::{descend, length, whiten};
use crate::state::{Keep, State};

/// The numbers in one half of the history, unless the least depth needs more.
const ROOM: usize = 1 << 20;

/// The least and the most steps remembered. Three are as good as all for a symmetric or a skew
/// matrix.
const DEPTH: (usize, usize) = (3, 32);

/// A defect this many times longer than the last move promised shows that the problem is not the
/// affine one in the history: a constraint has come or gone, or F has bent.
const SURPRISE: f64 = 3.5;

/// A move is stuck if it promises more than this share of what the last one did.
const STUCK: f64 = 0.97;

/// Rounding errors grow from one change to the next. The history is cleared when their estimate,
/// which is on the high side, reaches this multiple of a change.
const MOST_ERROR: f64 = 10.0;

/// Seeks a fixed point of w ↦ z − γ F(z), where z = prox(w). Any w gives a feasible z.
///
/// Each move goes to the combination of past images whose defect w − image is least. The changes
/// of the defect are orthogonalised as they come, by truncated Gram–Schmidt, so
/// on an affine problem this is GMRES.
pub(super) struct Anderson<T> {
    /// γ, as a factor of the scale.
    size: f64,
    /// The next w.
    input: Vec<T>,
    /// The last image, and its defect in the metric of the scale.
    image: Vec<T>,
    defect: Vec<T>,
    /// A ring of changes, each of the defect and then of the image. Those of the defect are
    /// orthonormal.
    history: Vec<T>,
    /// For each change, an estimate of the rounding error in that of the defect.
    errors: Vec<f64>,
    /// The changes made since the history was last cleared, or `None` before the first image.
    changes: Option<usize>,
    /// The length of the defect that the last move aimed at.
    promised: f64,
    /// Whether the last move was a plain step.
    was_plain: bool,
}

impl<T: Real> Anderson<T> {
    pub(super) fn new(dim: usize) -> Self {
        let depth = (ROOM / dim).min(dim).clamp(DEPTH.0, DEPTH.1);
        let zeros = || vec![T::zero(); dim];
        Self {
            size: 1.0,
            input: zeros(),
            image: zeros(),
            defect: zeros(),
            history: vec![T::zero(); 2 * dim * depth],
            errors: vec![0.0; depth],
            changes: None,
            promised: 0.0,
            was_plain: false,
        }
    }

    pub(super) fn depth(&self) -> usize {
        self.errors.len()
    }

    /// Forgets the past, and aims at the forward-backward step from `z`, where F is `value`.
    pub(super) fn restart(&mut self, size: f64, scale: &Scale, z: &[T], value: &[T]) {
        (self.size, self.changes) = (size, None);
        copy(z, &mut self.input);
        descend(size, scale, value, &mut self.input);
    }

    /// Writes the next point to try. Returns `false` if it is not finite.
    pub(super) fn propose(&self, oracle: &mut Oracle<'_, T>, scale: &Scale, z: &mut [T]) -> bool {
        copy(&self.input, z);
        oracle.prox(self.size, scale, z);
        length(scale, z).is_finite()
    }

    /// Learns that F is `value` at the proposed point `z`, and chooses the next.
    pub(super) fn learn(&mut self, scale: &Scale, z: &[T], value: &[T]) {
        let newest = self.changes.unwrap_or(0) % self.depth();
        let (dim, slot) = (z.len(), &mut self.history[2 * z.len() * newest..]);
        copy(&self.defect, &mut slot[..dim]);
        copy(&self.image, &mut slot[dim..2 * dim]);
        copy(z, &mut self.image);
        descend(self.size, scale, value, &mut self.image);
        whiten(scale, &self.input, &self.image, &mut self.defect);
        let found = norm(&self.defect).as_f64();

        let noise = T::epsilon().as_f64() * length(scale, &self.input);
        let as_promised = found <= SURPRISE * self.promised;
        let so_far = self.changes;
        let changes = match so_far {
            Some(changes) if as_promised && self.orthogonalise(changes, noise) => changes + 1,
            _ => 0,
        };
        self.changes = Some(changes);
        copy(&self.image, &mut self.input);
        let mut explained = 0.0;
        vectorized(
            #[inline(always)]
            || {
                for change in self.history.chunks_exact(2 * dim).take(changes) {
                    let (defect, image) = change.split_at(dim);
                    let weight = dot_inline(defect, &self.defect);
                    add_scaled_inline(-weight, image, &mut self.input);
                    explained += weight.as_f64().powi(2);
                }
            },
        );
        let floor = 100.0 * T::epsilon().as_f64() * found * found;
        let least = (found * found - explained).max(floor).sqrt();
        // Where the last step was no help, as on a rotation, the same move would come again.
        let is_stuck = least > STUCK * self.promised && !self.was_plain;
        self.was_plain = changes > 0 && is_stuck;
        self.promised = least;
        if self.was_plain {
            copy(&self.image, &mut self.input);
            self.promised = found;
        }
    }

    /// Turns the slot after `changes` others, which holds the defect and image before the last,
    /// into the newest change. Returns `false` if it adds nothing to the others.
    fn orthogonalise(&mut self, changes: usize, noise: f64) -> bool {
        let (newest, used) = (changes % self.depth(), self.depth().min(changes + 1));
        let dim = self.input.len();
        let (earlier, rest) = self.history[..2 * dim * used].split_at_mut(2 * dim * newest);
        let (change, later) = rest.split_at_mut(2 * dim);
        add_scaled(-T::one(), &self.defect, &mut change[..dim]);
        add_scaled(-T::one(), &self.image, &mut change[dim..]);
        let before = norm(&change[..dim]);
        let mut squares = noise * noise;
        vectorized(
            #[inline(always)]
            || {
                for (others, first) in [(&*later, newest + 1), (&*earlier, 0)] {
                    for (other, error) in others.chunks_exact(2 * dim).zip(&self.errors[first..]) {
                        let overlap = dot_inline(&other[..dim], &change[..dim]);
                        squares += (overlap.as_f64() * error).powi(2);
                        add_scaled_inline(-overlap, other, change);
                    }
                }
            },
        );
        let after = norm(&change[..dim]);
        let (factor, error) = (after.recip(), squares.sqrt() / after.as_f64());
        change.iter_mut().for_each(|value| *value *= factor);
        self.errors[newest] = error;
        error < MOST_ERROR && factor.is_finite() && after > T::epsilon().powf(T::of(0.4)) * before
    }
}

impl<T: Real> Keep for Anderson<T> {
    fn keep(&mut self, state: &mut State) {
        state.keep(&mut self.size);
        state.keep(&mut self.input);
        state.keep(&mut self.image);
        state.keep(&mut self.defect);
        let dim = self.input.len();
        for (change, error) in self.history.chunks_exact_mut(2 * dim).zip(&mut self.errors) {
            change
                .chunks_exact_mut(dim)
                .for_each(|half| state.keep(half));
            state.keep(error);
        }
        state.keep(&mut self.changes);
        if self.changes > Some(usize::MAX / 2) {
            state.refuse("a count in it is out of range");
        }
        state.keep(&mut self.promised);
        state.keep(&mut self.was_plain);
    }
}
