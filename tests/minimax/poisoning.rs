use varineq::kernel::{dot, norm};
use varineq::problems::Poisoning;
use varineq::solvers::GdaVr;
use varineq::{Error, Problem, Run, Step, solve};

use crate::support::*;

#[test]
fn the_operator_is_the_objectives_gradient_and_the_mean_of_its_components() {
    let (data, poisoned, z) = (data(20, 6, 3), [2, 7, 11], gaussian(12, 0));
    let objective = |z: &[f64]| {
        let shift = |at| f64::from(poisoned.contains(&at)) * dot(&z[..6], &z[6..]);
        let rows = |at| if poisoned.contains(&at) { 3.0 } else { 17.0 };
        let losses = losses(&data, &z[6..], shift).into_iter().enumerate();
        losses.map(|(at, loss)| loss / rows(at)).sum()
    };
    let problem = Poisoning::new(&data, &poisoned).unwrap().ridge(0.3);
    assert_is_gradient(&problem, objective, 0..6, &z);
    assert_is_mean(&problem, &z);

    let (attack, weights) = problem.players(&z).unwrap();
    let victim = problem.victim(attack).unwrap();
    let value = |weights: &[f64]| victim.value(weights).unwrap();
    let expected = objective(&z) + 0.15 * dot(weights, weights);
    assert_close(&[value(weights)], &[expected], 1e-13);
    assert_is_gradient(victim.operator(), value, 0..0, weights);

    let huge: Vec<f64> = z.iter().map(|it| 1e3 * it).collect();
    assert!(norm(&evaluate(&problem, &huge)).is_finite() && value(&huge[6..]).is_finite());
}

#[test]
fn the_attack_is_stationary_and_hurts_the_victim() {
    let all = data(600, 10, 10);
    let [training, test] = [0..200, 200..600].map(|it| all.select(&Vec::from_iter(it)).unwrap());
    let problem = Poisoning::new(&training, &Vec::from_iter(0..20)).unwrap();
    let train = |attack: &[f64]| solve(&problem.victim(attack).unwrap()).run().unwrap();
    let clean = train(&[0.0; 10]);
    let solver = GdaVr::new(Step::natural(0.5)).sparse(true);
    for run in [Run::new(&problem, solver), solve(&problem)] {
        let report = run.run().unwrap();
        assert!(report.converged() && problem.stationarity(&report.point) < 1e-5);
        let (attack, weights) = problem.players(&report.point).unwrap();
        let poisoned = train(attack);
        assert_close(weights, &poisoned.point, 1e-3);
        assert!(attack.iter().all(|it| it.abs() <= 2.0));
        assert!(poisoned.value > clean.value);
        assert!(test.accuracy(weights).unwrap() < test.accuracy(&clean.point).unwrap());
    }
}

#[test]
fn refuses_bad_input() {
    let data = data(3, 2, 2);
    let new = |rows: &[usize]| Poisoning::new(&data, rows);
    assert!(matches!(new(&[]), Err(Error::Empty { .. })));
    assert!(matches!(new(&[0, 1, 2]), Err(Error::Empty { .. })));
    assert!(matches!(new(&[3]), Err(Error::OutOfRange { .. })));
    let problem = new(&[0]).unwrap();
    assert!(problem.victim(&[0.0]).is_err() && problem.players(&[0.0]).is_err());
    assert!(solve(&problem.radius(-1.0)).run().is_err());
}
