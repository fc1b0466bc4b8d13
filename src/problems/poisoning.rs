//! A poisoning attack on logistic regression.

use super::Loss;
use super::columns::{Columns, step_for};
use crate::data::Dataset;
use crate::error::ensure;
use crate::kernel::{add_scaled, dot, sum_chunks, with_scratch};
use crate::operator::{Scale, Support};
use crate::prox::{LInfBall, Product, SquaredL2, Unconstrained};
use crate::{FiniteSumOperator, Operator, Problem, Prox, Real, Result, Vi};

/// An attacker adds one vector x to some training rows, and a victim fits logistic regression θ.
///
/// ```text
/// max_{‖x‖∞ ≤ ε} min_θ  mean_{poisoned} l(⟨aᵢ + x, θ⟩) + mean_{clean} l(⟨aᵢ, θ⟩) + (λ/2) ‖θ‖²
/// ```
///
/// The point is (x, θ), and a component is a row. The two means weigh equally, however few rows are
/// poisoned. The objective is strongly convex in θ but not concave in x, so the operator is not
/// monotone, and a solution is a [stationary](Problem::stationarity) point, not the best attack.
/// [`solve`](crate::solve) lets the attacker climb from its start; a method that only seeks a zero
/// of the residual can stop at an attack that helps the victim.
///
/// Source: Jiang, Zhu, So, Cui and Sun, "Shuffling Gradient Descent-Ascent with Variance Reduction
/// for Nonconvex-Strongly Concave Smooth Minimax Problems". They have no ridge, without which θ has
/// no minimiser on separable data.
#[derive(Clone, Debug)]
#[must_use]
pub struct Poisoning<T: Real = f64> {
    data: Dataset<T>,
    is_poisoned: Vec<bool>,
    /// n over the number of clean rows, and over the number of poisoned ones.
    shares: [f64; 2],
    columns: Columns,
    radius: f64,
    ridge: f64,
    prox: Product<T>,
}

impl<T: Real> Poisoning<T> {
    /// The attack on the rows at the indices `poisoned`, with ε = 2 and λ = 0.01.
    ///
    /// # Errors
    /// If the labels are not two classes, an index is out of range, no row or every row is
    /// poisoned, or there are no columns or too many for memory.
    pub fn new(data: &Dataset<T>, poisoned: &[usize]) -> Result<Self> {
        let (data, height) = (data.to_binary()?, data.rows().height());
        let mut is_poisoned = vec![false; height];
        for &index in poisoned {
            ensure::below("the list of poisoned rows", index, height)?;
            is_poisoned[index] = true;
        }
        let count = is_poisoned.iter().filter(|&&it| it).count();
        ensure::some("poisoned rows", count)?;
        ensure::some("clean rows", height - count)?;
        let problem = Self {
            columns: Columns::of(data.rows())?,
            data,
            is_poisoned,
            shares: [height - count, count].map(|rows| height as f64 / rows as f64),
            radius: 2.0,
            ridge: 0.0,
            prox: Product::new(),
        };
        Ok(problem.ridge(0.01))
    }

    /// Sets ε ≥ 0.
    pub fn radius(mut self, radius: f64) -> Self {
        self.radius = radius;
        self.with_prox()
    }

    /// Sets λ ≥ 0.
    pub fn ridge(mut self, ridge: f64) -> Self {
        self.ridge = ridge;
        self.with_prox()
    }

    fn with_prox(mut self) -> Self {
        let attack = Product::new().then(self.width(), LInfBall::new(self.radius));
        self.prox = attack.then(self.width(), SquaredL2::new(self.ridge));
        self
    }

    /// The attack x and the victim's weights θ in `point`.
    ///
    /// # Errors
    /// If `point` has the wrong length.
    pub fn players<'a>(&self, point: &'a [T]) -> Result<(&'a [T], &'a [T])> {
        ensure::length("the point", self.dim(), point.len())?;
        Ok(point.split_at(self.width()))
    }

    /// The victim's training problem under a fixed `attack`. Its value is the objective. An attack
    /// of zeros gives the model to compare with.
    ///
    /// # Errors
    /// If a parameter is out of range, or `attack` is not finite or not as long as a row.
    pub fn victim<'a>(&'a self, attack: &'a [T]) -> Result<Vi<'a, T>> {
        self.validate()?;
        ensure::length("the attack", self.width(), attack.len())?;
        ensure::finite("the attack", attack)?;
        let victim = Victim { game: self, attack };
        Ok(Vi::new(victim, Unconstrained).with_value(move |weights| {
            with_scratch(weights.len(), |out| victim.potential(weights, out)).unwrap_or(f64::NAN)
        }))
    }

    fn width(&self) -> usize {
        self.data.rows().width()
    }

    /// Row `index`'s weighted loss and slope, where `shift` is ⟨x, θ⟩ if the row is poisoned.
    #[inline(always)]
    fn row_terms(&self, index: usize, shift: T, weights: &[T]) -> (T, T) {
        let margin = self.data.rows().row(index).dot(weights) + shift;
        let (loss, slope) = Loss::Logistic.value_and_slope(margin, self.data.labels()[index]);
        let share = T::of(self.shares[usize::from(self.is_poisoned[index])]);
        (share * loss, share * slope)
    }

    /// Writes the losses' gradient in θ. Returns their value and the poisoned rows' mean slope.
    fn gradient(&self, attack: &[T], weights: &[T], out: &mut [T]) -> (T, T) {
        let (rows, width, shift) = (self.data.rows(), self.width(), dot(attack, weights));
        let (share, work) = (T::of(1.0 / rows.height() as f64), 2 * rows.non_zeros());
        with_scratch(width + 2, |sums| {
            sum_chunks(rows.height(), work, sums, |indices, partial| {
                for index in indices {
                    let poisoned = T::of(f64::from(self.is_poisoned[index]));
                    let (loss, slope) = self.row_terms(index, poisoned * shift, weights);
                    rows.row(index).add_to(share * slope, partial);
                    partial[width] += share * loss;
                    partial[width + 1] += share * poisoned * slope;
                }
            });
            out.copy_from_slice(&sums[..width]);
            add_scaled(sums[width + 1], attack, out);
            (sums[width], sums[width + 1])
        })
    }

    /// Natural steps for x and θ, from a diagonal bound on the rows' second moment.
    fn steps(&self, bounds: &[f64], share: f64) -> Scale {
        let reach = self.width() as f64 * self.radius.powi(2);
        let curvature = |bound: &f64| share * 0.25 * (bound + reach) + self.ridge;
        let victim = bounds.iter().map(|bound| step_for(curvature(bound)));
        // The game cycles unless the attacker is slow beside the victim.
        let attacker = step_for(100.0 * share / reach);
        let attacker = std::iter::repeat_n(attacker, self.width());
        attacker.chain(victim).collect()
    }
}

