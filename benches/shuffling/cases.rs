//! Three problems, each with an EG-VR loop written for it alone.
//!
//! The loops draw what the library draws, prefetch, fuse what they can, and run on the widest
//! vector instructions. Neither side refreshes its snapshot, so that only the step is timed.

use std::sync::Arc;

use varineq::data::{Dataset, Synthetic};
use varineq::kernel::{prefetch, vectorized, zeros};
use varineq::operator::{Support, mean_of_components};
use varineq::problems::{Adversarial, Loss};
use varineq::prox::Unconstrained;
use varineq::{FiniteSumOperator, Operator, Problem, Random, Step, Vi};

/// A refresh probability that never comes up.
pub const NEVER: f64 = 1e-300;

type Steps = Box<dyn Fn(&mut ByHand, usize)>;

pub struct Case {
    pub name: &'static str,
    pub problem: Box<dyn Problem>,
    pub step: Step,
    /// Takes so many steps by hand.
    pub steps: Steps,
}

/// The state of a hand-written loop.
pub struct ByHand {
    pub z: Vec<f64>,
    /// 1 − α.
    pub pull: f64,
    anchor: Vec<f64>,
    mean: Vec<f64>,
    order: Vec<usize>,
    next: usize,
    random: Random,
    coins: Random,
}

impl ByHand {
    pub fn new(problem: &dyn Problem) -> Self {
        let sum = problem.operator().as_finite_sum().unwrap();
        let [z, mut anchor, mut mean] = [(); 3].map(|()| zeros(sum.dim()));
        anchor.copy_from_slice(&z);
        sum.apply(&z, &mut mean);
        Self {
            pull: 1.0 / sum.components() as f64,
            anchor,
            order: (0..sum.components()).collect(),
            next: sum.components(),
            random: Random::new(0),
            coins: Random::new(1),
            mean,
            z,
        }
    }

    /// This step's component, the next two, and a later one.
    #[inline(always)]
    fn draw(&mut self) -> [usize; 4] {
        if self.next == self.order.len() {
            self.random.shuffle(&mut self.order);
            self.next = 0;
        }
        assert!(!self.coins.chance(NEVER));
        let (at, last) = (self.next, self.order.len() - 1);
        self.next += 1;
        let ahead = |steps: usize| self.order[last.min(at + steps)];
        [ahead(0), ahead(1), ahead(2), ahead(6)]
    }
}

#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut lanes = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..8 {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    std::hint::black_box(lanes).iter().sum::<f64>() + rest
}

#[inline(always)]
fn prefetch_row(data: &Dataset, index: usize) {
    let row = data.rows().row(index);
    prefetch(row.columns());
    prefetch(row.values());
}

#[inline(always)]
fn project(radius: f64, shift: &mut [f64]) {
    let length = dot(shift, shift).sqrt();
    if length > radius {
        let factor = radius / length;
        shift.iter_mut().for_each(|value| *value *= factor);
    }
}

