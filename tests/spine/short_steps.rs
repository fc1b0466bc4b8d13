//! EG-VR takes constant steps on a few coordinates from tables. A schedule turns that off, so a
//! schedule of ones must give the same run, bit for bit.

use varineq::data::Synthetic;
use varineq::problems::Regression;
use varineq::solvers::{ExtragradientVr, Oracle, Refresh};
use varineq::{Problem, Real, Solver, Step};

use crate::games::*;

fn assert_same_run<T: Real>(problem: &dyn Problem<T>, step: &Step, name: &str) {
    let start = vec![T::one(); problem.operator().dim()];
    let run = |method: ExtragradientVr| {
        let (mut oracle, mut z) = Oracle::new(problem, Some(&start)).unwrap();
        let mut stepper = method.start(&mut oracle, &z).unwrap();
        let mut step = |_| {
            let progress = stepper.step(&mut oracle, &mut z).unwrap();
            let evaluation = stepper.evaluation().map(<[T]>::to_vec);
            (z.clone(), evaluation, progress, oracle.counts())
        };
        (0..70).map(&mut step).collect::<Vec<_>>()
    };
    let components = problem.operator().as_finite_sum().unwrap().components();
    let fits = |given: &[f64]| given.len() == components;
    for sampler in samplers() {
        if !sampler.probabilities().is_none_or(fits) {
            continue;
        }
        for refresh in [Refresh::Before, Refresh::After, Refresh::Epoch] {
            for (batch, sparse) in [(1, false), (1, true), (2, false), (2, true)] {
                let method = |step: Step| {
                    let method = ExtragradientVr::new(step).sampler(sampler.clone());
                    method.refresh(refresh).batch(batch).sparse(sparse)
                };
                let constant = run(method(step.clone()));
                assert_ne!(constant[0].0, constant[69].0, "{name} stands still");
                assert!(
                    constant == run(method(step.clone().schedule(|_| 1.0))),
                    "{name}, {}, {refresh:?}, batch {batch}, sparse {sparse}",
                    sampler.name()
                );
            }
        }
    }
}

#[test]
fn a_schedule_of_ones_changes_no_game() {
    for game in Game::all() {
        assert_same_run(&game.problem(), &[0.05, 0.02].into(), game.name);
    }
}

#[test]
fn a_schedule_of_ones_changes_no_regression() {
    fn check<T: Real>() {
        // Dense steps use the tables on the narrower data only.
        for (columns, l1) in [(24, 0.0), (24, 0.05), (300, 0.0), (300, 0.05)] {
            let data = Synthetic::new(30, columns).non_zeros(4).classification();
            let problem = Regression::<T>::logistic(&data.unwrap()).unwrap().l1(l1);
            let name = format!("{columns} columns, L1 {l1}");
            assert_same_run(&problem, &Step::natural(0.1), &name);
        }
    }
    check::<f64>();
    check::<f32>();
}
