use crate::{assert_optimal, assert_refused, cancelling, instance, on_segment, relaxed, solved};
use ndarray::array;
use qfrac::instances::{Example, Family};
use qfrac::{Method, Problem, Quadratic, Relaxation, Sense, Settings, Status, solve};

const EXAMPLES: [Example; 3] = [Example::AmaralBomze31, Example::AmaralBomze32, Example::AmaralBomze34];

#[test]
fn both_dinkelbach_methods_solve_the_examples() {
    for (example, published) in EXAMPLES.into_iter().zip([0.5955, 2.0115, 0.4381]) {
        let problem = example.problem();
        let optimum = on_segment(&problem);
        assert!((optimum - published).abs() < 5e-5);
        let [weighted, plain] = [Method::Dinkelbach, Method::DinkelbachPlain].map(|method| solved(&problem, method));
        assert_optimal(&problem, &weighted, optimum, 1e-7);
        assert_optimal(&problem, &plain, optimum, 1e-7);
        assert!(weighted.nodes <= plain.nodes);
        assert!(plain.trace.iter().all(|step| step.bound.is_none_or(|bound| bound <= optimum)));
    }
}

/// `F(lambda_1) <= 0` always, so the printed test `F < epsilon` would stop here.
#[test]
fn the_first_step_of_algorithm_1_is_not_optimal() {
    let settings = Settings::default().method(Method::DinkelbachPlain).node_limit(1);
    let solution = solve(&Example::AmaralBomze31.problem(), &settings).unwrap();
    assert_eq!((solution.status, solution.nodes), (Status::NodeLimit, 1));
    assert!(solution.objective.unwrap() > 0.5956 && solution.bound.unwrap() < 0.5955);
}

#[test]
fn the_methods_bracket_one_another() {
    for seed in 0..4 {
        let problem = instance(Family::AmaralBomze, 5, seed);
        let optimum = solved(&problem, Method::Auto).objective.unwrap();
        assert_optimal(&problem, &solved(&problem, Method::Dinkelbach), optimum, 1e-4);
        assert!(relaxed(&problem, Relaxation::AmaralBomze) <= optimum + 1e-7);
        let regret = solved(&problem, Method::MinRegret);
        assert!(regret.bound.unwrap() <= optimum + 1e-7 && optimum * (1.0 - 1e-4) <= regret.objective.unwrap());
    }
}

/// On [0, 1], `1 - x` and `3x - 3/2` are least at 1 and 0, with regrets 3 and 1. They cross at 5/8.
#[test]
fn min_regret_is_a_heuristic() {
    for sense in [Sense::Min, Sense::Max] {
        let line = |slope, constant| Quadratic::affine(vec![slope], constant).scaled(sense.sign());
        let one = || Quadratic::constant(1, 1.0);
        let problem = Problem::builder(1).sense(sense).ratio(line(-1.0, 1.0), one()).ratio(line(3.0, -1.5), one());
        let problem = problem.lower_all(0.0).upper_all(1.0).build().unwrap();
        let regret = solved(&problem, Method::MinRegret);
        assert_eq!((regret.status, regret.nodes), (Status::Feasible, 2));
        assert!(regret.x.unwrap()[0].abs() < 1e-3 && regret.bound.unwrap().abs() < 1e-3);
        assert_optimal(&problem, &solved(&problem, Method::Dinkelbach), sense.sign() * 0.375, 1e-12);
    }
}

#[test]
fn empty_sets_limits_and_misfits_are_named() {
    let example = Example::AmaralBomze31.problem();
    let first = &example.ratios()[0];
    let variant = || example.same_constraints().ratio(first.numerator.clone(), first.denominator.clone());
    for method in [Method::Dinkelbach, Method::MinRegret] {
        let run =
            |builder: qfrac::ProblemBuilder| solve(&builder.build().unwrap(), &Settings::default().method(method));
        let outside = Quadratic::new(-ndarray::Array2::<f64>::eye(2), vec![0.0; 2], 9.0);
        assert_eq!(run(variant().quadratic_constraint(outside)).unwrap().status, Status::Infeasible);
        let crossing = Quadratic::affine(array![1.0, 0.0], -1.0);
        assert_refused(run(variant().ratio(first.numerator.clone(), crossing)), "ratios[1].denominator");
        assert_eq!(solve(&example, &cancelling().method(method)).unwrap().status, Status::Interrupted);
    }
}
