//! Problems that offer only what a user's closures would.

use varineq::data::{Dataset, Synthetic};
use varineq::matrix::SparseRows;
use varineq::ndarray::Array2;
use varineq::operator::{self, FnSum};
use varineq::{Problem, Random, Report, solve};

/// Fᵢ(z) = Aᵢ(z − z*) + eᵢ with Σ eᵢ = 0, so the solution is known without solving anything.
pub struct Planted {
    pub matrices: Vec<Array2<f64>>,
    pub noise: Vec<Vec<f64>>,
    pub solution: Vec<f64>,
}

impl Planted {
    /// Aᵢ = `monotonicity` · I + a random skew matrix.
    pub fn new(components: usize, dim: usize, monotonicity: f64, seed: u64) -> Self {
        let mut random = Random::new(seed);
        let mut matrix = |_| {
            let half = Array2::from_shape_simple_fn((dim, dim), || random.normal());
            (&half - &half.t()) / (dim as f64).sqrt() + monotonicity * Array2::eye(dim)
        };
        let matrices = (0..components).map(&mut matrix).collect();
        let mut vector = |_| (0..dim).map(|_| random.normal()).collect::<Vec<_>>();
        let mut noise: Vec<_> = (0..components).map(&mut vector).collect();
        for at in 0..dim {
            let mean = noise.iter().map(|row| row[at]).sum::<f64>() / components as f64;
            noise.iter_mut().for_each(|row| row[at] -= mean);
        }
        Self {
            matrices,
            noise,
            solution: vector(0),
        }
    }

    /// The operator `force` · F(z / `length`), whose solution is `length` · z*.
    pub fn sum(&self, force: f64, length: f64) -> FnSum<'_> {
        let dim = self.solution.len();
        operator::finite_sum(dim, self.matrices.len(), move |index, z, out| {
            for (row, out) in out.iter_mut().enumerate() {
                let term = |at: usize| {
                    self.matrices[index][[row, at]] * (z[at] / length - self.solution[at])
                };
                *out = force * ((0..dim).map(term).sum::<f64>() + self.noise[index][row]);
            }
        })
    }
}

pub fn solved(problem: &dyn Problem, tolerance: f64) -> Report {
    let report = solve(problem).tolerance(tolerance).run().unwrap();
    assert!(
        report.converged() && report.residual <= tolerance,
        "{report}"
    );
    report
}

pub fn chose(report: &Report, words: &str) -> bool {
    report.choices.as_ref().unwrap().contains(words)
}

pub fn classes(rows: usize, columns: usize) -> Dataset {
    Synthetic::new(rows, columns)
        .non_zeros(6)
        .classification()
        .unwrap()
}

/// [`classes`] with every value made 1, which makes the columns far from centred.
pub fn indicators(rows: usize, columns: usize) -> Dataset {
    let data = classes(rows, columns);
    let ones = data
        .rows()
        .iter()
        .map(|row| row.iter().map(|(at, _)| (at, 1.0)));
    Dataset::new(
        SparseRows::from_rows(columns, ones).unwrap(),
        data.labels().to_vec(),
    )
    .unwrap()
}

/// `data` with its columns multiplied by factors from 1e-3 to 1e3, and those factors.
pub fn unscaled(data: &Dataset) -> (Dataset, Vec<f64>) {
    let width = data.rows().width();
    let factors: Vec<f64> = (0..width)
        .map(|at| 10_f64.powi(at as i32 % 7 - 3))
        .collect();
    let rows = data.rows().iter();
    let rows = rows.map(|row| row.iter().map(|(at, value)| (at, value * factors[at])));
    let rows = SparseRows::from_rows(width, rows).unwrap();
    (Dataset::new(rows, data.labels().to_vec()).unwrap(), factors)
}
