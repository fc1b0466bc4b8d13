//! `solve` beside the best hand-tuned solver, on every ready problem.
//!
//! Each rival runs with every step from 2⁻⁶ to 2³ of the natural one. The table gives the fewest
//! passes and the least time of any that converges. Arguments choose problems by name.

use std::time::{Duration, Instant};

use varineq::data::{Dataset, Synthetic};
use varineq::ndarray::Array2;
use varineq::problems::*;
use varineq::sampler::RandomReshuffling;
use varineq::solvers::*;
use varineq::{Auto, Criterion, Problem, Random, Report, Result, Run};

type Rival = fn(Step) -> Box<dyn Solver>;

const SAMPLED: &[Rival] = &[
    |step| Box::new(SagaSgda::new(step).sampler(RandomReshuffling).sparse(true)),
    |step| Box::new(LSvrgda::new(step).sparse(true)),
    |step| Box::new(GdaVr::new(step).sparse(true)),
    |step| {
        Box::new(
            ExtragradientVr::new(step)
                .refresh(Refresh::Epoch)
                .sparse(true),
        )
    },
];

const FULL: &[Rival] = &[
    |step| Box::new(Gda::new(step)),
    |step| Box::new(Gda::new(step).alternating(true)),
    |step| Box::new(Extragradient::new(step)),
    |step| Box::new(ForwardReflectedBackward::new(step)),
    |step| Box::new(Agraal::new().first_step(step)),
    |step| Box::new(Sliding::new(step)),
];

const PRIMAL_DUAL: &[Rival] = &[
    |step| Box::new(PrimalDual::plain().step(step)),
    |step| Box::new(PrimalDual::accelerated().step(step)),
    |step| Box::new(PrimalDual::restarted().step(step)),
];

/// A rival gives up at this many times the passes of `solve`.
const PATIENCE: f64 = 4.0;

/// The fastest rivals are timed again beside `solve`, and the least time of some rounds counts.
const FINALISTS: usize = 3;
const ROUNDS: usize = 11;
const LEAST_TIMING: Duration = Duration::from_millis(500);

fn main() -> Result<()> {
    let data: Dataset = Synthetic::new(3000, 40).non_zeros(10).classification()?;
    let poisoned: Vec<usize> = (0..100).collect();
    let mut random = Random::new(0);
    let mut gaussian = |side| Array2::from_shape_simple_fn((side, side), || random.normal());
    let square = |(row, column): (usize, usize)| f64::from(row > 20 && column % 32 > 12);
    let image = Array2::from_shape_fn((64, 64), square) + 0.1 * gaussian(64);
    let half = gaussian(100);
    let matrix = half.dot(&half.t()) / 100.0 + (&half - &half.t()) / 10.0;
    let offset = gaussian(100).row(0).to_vec();

    println!("| Problem | Passes | Best tuned | Ratio | Time (ms) | Best tuned | Ratio |");
    println!("| --- | --- | --- | --- | --- | --- | --- |");
    row(
        "Logistic regression",
        &Regression::logistic(&data)?.ridge(1e-4),
    )?;
    row("Lasso", &Regression::least_squares(&data)?.l1(1e-3))?;
    row("Robust logistic", &RobustLogistic::new(&data)?)?;
    row(
        "Adversarial, squared",
        &Adversarial::new(&data, Loss::Squared)?,
    )?;
    row(
        "Adversarial, logistic",
        &Adversarial::new(&data, Loss::Logistic)?,
    )?;
    row(
        "Adversarial, sigmoid",
        &Adversarial::new(&data, Loss::Sigmoid)?,
    )?;
    // The tuned solvers' passes differ many times over between instances of this problem.
    for seed in 0..3 {
        let dense: Dataset = Synthetic::new(1000, 30).seed(seed).classification()?;
        let name = format!("Poisoning, seed {seed}");
        row(&name, &Poisoning::new(&dense, &poisoned)?)?;
    }
    row("Quadratic game", &QuadraticGame::builder(500, 40).build()?)?;
    let regularized = RegularizedBilinear::new(100, 0.1..=10.0, 1.0..=1.0, 0)?;
    row("Bilinear with regularisers", &regularized)?;
    row("TV denoising", &Denoising::new(&image, 10.0)?)?;
    row("Matrix game", &MatrixGame::new(&gaussian(100))?)?;
    row(
        "Linear complementarity",
        &Complementarity::new(&matrix, &offset)?,
    )?;
    row("Nash–Cournot", &Cournot::five_firms())
}

