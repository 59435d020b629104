use crate::conic::{Hint, Program, Row, triangle_coefficients, triangle_index};
use crate::papers::convex_set::{ConvexSet, PositiveRatio, linear_form};
use ndarray::{Array1, Array2, s};
use qfrac_instances::{Family, Spec, generate};
use qfrac_linalg::{congruence, null_space};
use qfrac_model::{Monitor, Problem, Status};

/// The square root of (3.18) by Clarabel, with `X = Z W Z'` for a basis `Z` of the equality's null space.
fn by_clarabel(problem: &Problem) -> f64 {
    let last = problem.n() + 1;
    let mut equality = Array2::zeros((1, last + 1));
    equality[[0, 0]] = -problem.equalities().b[0];
    equality.slice_mut(s![.., 1..last]).assign(&problem.equalities().a.to_dense());
    let basis = null_space(equality.view(), Array1::zeros(1).view(), 1e-12).unwrap().basis;
    let coefficients =
        |form: Array2<f64>| triangle_coefficients(congruence((0.5 * (&form + &form.t())).view(), basis.view()).view());
    let entry = |i, j| coefficients(Array2::from_shape_fn((last + 1, last + 1), |place| f64::from(place == (i, j))));
    let slack = |function: Array2<f64>, border: Array1<f64>| {
        let mut form = Array2::zeros((last + 1, last + 1));
        form.slice_mut(s![..last, ..last]).assign(&-function);
        form.slice_mut(s![last, ..last]).assign(&border);
        Row::dense(&coefficients(form), 0.0)
    };
    let objective = entry(last, last);
    let mut program = Program::new(objective.clone());
    program.zero([Row::dense(&entry(0, 0), -1.0)]);
    program
        .nonnegative((0..=last).flat_map(|j| (0..j).map(move |i| (i, j))).map(|(i, j)| Row::dense(&entry(i, j), 0.0)));
    program.nonnegative(problem.ratios().iter().map(|r| slack(r.numerator.homogenised(), linear_form(&r.denominator))));
    program.nonnegative(problem.quadratic_constraints().iter().map(|h| slack(h.homogenised(), Array1::zeros(last))));
    program.semidefinite(last, |i, j| Row::new([(triangle_index(i, j), 1.0)], 0.0));
    let answer = program.solve(&Monitor::unlimited());
    assert_eq!(answer.hint, Hint::Solved);
    answer.x.dot(&Array1::from(objective)).sqrt()
}

#[test]
fn the_splitting_agrees_with_clarabel() {
    let monitor = Monitor::unlimited();
    for seed in 0..24 {
        let problem =
            generate(&Spec::new(Family::AmaralBomze, 3 + seed as usize % 8, seed).m(1 + seed as usize % 5)).unwrap();
        let positive = |r: &qfrac_model::Ratio| PositiveRatio {
            numerator: r.numerator.clone(),
            denominator: r.denominator.clone(),
            floor: 1.0,
        };
        let (region, ratios) = (ConvexSet::new(&problem), problem.ratios().iter().map(positive).collect::<Vec<_>>());
        let radius = region.radius(usize::MAX, &monitor).unwrap();
        let (status, bound) = super::bound(&region, &ratios, radius, usize::MAX, &monitor);
        let reference = by_clarabel(&problem);
        assert_eq!(status, Status::Optimal, "seed {seed}");
        assert!((-1e-6..2e-5).contains(&(1.0 - bound / reference)), "seed {seed}: {bound} against {reference}");
    }
}