/// Adversarial regression in the shape of a9a: two runs of 123 coordinates in a step.
pub fn adversarial() -> Case {
    let (rows, width, ridge, penalty, radius) = (32_561, 123, 0.01, 10.0, 0.1);
    let (w_step, r_step) = (0.002, 0.03);
    let data: Dataset = Synthetic::new(rows, width)
        .non_zeros(14)
        .classification()
        .unwrap();
    let problem = Box::new(Adversarial::new(&data, Loss::Squared).unwrap());
    let steps = move |state: &mut ByHand, count: usize| {
        let (w_pull, r_pull) = (state.pull, 1.0 - (1.0 - state.pull).powf(rows as f64));
        let r_dense = r_step * rows as f64;
        vectorized(
            #[inline(always)]
            || {
                for _ in 0..count {
                    let [index, next, soon, later] = state.draw();
                    data.rows().prefetch_place(later);
                    prefetch_row(&data, soon);
                    prefetch(&data.labels()[later..=later]);
                    let prefetch_next =
                        |vector: &[f64]| prefetch(&vector[(next + 1) * width..][..width]);
                    prefetch_next(&state.z);
                    let (w, shifts) = state.z.split_at_mut(width);
                    let (r, own) = (&mut shifts[index * width..][..width], (index + 1) * width);
                    let (old_w, old_r) = (&state.anchor[..width], &state.anchor[own..][..width]);
                    let (w_mean, r_mean) = (&state.mean[..width], &state.mean[own..][..width]);
                    let mut half_r = [0.0; 128];
                    let half_r = &mut half_r[..width];
                    for at in 0..width {
                        w[at] += w_pull * (old_w[at] - w[at]) - w_step * w_mean[at];
                        r[at] += r_pull * (old_r[at] - r[at]) - r_dense * r_mean[at];
                    }
                    half_r.copy_from_slice(r);
                    prefetch_next(&state.anchor);
                    project(radius, half_r);
                    let (row, label) = (data.rows().row(index), data.labels()[index]);
                    let slope = row.dot(w) + dot(w, half_r) - label;
                    let old_slope = row.dot(old_w) + dot(old_w, old_r) - label;
                    prefetch_next(&state.mean);
                    for at in 0..width {
                        let push = slope * w[at] - old_slope * old_w[at];
                        r[at] -= r_step * (penalty * (half_r[at] - old_r[at]) - push);
                        let change = slope * half_r[at] - old_slope * old_r[at];
                        w[at] -= w_step * (change + ridge * (w[at] - old_w[at]));
                    }
                    row.add_to(-w_step * (slope - old_slope), w);
                    project(radius, r);
                }
            },
        );
    };
    Case {
        name: "adversarial",
        problem,
        step: [w_step, r_step].into(),
        steps: Box::new(steps),
    }
}

macro_rules! operator_of_components {
    ($name:ident, $dim:expr) => {
        impl Operator for $name {
            fn dim(&self) -> usize {
                $dim
            }
            fn apply(&self, z: &[f64], out: &mut [f64]) {
                mean_of_components(self, z, out);
            }
            fn as_finite_sum(&self) -> Option<&dyn FiniteSumOperator> {
                Some(self)
            }
        }
    };
}

const COLUMNS: usize = 123;

struct LeastSquares(Dataset);

operator_of_components!(LeastSquares, COLUMNS);

impl LeastSquares {
    fn scale_row(&self, index: usize, factor: f64, out: &mut [f64]) {
        for (out, value) in out.iter_mut().zip(self.0.rows().row(index).values()) {
            *out = factor * value;
        }
    }
}

impl FiniteSumOperator for LeastSquares {
    fn components(&self) -> usize {
        self.0.labels().len()
    }

    fn component(&self, index: usize, z: &[f64], out: &mut [f64]) {
        let error = self.0.rows().row(index).dot(z) - self.0.labels()[index];
        self.scale_row(index, error, out);
    }

    fn support(&self, index: usize, support: &mut Support) {
        support.extend(self.0.rows().row(index).iter().map(|entry| entry.0));
    }

    fn difference(&self, index: usize, z: &[f64], anchor: &[f64], out: &mut [f64]) {
        let terms = self.0.rows().row(index).iter();
        let change = terms.map(|(at, value)| value * (z[at] - anchor[at])).sum();
        self.scale_row(index, change, out);
    }

    fn prefetch(&self, index: usize) {
        prefetch_row(&self.0, index);
    }

    fn prefetch_place(&self, index: usize) {
        self.0.rows().prefetch_place(index);
    }
}

