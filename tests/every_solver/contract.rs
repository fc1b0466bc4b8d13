//! What every solver offers on a sound problem.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use varineq::sampler::{Epoch, Sampler};
use varineq::solvers::Oracle;
use varineq::{Problem, Random, Real, Run, Status};

use crate::counter;
use crate::support::{assert_truthful, for_each_row};
use crate::table::{Knobs, Row};

#[test]
fn the_table_has_every_exported_solver() {
    let (exports, table) = (
        include_str!("../../src/solvers/mod.rs"),
        include_str!("table.rs"),
    );
    let others = ["Counts", "Oracle", "Progress", "Solver", "Step", "Stepper"];
    let uses = exports.split("pub use").skip(1);
    let words = uses.flat_map(|it| {
        it.split(';')
            .next()
            .unwrap()
            .split(|c: char| !c.is_alphanumeric())
    });
    for name in words.filter(|it| it.starts_with(char::is_uppercase) && !others.contains(it)) {
        assert!(table.contains(&format!("{name}::")), "{name} has no row");
    }
}

#[test]
fn each_row_takes_the_branch_that_it_stands_for() {
    for_each_row::<f64>(|row| {
        let problem = row.problem();
        let run = Run::new(&problem, row.usual()).tolerance(0.0);
        let report = run.epochs(row.epochs).run().unwrap();
        assert_eq!(report.status, Status::EpochLimit, "{report}");
        assert!(
            report.choices.as_deref().unwrap_or("").contains(row.choice),
            "{report}"
        );
    });
}

fn assert_solves<T: Real>(row: &Row<T>, knobs: &Knobs) {
    // Dual extrapolation reports a running mean, which stops moving at the root of the precision.
    let floor = match row.name {
        "dual-extrapolation" => 3.0 * T::epsilon().as_f64().sqrt(),
        _ => 0.0,
    };
    let tolerance = floor.max(1e-4);
    let problem = row.problem();
    let run = Run::new(&problem, row.solver(knobs)).tolerance(tolerance);
    let report = run.epochs(200_000).run().unwrap();
    let is_near = problem.gap(&report.point) < Some(100.0 * tolerance);
    assert!(report.converged() && is_near, "{report}");
}

#[test]
fn reaches_the_answer_in_both_precisions() {
    for_each_row::<f64>(|row| assert_solves(row, &Knobs::default()));
    for_each_row::<f32>(|row| assert_solves(row, &Knobs::default()));
}

/// Cyclic from a random first component. It notes that it was asked for a later epoch.
#[derive(Debug, Default)]
struct Rotating(AtomicBool);

impl Sampler for Rotating {
    fn fill(&self, epoch: Epoch, order: &mut [usize], random: &mut Random) {
        self.0.fetch_or(epoch.number > 1, Relaxed);
        order.rotate_left(random.below(order.len()));
    }
}

#[test]
fn a_users_sampler_drives_every_solver_that_samples() {
    for_each_row::<f64>(|row| {
        let sampler = Arc::new(Rotating::default());
        if row.samples {
            assert_solves(
                row,
                &Knobs {
                    sampler: Some(sampler.clone()),
                    ..Knobs::default()
                },
            );
            assert!(sampler.0.load(Relaxed));
        }
    });
}

#[test]
fn the_seed_decides_the_run() {
    for_each_row::<f64>(|row| {
        let problem = row.problem();
        let [first, again, other] = [1, 1, 2].map(|seed| {
            let solver = row.solver(&Knobs {
                seed,
                ..Knobs::default()
            });
            Run::new(&problem, solver).epochs(6).run().unwrap().point
        });
        assert_eq!(first, again);
        assert_eq!(first != other, row.has_seed);
    });
}

#[test]
fn every_way_to_stop_has_its_own_status() {
    for_each_row::<f64>(|row| {
        let (problem, flag) = (row.problem(), AtomicBool::new(true));
        let run = || Run::new(&problem, row.usual()).tolerance(1e-12);
        for (run, status) in [
            (run().epochs(1), Status::EpochLimit),
            (run().calls(1), Status::CallLimit),
            (run().time_limit(Duration::ZERO), Status::TimeLimit),
            (run().cancel_flag(&flag), Status::Cancelled),
            (
                run().observe(|_, _| std::ops::ControlFlow::Break(())),
                Status::Stopped,
            ),
        ] {
            let report = run.run().unwrap();
            assert_eq!(report.status, status);
            assert_truthful(&report, &problem, status.as_str());
        }
    });
}

#[test]
fn no_step_allocates() {
    for_each_row::<f64>(|row| {
        let (problem, solver) = (row.problem(), row.usual());
        // The first run lets the thread's scratch space grow.
        let [_, allocations] = [(); 2].map(|()| {
            let (mut oracle, mut z) = Oracle::new(&problem, None).unwrap();
            let mut stepper = solver.start(&mut oracle, &z).unwrap();
            counter::allocations(|| {
                for _ in 0..100 {
                    stepper.step(&mut oracle, &mut z).unwrap();
                }
            })
        });
        assert!(allocations == 0 || row.nests, "{allocations} allocations");
    });
}
