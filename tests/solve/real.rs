//! Values from independent solvers (L-BFGS on closed forms, scikit-learn's Newton solver).

use std::path::PathBuf;

use varineq::Problem;
use varineq::data::{Dataset, Libsvm};
use varineq::problems::{Adversarial, Loss, Poisoning, Regression, RobustLogistic};

use crate::support::solved;

fn read(name: &str) -> Dataset {
    let folder = PathBuf::from(std::env::var_os("VARINEQ_DATA").expect("VARINEQ_DATA is not set"));
    Libsvm::new()
        .read(folder.join("libsvm").join(name))
        .unwrap()
}

fn assert_value(problem: &dyn Problem, expected: f64, most_passes: f64) {
    let report = solved(problem, 1e-6);
    assert!((report.value.unwrap() - expected).abs() < 1e-9, "{report}");
    assert!(report.passes <= most_passes, "{report}");
}

#[test]
#[ignore = "needs VARINEQ_DATA"]
fn the_saddle_problems_reach_their_reference_values() {
    for (name, adversarial, robust) in [
        ("heart_scale", 0.245042106638, 0.455594456406),
        ("mushrooms", 0.039168942299, 0.051975451415),
        ("a9a", 0.245695997275, 0.422543849675),
        ("w8a", 0.210758184364, 0.239939072646),
    ] {
        let data = read(name);
        assert_value(
            &Adversarial::new(&data, Loss::Squared).unwrap(),
            adversarial,
            100.0,
        );
        assert_value(&RobustLogistic::new(&data).unwrap(), robust, 100.0);
    }
}

#[test]
#[ignore = "needs VARINEQ_DATA"]
fn logistic_regression_reaches_its_reference_values() {
    for (name, value) in [("a9a", 0.324506924714), ("w8a", 0.142398590655)] {
        assert_value(
            &Regression::logistic(&read(name)).unwrap().ridge(1e-4),
            value,
            30.0,
        );
    }
}

/// With θ = 0 the victim loses 2 ln 2, so no attack does better than that.
#[test]
#[ignore = "needs VARINEQ_DATA"]
fn poisoning_a9a_leaves_the_victim_next_to_nothing() {
    let problem = Poisoning::new(&read("a9a"), &Vec::from_iter(0..3000)).unwrap();
    let report = solved(&problem, 1e-6);
    let (attack, _) = problem.players(&report.point).unwrap();
    let loss = solved(&problem.victim(attack).unwrap(), 1e-8).value;
    let shortfall = 2.0 * 2_f64.ln() - loss.unwrap();
    assert!((0.0..0.01).contains(&shortfall), "{shortfall}");
    assert!(report.passes < 1000.0, "{report}");
}