/// Least squares on sparse rows: 14 single coordinates in a step.
pub fn sparse_rows() -> Case {
    let (rows, step) = (32_561, 0.002);
    let data: Dataset = Synthetic::new(rows, COLUMNS)
        .non_zeros(14)
        .regression()
        .unwrap();
    let mut counts = [0.0; COLUMNS];
    for (column, _) in data.rows().iter().flat_map(|row| row.iter()) {
        counts[column] += 1.0;
    }
    let weights = counts.map(|count| rows as f64 / count);
    let pulls = weights.map(|weight| 1.0 - (1.0 - 1.0 / rows as f64).powf(weight));
    let problem = Box::new(Vi::new(LeastSquares(data.clone()), Unconstrained));
    let steps = move |state: &mut ByHand, count: usize| {
        for _ in 0..count {
            let [index, _, soon, later] = state.draw();
            data.rows().prefetch_place(later);
            prefetch_row(&data, soon);
            let (row, mut change) = (data.rows().row(index), 0.0);
            for (at, value) in row.iter() {
                let (z, anchor) = (&mut state.z[at], state.anchor[at]);
                *z += pulls[at] * (anchor - *z) - step * weights[at] * state.mean[at];
                change += value * (*z - anchor);
            }
            row.add_to(-step * change, &mut state.z);
        }
    };
    Case {
        name: "sparse rows",
        problem,
        step: step.into(),
        steps: Box::new(steps),
    }
}

const SMALL: usize = 20;

/// Fᵢ(z) = Aᵢz − 1, with each matrix stored by columns.
struct Affine(Arc<[[[f64; SMALL]; SMALL]]>);

operator_of_components!(Affine, SMALL);

/// A matrix times a vector. In a function of its own, the sums stay in registers.
#[inline(never)]
fn product(columns: &[[f64; SMALL]], factors: &[f64]) -> [f64; SMALL] {
    // A length that the compiler cannot see keeps it from transposing the loops.
    let columns = std::hint::black_box(columns);
    vectorized(
        #[inline(always)]
        || {
            let mut sum = [0.0; SMALL];
            for (column, factor) in columns.iter().zip(factors) {
                for row in 0..SMALL {
                    sum[row] += factor * column[row];
                }
            }
            sum
        },
    )
}

impl FiniteSumOperator for Affine {
    fn components(&self) -> usize {
        self.0.len()
    }

    fn component(&self, index: usize, z: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&product(&self.0[index], z).map(|value| value - 1.0));
    }

    fn difference(&self, index: usize, z: &[f64], anchor: &[f64], out: &mut [f64]) {
        let (z, anchor) = (&z[..SMALL], &anchor[..SMALL]);
        let moved: [f64; SMALL] = std::array::from_fn(|at| z[at] - anchor[at]);
        out.copy_from_slice(&product(&self.0[index], &moved));
    }

    fn prefetch(&self, index: usize) {
        prefetch(&self.0[index]);
    }
}

/// Dense affine components on 20 coordinates.
pub fn small_dense(name: &'static str, components: usize) -> Case {
    let (mut random, step) = (Random::new(0), 0.002);
    let mut entry = |row: usize, column: usize| f64::from(row == column) + 0.1 * random.normal();
    let matrix = |_| std::array::from_fn(|column| std::array::from_fn(|row| entry(row, column)));
    let matrices: Arc<[_]> = (0..components).map(matrix).collect();
    let problem = Box::new(Vi::new(Affine(matrices.clone()), Unconstrained));
    let steps = move |state: &mut ByHand, count: usize| {
        vectorized(
            #[inline(always)]
            || {
                for _ in 0..count {
                    let [index, _, soon, _] = state.draw();
                    prefetch(&matrices[soon]);
                    let [mut z, anchor, mean] = [&state.z, &state.anchor, &state.mean]
                        .map(|it| *it.first_chunk::<SMALL>().unwrap());
                    let mut moved = [0.0; SMALL];
                    for at in 0..SMALL {
                        z[at] += state.pull * (anchor[at] - z[at]) - step * mean[at];
                        moved[at] = z[at] - anchor[at];
                    }
                    let change = product(&matrices[index], &moved);
                    for at in 0..SMALL {
                        z[at] -= step * change[at];
                    }
                    state.z.copy_from_slice(&z);
                }
            },
        );
    };
    Case {
        name,
        problem,
        step: step.into(),
        steps: Box::new(steps),
    }
}
