use crate::{assert_refused, cancelling, instance, on_segment, relaxed, solved};
use ndarray::{Array1, array};
use qfrac::instances::{Example, Family};
use qfrac::papers::amaral_bomze::{dual_matrix, lift};
use qfrac::{Method, Problem, Quadratic, Relaxation, Sense, Settings, Status, bound};
use qfrac_linalg::eigvalsh;

#[test]
fn the_published_bounds_reproduce() {
    assert!((relaxed(&Example::AmaralBomze31.problem(), Relaxation::AmaralBomze) - 0.5141).abs() < 5e-5);
    assert!((relaxed(&Example::AmaralBomze32.problem(), Relaxation::AmaralBomze) - 2.0115).abs() < 5e-5);
}

#[test]
fn the_bound_holds_in_both_senses_and_for_either_sign() {
    for seed in 0..8 {
        let problem = instance(Family::AmaralBomze, 2, seed);
        for (sense, sign) in [(Sense::Min, 1.0), (Sense::Min, -1.0), (Sense::Max, 1.0), (Sense::Max, -1.0)] {
            let variant = problem.ratios().iter().fold(problem.same_constraints().sense(sense), |builder, ratio| {
                builder.ratio(ratio.numerator.clone(), ratio.denominator.scaled(sign))
            });
            let variant = variant.build().unwrap();
            let (optimum, lower) = (on_segment(&variant), relaxed(&variant, Relaxation::AmaralBomze));
            assert!((0.0..0.5).contains(&(sense.sign() * (optimum - lower))), "seed {seed}: {lower} against {optimum}");
        }
    }
}

#[test]
fn bounds_and_inequalities_stand_for_slack_variables() {
    let parabola = Quadratic::new(array![[1.0]], vec![0.0], 1.0);
    let problem = Problem::builder(1).ratio(parabola, Quadratic::affine(vec![1.0], 3.0)).lower_all(-2.0);
    let problem = problem.inequalities(array![[1.0]], vec![-1.0]).build().unwrap();
    assert!((1.0 - 1e-5..=1.0).contains(&relaxed(&problem, Relaxation::AmaralBomze)));
}

#[test]
fn the_lifting_keeps_the_optimum_of_example_3_4() {
    let lifted = lift(&Example::AmaralBomze34.problem()).unwrap();
    assert!(lifted.ratios().iter().all(|ratio| ratio.denominator.is_affine()));
    let solution = solved(&lifted, Method::Auto);
    assert!((solution.objective.unwrap() - 0.4381).abs() < 1e-4);
    assert!((solution.x.unwrap() - array![0.9122, 0.5439, 1.1279, 4.3759]).abs().sum() < 1e-2);
}

/// The paper reports 0.3713. But for every `e > 0` a completely positive matrix is feasible with the value `e^2`.
#[test]
fn the_relaxation_of_example_3_4_has_the_infimum_zero() {
    let lifted = lift(&Example::AmaralBomze34.problem()).unwrap();
    for e in [1e-1, 1e-3, 1e-6] {
        // X is the sum of the outer products of these two, in the order (1, x, v).
        let vectors = [array![1.0, 0.0, 1.0, 0.0, 0.0, 0.0], array![0.0, 0.0, 0.0, 10.0 / e, 10.0 / e, e]];
        let at = |u: [f64; 3], mu: [f64; 3]| {
            let matrix = dual_matrix(&lifted, &u, &mu).unwrap();
            vectors.iter().map(|z| matrix.dot(z).dot(z)).sum::<f64>()
        };
        // The dual matrix is linear in the multipliers, and its slope in each is that constraint's value.
        let value = at([0.0; 3], [0.0; 3]);
        assert!((value - e * e).abs() < 1e-15);
        for unit in [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]] {
            assert!(at(unit, [0.0; 3]) <= value && at([0.0; 3], unit) <= value);
        }
    }
    assert_eq!(relaxed(&Example::AmaralBomze34.problem(), Relaxation::AmaralBomze), 0.0);
}

/// Theorem 3.3 (b) on Example 3.2, where only the second ratio is active. It also shows the sign error in (3.17).
#[test]
fn the_dual_matrix_proves_example_3_2() {
    let problem = Example::AmaralBomze32.problem();
    let (optimum, x) = (2.011_541_4, array![1.0650, 1.5740]);
    let weight = 2.0 * optimum / problem.ratios()[1].denominator.value(x.view());
    let matrix = |level: f64, weight: f64| dual_matrix(&problem, &[level * level, 0.0, weight], &[1e4]).unwrap();
    assert!(eigvalsh(matrix(optimum - 1e-3, weight).view()).unwrap()[0] > 0.0);

    let z: Array1<f64> = array![1.0, x[0], x[1], optimum];
    assert!(matrix(optimum + 1e-3, weight).dot(&z).dot(&z) < 0.0);
    // With the sign of (3.17) the matrix is negative at v = 0, so it is not copositive.
    let printed = 2.0 * matrix(optimum - 1e-3, 0.0) - matrix(optimum - 1e-3, weight);
    let z = array![1.0, x[0], x[1], 0.0];
    assert!(printed.dot(&z).dot(&z) < 0.0);
}

#[test]
fn an_infeasible_relaxation_is_proven_so() {
    let example = Example::AmaralBomze32.problem();
    let ratio = &example.ratios()[0];
    let disc = Quadratic::new(qfrac::Matrix::identity(2), vec![0.0; 2], -1.0);
    let empty =
        example.same_constraints().ratio(ratio.numerator.clone(), ratio.denominator.clone()).quadratic_constraint(disc);
    let result = bound(&empty.build().unwrap(), Relaxation::AmaralBomze, &Settings::default()).unwrap();
    assert_eq!((result.status, result.bound), (Status::Infeasible, None));
}

#[test]
fn limits_and_misfits_are_named() {
    let problem = instance(Family::AmaralBomze, 30, 1);
    let status = |settings| bound(&problem, Relaxation::AmaralBomze, &settings).unwrap().status;
    assert_eq!(status(cancelling()), Status::Interrupted);
    assert_eq!(status(Settings::default().memory_limit(100_000)), Status::MemoryLimit);
    assert_refused(
        bound(&Example::Sadeghi51AxisLast.problem(), Relaxation::AmaralBomze, &Settings::default()),
        "cones",
    );
    assert_refused(dual_matrix(&Example::AmaralBomze34.problem(), &[0.0; 3], &[0.0]), "affine");
    assert!(dual_matrix(&Example::AmaralBomze32.problem(), &[0.0, -1.0, 0.0], &[0.0]).is_err());
}

#[test]
fn a_wide_box_does_not_hide_a_constraint_from_the_relaxation() {
    // The least x + y on a disc, where the relaxation is exact. The origin is not feasible.
    for width in [1e3, 1e7, 1e9] {
        let problem = qfrac::Problem::from_json(format!(
            r#"{{"n": 2, "ratios": [{{"numerator": {{"lin": [1, 1]}}}}], "lower": 0, "upper": {width},
                "quadratic_constraints": [{{"quad": [[1, 0], [0, 1]], "lin": [-4, -4], "const": 7}}]}}"#
        ));
        let settings = qfrac::Settings::default().time_limit(std::time::Duration::from_secs(1));
        let found = qfrac::bound(&problem.unwrap(), qfrac::Relaxation::AmaralBomze, &settings).unwrap();
        let shortfall = 4.0 - 2.0_f64.sqrt() - found.bound.unwrap_or(0.0);
        assert!(shortfall >= 0.0 && (found.status != qfrac::Status::Optimal || shortfall < 1e-4), "{width}: {found:?}");
    }
}