impl<T: Real> Operator<T> for Poisoning<T> {
    fn dim(&self) -> usize {
        2 * self.width()
    }

    fn apply(&self, z: &[T], out: &mut [T]) {
        self.nested_objective(z, out);
    }

    fn validate(&self) -> Result<()> {
        ensure::non_negative("the radius", self.radius)?;
        ensure::non_negative("the ridge", self.ridge)
    }

    fn blocks(&self) -> Vec<usize> {
        vec![self.width(); 2]
    }

    fn scale(&self) -> Option<Scale> {
        Some(self.steps(&self.columns.bounds.mean, 1.0))
    }

    fn as_finite_sum(&self) -> Option<&dyn FiniteSumOperator<T>> {
        Some(self)
    }
}

impl<T: Real> FiniteSumOperator<T> for Poisoning<T> {
    fn components(&self) -> usize {
        self.is_poisoned.len()
    }

    fn component(&self, index: usize, z: &[T], out: &mut [T]) {
        let ((attack, weights), row) = (z.split_at(self.width()), self.data.rows().row(index));
        if !self.is_poisoned[index] {
            let (_, slope) = self.row_terms(index, T::zero(), weights);
            let pairs = out.iter_mut().zip(row.values());
            return pairs.for_each(|(out, &value)| *out = slope * value);
        }
        let (_, slope) = self.row_terms(index, dot(attack, weights), weights);
        out.fill(T::zero());
        let (own, other) = out.split_at_mut(self.width());
        add_scaled(-slope, weights, own);
        add_scaled(slope, attack, other);
        row.add_to(slope, other);
    }

    fn support(&self, index: usize, support: &mut Support) {
        if self.is_poisoned[index] {
            return support.push(0..self.dim());
        }
        let row = self.data.rows().row(index);
        support.extend(row.iter().map(|pair| self.width() + pair.0));
    }

    fn component_scale(&self) -> Option<Scale> {
        let share = self.shares[0].max(self.shares[1]);
        Some(self.steps(&self.columns.bounds.single, share))
    }

    fn prefetch(&self, index: usize) {
        self.data.rows().row(index).prefetch();
    }
}

impl<T: Real> Problem<T> for Poisoning<T> {
    fn operator(&self) -> &dyn Operator<T> {
        self
    }

    fn prox(&self) -> &dyn Prox<T> {
        &self.prox
    }

    fn nested_objective(&self, z: &[T], out: &mut [T]) -> Option<f64> {
        let ((attack, weights), (own, other)) =
            (z.split_at(self.width()), out.split_at_mut(self.width()));
        let (loss, slope) = self.gradient(attack, weights, other);
        own.fill(T::zero());
        add_scaled(-slope, weights, own);
        Some(-loss.as_f64())
    }
}

/// The gradient of the objective in θ, for a fixed attack.
#[derive(Clone, Copy)]
struct Victim<'a, T: Real> {
    game: &'a Poisoning<T>,
    attack: &'a [T],
}

impl<T: Real> Operator<T> for Victim<'_, T> {
    fn dim(&self) -> usize {
        self.attack.len()
    }

    fn apply(&self, weights: &[T], out: &mut [T]) {
        self.potential(weights, out);
    }

    fn scale(&self) -> Option<Scale> {
        let (game, reach) = (self.game, dot(self.attack, self.attack).as_f64());
        let step = |bound: &f64| step_for(0.25 * (bound + reach) + game.ridge);
        Some(game.columns.bounds.mean.iter().map(step).collect())
    }

    fn potential(&self, weights: &[T], out: &mut [T]) -> Option<f64> {
        let ((loss, _), ridge) = (
            self.game.gradient(self.attack, weights, out),
            self.game.ridge,
        );
        add_scaled(T::of(ridge), weights, out);
        Some(loss.as_f64() + 0.5 * ridge * dot(weights, weights).as_f64())
    }
}
