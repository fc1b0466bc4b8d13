//! EG-VR's step beside hand-written loops, and how its time and memory grow.
//!
//! `cargo bench --bench shuffling` prints the ratios, then times each step with criterion.

mod cases;
#[path = "../../tests/allocation/counter.rs"]
mod counter;

use std::time::{Duration, Instant};

use cases::{ByHand, Case};
use criterion::Criterion;
use varineq::data::Synthetic;
use varineq::problems::{Adversarial, Loss};
use varineq::prox::Unconstrained;
use varineq::solvers::{ExtragradientVr, Oracle, Refresh};
use varineq::{Problem, Run, Solver, Step, Vi, kernel, operator};

type Inspect<'a> = &'a mut dyn FnMut(&[f64]);

const ROUNDS: usize = 21;

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(400))
        .configure_from_args();
    compare(cases::adversarial(), &mut criterion);
    compare(cases::sparse_rows(), &mut criterion);
    compare(cases::small_dense("small dense", 1000), &mut criterion);
    compare(
        cases::small_dense("small dense, in cache", 50),
        &mut criterion,
    );
    growth();
    memory();
    denormals();
}

/// Two jobs' median times in seconds, and the median of the first's over the second's.
///
/// The jobs take turns, and a ratio is formed within a round, so that a busy spell slows both sides.
fn race(mut jobs: [&mut dyn FnMut(); 2]) -> [f64; 3] {
    let rounds: [[f64; 3]; ROUNDS] = std::array::from_fn(|_| {
        let [first, second] = jobs.each_mut().map(|job| timed(job).as_secs_f64());
        [first, second, first / second]
    });
    std::array::from_fn(|figure| {
        let mut values = rounds.map(|round| round[figure]);
        values.sort_by(f64::total_cmp);
        values[ROUNDS / 2]
    })
}

fn timed(job: &mut dyn FnMut()) -> Duration {
    let clock = Instant::now();
    job();
    clock.elapsed()
}

/// A closure that takes `steps` steps through the public traits, and lends the point to `inspect`.
fn stepping<'a>(
    problem: &'a dyn Problem,
    solver: &'a dyn Solver,
    start: Option<&[f64]>,
) -> impl FnMut(usize, Inspect<'_>) + use<'a> {
    let (mut oracle, mut z) = Oracle::new(problem, start).unwrap();
    let mut stepper = solver.start(&mut oracle, &z).unwrap();
    move |steps, inspect| {
        for _ in 0..steps {
            stepper.step(&mut oracle, &mut z).unwrap();
        }
        inspect(&z);
    }
}

fn compare(case: Case, criterion: &mut Criterion) {
    let Case {
        name,
        problem,
        step,
        steps,
    } = case;
    let mut by_hand = ByHand::new(&*problem);
    let solver = ExtragradientVr::new(step)
        .refresh_probability(cases::NEVER)
        .snapshot_weight(by_hand.pull)
        .sparse(true);
    let mut library = stepping(&*problem, &solver, None);
    let count = 30_000;
    let [ours, theirs, ratio] = race([&mut || library(count, &mut |_| ()), &mut || {
        steps(&mut by_hand, count)
    }]);
    library(0, &mut |z| {
        let apart = kernel::distance(z, &by_hand.z) / kernel::norm(z);
        assert!(apart < 1e-9, "{name}: the two loops end {apart:e} apart");
    });
    let nanoseconds = 1e9 / count as f64;
    println!(
        "{name}: {:.0} ns a step, {:.0} ns by hand, ratio {ratio:.2} (target 1.5)",
        ours * nanoseconds,
        theirs * nanoseconds
    );
    let mut group = criterion.benchmark_group(name);
    group.bench_function("library", |bencher| {
        bencher.iter_custom(|count| timed(&mut || library(count as usize, &mut |_| ())));
    });
    group.bench_function("by hand", |bencher| {
        bencher.iter_custom(|count| timed(&mut || steps(&mut by_hand, count as usize)));
    });
}

fn adversarial(rows: usize) -> Adversarial {
    let data = Synthetic::new(rows, 123).non_zeros(14).classification();
    Adversarial::new(&data.unwrap(), Loss::Squared).unwrap()
}

fn sparse_method() -> ExtragradientVr {
    let method = ExtragradientVr::new(Step::natural(0.02));
    method.refresh(Refresh::Epoch).sparse(true)
}

fn growth() {
    let (rows, solver) = (32_561, sparse_method());
    let problems = [rows, 10 * rows].map(adversarial);
    let [mut small, mut large] = [0, 1].map(|at| stepping(&problems[at], &solver, None));
    let mut large = || large(10 * rows, &mut |_| ());
    let [large, small, ratio] = race([&mut large, &mut || small(rows, &mut |_| ())]);
    println!(
        "an epoch: {:.1} ms on {rows} rows, {:.1} ms on ten times as many, ratio {ratio:.1} (target 13)",
        1e3 * small,
        1e3 * large
    );
}

fn memory() {
    let (problem, solver) = (adversarial(32_561), sparse_method());
    let copy = (problem.operator().dim() * size_of::<f64>()) as f64;
    let (mut oracle, z) = Oracle::new(&problem, None).unwrap();
    let own = counter::peak(|| drop(solver.start(&mut oracle, &z)));
    let run = counter::peak(|| drop(Run::new(&problem, &solver).epochs(3).run()));
    println!(
        "copies of z: {:.2} in the solver (target 3), {:.2} in a whole run (target 5)",
        own as f64 / copy,
        run as f64 / copy
    );
}

/// A run that tends to zero passes into the subnormal numbers, and may stay there.
fn denormals() {
    let (dim, components, steps) = (200, 100, 20_000);
    let toward = |target: f64| {
        let pull = move |_: usize, z: &[f64], out: &mut [f64]| {
            for (out, z) in out.iter_mut().zip(z) {
                *out = 0.3 * (z - target);
            }
        };
        Vi::new(operator::finite_sum(dim, components, pull), Unconstrained)
    };
    let (problems, start) = ([toward(0.5), toward(0.0)], vec![1.0; dim]);
    let solver = ExtragradientVr::new(0.1).refresh(Refresh::Epoch);
    let [mut normal, mut tiny] = [0, 1].map(|at| stepping(&problems[at], &solver, Some(&start)));
    tiny(10 * steps, &mut |z| assert!(z[0].abs() < f64::MIN_POSITIVE));
    let mut tiny = || tiny(steps, &mut |_| ());
    let [.., ratio] = race([&mut tiny, &mut || normal(steps, &mut |_| ())]);
    println!("a run that has underflowed: {ratio:.2} times the time");
}
