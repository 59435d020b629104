use crate::{assert_optimal, assert_refused, cancelling, relaxed, solved};
use ndarray::{Array2, array};
use qfrac::instances::Example;
use qfrac::papers::sadeghi::charnes_cooper;
use qfrac::{Method, Problem, ProblemBuilder, Quadratic, Relaxation, Settings, Status, bound};

fn unit_disc() -> ProblemBuilder {
    Problem::builder(2).cone(Array2::eye(2), vec![0.0; 2], vec![0.0; 2], 1.0)
}

fn affine(first: f64, second: f64, constant: f64) -> Quadratic {
    Quadratic::affine(vec![first, second], constant)
}

#[test]
fn example_5_1_depends_on_where_the_axis_is() {
    for (example, optimum) in [(Example::Sadeghi51AxisLast, 6.0), (Example::Sadeghi51AxisFirst, 2.0)] {
        assert_optimal(&example.problem(), &solved(&example.problem(), Method::CharnesCooper), optimum, 1e-12);
    }
}

/// The printed dual asks for `z = (-1 - 5 u1 - u2, 1 - u1 - 2 u2)` in the cone. It is `-z` that lies there.
#[test]
fn the_dual_of_example_5_1_has_the_opposite_cone() {
    let duals = charnes_cooper(&Example::Sadeghi51AxisLast.problem(), &Settings::default()).unwrap().1.unwrap();
    assert!((duals.inequalities - array![0.0, 2.0]).abs().sum() < 1e-6);
    assert!((&duals.cones[0] - array![3.0, 3.0]).abs().sum() < 1e-6);
}

#[test]
fn the_duals_reproduce_the_objective() {
    let (f, g) = (affine(1.0, 2.0, 0.5), affine(0.5, 0.0, 3.0));
    let problem = unit_disc().ratio(f.clone(), g.clone()).lower(vec![f64::NEG_INFINITY, -0.5]).upper_all(0.9);
    let problem = problem.equalities(array![[2.0, -4.0]], vec![1.0]).inequalities(array![[3.0, 3.0]], vec![1.0]);
    let (solution, duals) = charnes_cooper(&problem.build().unwrap(), &Settings::default()).unwrap();
    let (optimum, duals) = (solution.objective.unwrap(), duals.unwrap());
    for x in [array![0.0, 0.0], array![1.0, 0.0], array![0.0, 1.0]] {
        let sum = duals.equalities[0] * (1.0 - 2.0 * x[0] + 4.0 * x[1])
            + duals.inequalities[0] * (1.0 - 3.0 * x.sum())
            + duals.lower[1] * (x[1] + 0.5)
            + duals.upper.dot(&(0.9 - &x))
            + duals.cones[0].dot(&array![1.0, x[0], x[1]]);
        assert!((f.value(x.view()) - optimum * g.value(x.view()) - sum).abs() < 1e-7);
    }
}

/// The least `x2 / (x1 + 2)` on the unit disc is the slope of a tangent, whatever the sign of `beta`.
#[test]
fn charnes_cooper_needs_no_positive_beta() {
    for (centre, scale) in [(0.0, 1.0), (2.0, 1.0), (5.0, 1e-7), (5.0, -1e7)] {
        let disc = Problem::builder(2).cone(Array2::eye(2), vec![-centre, 0.0], vec![0.0; 2], 1.0);
        let problem =
            disc.ratio(affine(0.0, scale, 0.0), affine(1.0, 0.0, 2.0 - centre).scaled(scale)).build().unwrap();
        assert_optimal(&problem, &solved(&problem, Method::CharnesCooper), -(1.0_f64 / 3.0).sqrt(), 1e-12);
    }
}

#[test]
fn charnes_cooper_names_what_fails() {
    let run = |builder: ProblemBuilder| charnes_cooper(&builder.build().unwrap(), &Settings::default());
    assert_refused(charnes_cooper(&Example::Sadeghi52AxisLast.problem(), &Settings::default()), "affine");
    assert_refused(run(unit_disc().ratio(affine(0.0, 1.0, 0.0), affine(1.0, 0.0, 0.5))), "one strict sign");
    let quadrant = Problem::builder(2).lower_all(0.0);
    assert_refused(run(quadrant.ratio(affine(0.0, 0.0, 1.0), affine(1.0, 1.0, 1.0))), "attained");
    let empty = unit_disc().ratio(affine(1.0, 0.0, 0.0), affine(0.0, 0.0, 1.0)).lower_all(1.0);
    assert_eq!(run(empty).unwrap().0.status, Status::Infeasible);
    assert_eq!(
        charnes_cooper(&Example::Sadeghi51AxisLast.problem(), &cancelling()).unwrap().0.status,
        Status::Interrupted
    );
}

#[test]
fn example_5_2_is_solved_with_the_axis_last() {
    let problem = Example::Sadeghi52AxisLast.problem();
    assert_optimal(&problem, &solved(&problem, Method::Sdo), -1.0, 1e-12);
    assert!((relaxed(&problem, Relaxation::Sdo) + 1.0).abs() < 1e-7);
}

/// Against Proposition 4.2: the optimum is finite, and the relaxation is not.
#[test]
fn example_5_2_has_an_unbounded_relaxation_with_the_axis_first() {
    let problem = Example::Sadeghi52AxisFirst.problem();
    let solution = solved(&problem, Method::Sdo);
    assert_eq!((solution.status, solution.bound), (Status::Feasible, None));
    assert_refused(bound(&problem, Relaxation::Sdo, &Settings::default()), "unbounded");
    assert_optimal(&problem, &solved(&problem, Method::Auto), -15.0 - 221.0_f64.sqrt(), 1e-9);
}

/// The nearest point of `x2 >= |x1|` to (0, -3) is the apex, but the squared cone holds (0, -3) itself.
#[test]
fn squaring_the_cone_admits_the_wrong_nappe() {
    let distance = Quadratic::new(Array2::eye(2), vec![0.0, 6.0], 9.0);
    let cone = Problem::builder(2).cone(array![[1.0, 0.0]], vec![0.0], vec![0.0, 1.0], 0.0);
    let solution = solved(&cone.ratio(distance, Quadratic::constant(2, 1.0)).build().unwrap(), Method::Sdo);
    assert_eq!(solution.status, Status::Feasible);
    assert!(solution.bound.unwrap().abs() < 1e-6 && (solution.objective.unwrap() - 9.0).abs() < 1e-6);
}

#[test]
fn a_point_is_recovered_from_a_solution_of_rank_two() {
    let saddle = Quadratic::form(array![[-1.0, 0.0], [0.0, 1.0]]);
    let problem = unit_disc().ratio(saddle, Quadratic::constant(2, 2.0)).build().unwrap();
    assert_optimal(&problem, &solved(&problem, Method::Sdo), -0.5, 1e-12);
}