fn row(name: &str, problem: &dyn Problem) -> Result<()> {
    let wanted: Vec<_> = std::env::args()
        .skip(1)
        .filter(|it| !it.starts_with('-'))
        .collect();
    if !wanted.is_empty() && !wanted.iter().any(|word| name.contains(word)) {
        return Ok(());
    }
    let is_bilinear = problem.as_bilinear().is_some();
    let run = |solver: &dyn Solver, passes: f64| -> Result<Report> {
        let run = Run::new(problem, solver)
            .passes(passes)
            .time_limit(Duration::from_secs(1));
        match is_bilinear {
            true => run.criterion(Criterion::Gap).tolerance(1e-5).run(),
            false => run.run(),
        }
    };
    // In turns, so that a slow spell of the machine falls on all alike.
    let least_times = |solvers: &[&dyn Solver]| -> Result<Vec<f64>> {
        let mut least = vec![f64::INFINITY; solvers.len()];
        let clock = Instant::now();
        for _ in (0..).take_while(|&round| round < ROUNDS || clock.elapsed() < LEAST_TIMING) {
            for (solver, least) in solvers.iter().zip(&mut least) {
                *least = least.min(1e3 * run(*solver, f64::MAX)?.seconds);
            }
        }
        Ok(least)
    };
    let auto = run(&Auto::new(), f64::MAX)?;
    assert!(auto.converged(), "{name}: {auto}");

    let samples = problem.operator().as_finite_sum().is_some() && !is_bilinear;
    let families = [(FULL, true), (SAMPLED, samples), (PRIMAL_DUAL, is_bilinear)];
    let rivals = families.into_iter().filter(|it| it.1).flat_map(|it| it.0);
    let steps = |make: &Rival| {
        (-6..=3)
            .map(|power| make(Step::natural(2_f64.powi(power))))
            .collect::<Vec<_>>()
    };
    // A rival that the problem does not suit gives an error, and drops out.
    let finish = |solver: Box<dyn Solver>| {
        let report = run(&*solver, PATIENCE * auto.passes).ok();
        report
            .filter(Report::converged)
            .map(|report| (report, solver))
    };
    let mut finishers: Vec<_> = rivals.flat_map(steps).filter_map(finish).collect();
    finishers.sort_by(|a, b| a.0.seconds.total_cmp(&b.0.seconds));
    let fewest = finishers
        .iter()
        .min_by(|a, b| a.0.passes.total_cmp(&b.0.passes));
    let finalists = finishers.iter().take(FINALISTS).map(|it| &*it.1);
    let own = Auto::new();
    let times = least_times(&Vec::from_iter([&own as _].into_iter().chain(finalists)))?;
    let fastest = finishers
        .iter()
        .zip(&times[1..])
        .min_by(|a, b| a.1.total_cmp(b.1));

    let time = times[0];
    let cells = match (fewest, fastest) {
        (Some((fewest, _)), Some(((fastest, _), rival_time))) => {
            let passes = fewest.passes;
            [
                format!(
                    "{passes:.0}, {} | {:.2}",
                    fewest.solver,
                    auto.passes / passes
                ),
                format!(
                    "{rival_time:.2}, {} | {:.2}",
                    fastest.solver,
                    time / rival_time
                ),
            ]
        }
        _ => [
            format!("none in {PATIENCE}× | < {}", 1.0 / PATIENCE),
            "|".into(),
        ],
    };
    println!(
        "| {name} | {:.0} | {} | {time:.2} | {} |",
        auto.passes, cells[0], cells[1]
    );
    Ok(())
}
