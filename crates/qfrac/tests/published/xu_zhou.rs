use crate::{assert_optimal, assert_refused, cancelling, instance, on_segment, relaxed, solved};
use ndarray::{Array1, Array2, array};
use qfrac::instances::{Example, Family};
use qfrac::{Matrix, Method, Problem, ProblemBuilder, Quadratic, Relaxation, Sense, Settings, Status, bound, solve};
use qfrac_linalg::{gram, nonnegative_least_squares};

fn algorithm_1() -> Settings {
    Settings::default().method(Method::XuZhou)
}

fn standard(numerator: Quadratic) -> ProblemBuilder {
    let n = numerator.lin.len();
    Problem::builder(n).ratio(numerator, Quadratic::new(Matrix::identity(n), Array1::zeros(n), 1.0)).lower_all(0.0)
}

#[test]
fn algorithm_1_matches_a_grid_in_both_senses() {
    for seed in 0..6 {
        let problem = instance(Family::XuZhou, 2, seed);
        let ratio = &problem.ratios()[0];
        let flipped = problem.same_constraints().sense(Sense::Max);
        let flipped = flipped.ratio(ratio.numerator.scaled(1e6), ratio.denominator.scaled(-3.0)).build().unwrap();
        let optimum = on_segment(&problem);
        assert_optimal(&problem, &solved(&problem, Method::XuZhou), optimum, 1e-7);
        assert_optimal(&flipped, &solved(&flipped, Method::XuZhou), optimum * 1e6 / -3.0, 0.1);
    }
}

#[test]
fn the_relaxations_are_ordered_and_the_last_is_exact() {
    for seed in 0..10 {
        let problem = instance(Family::XuZhou, 12, seed);
        let [classical, enhanced, lifted] =
            [Relaxation::SocpClassical, Relaxation::SocpEnhanced, Relaxation::DnnClarabel]
                .map(|r| relaxed(&problem, r));
        let solution = solved(&problem, Method::XuZhou);
        assert!(classical.max(enhanced) <= lifted + 1e-7, "seed {seed}");
        assert!(lifted <= solution.objective.unwrap() + 1e-8);
        assert_optimal(&problem, &solution, lifted, 1e-6);
    }
}

#[test]
fn the_trace_has_one_entry_a_node_and_starts_at_relaxation_8() {
    let problem = instance(Family::XuZhou, 20, 1);
    let solution = solved(&problem, Method::XuZhou);
    assert!(solution.nodes > 1 && solution.trace.iter().map(|step| step.nodes).eq(1..=solution.nodes));
    assert_eq!(solution.trace[0].bound, Some(relaxed(&problem, Relaxation::SocpEnhanced)));
    assert!(solution.trace.windows(2).all(|w| w[0].bound <= w[1].bound && w[0].objective >= w[1].objective));
    assert_eq!(solution.trace.last().unwrap().bound, solution.bound);
}

/// Reversing the variables gives the same problem, and another basis `S`.
#[test]
fn relaxation_6_depends_on_the_basis_and_8_does_not() {
    let changes = |seed: u64| {
        let n = 3 + seed as usize % 4;
        let problem = instance(Family::XuZhou, n, seed);
        let reversal = Array2::from_shape_fn((n, n), |(i, j)| f64::from(i + j == n - 1));
        // Raised by 3, the optimum is positive, and the chords of (6) are what keeps `w` from 0.
        let f = &problem.ratios()[0].numerator;
        let f = Quadratic::new(f.quad.to_dense() + 3.0 * Array2::eye(n), f.lin.clone(), 3.0);
        let problem =
            problem.same_constraints().ratio(f.clone(), problem.ratios()[0].denominator.clone()).build().unwrap();
        let reversed =
            Quadratic::new(reversal.dot(&f.quad.to_dense()).dot(&reversal), reversal.dot(&f.lin), f.constant);
        let rows = problem.equalities().a.to_dense().dot(&reversal);
        let reversed = standard(reversed).equalities(rows, problem.equalities().b.clone()).build().unwrap();
        let change = |relaxation| (relaxed(&problem, relaxation) - relaxed(&reversed, relaxation)).abs();
        (change(Relaxation::SocpClassical), change(Relaxation::SocpEnhanced))
    };
    let changes: Vec<_> = (0..16).map(changes).collect();
    assert!(
        changes.iter().any(|change| change.0 > 1e-4) && changes.iter().all(|change| change.1 < 1e-6),
        "{changes:?}"
    );
}

#[test]
fn degenerate_polytopes_are_solved() {
    let objective = || standard(Quadratic::new(array![[-1.0, 0.0], [0.0, 2.0]], array![1.0, 0.0], 3.0));
    let redundant = objective().equalities(array![[1.0, 1.0], [2.0, 2.0]], array![1.0, 2.0]).build().unwrap();
    assert_optimal(&redundant, &solved(&redundant, Method::XuZhou), 1.5, 1e-7);
    let origin = objective().equalities(array![[1.0, 1.0]], array![0.0]).build().unwrap();
    assert_optimal(&origin, &solved(&origin, Method::XuZhou), 3.0, 1e-7);
    let empty = objective().equalities(array![[1.0, 1.0]], array![-1.0]).build().unwrap();
    assert_eq!(solved(&empty, Method::XuZhou).status, Status::Infeasible);
    for relaxation in [Relaxation::SocpClassical, Relaxation::SocpEnhanced, Relaxation::DnnClarabel] {
        assert_eq!(bound(&empty, relaxation, &Settings::default()).unwrap().status, Status::Infeasible, "{relaxation}");
    }
}

#[test]
fn limits_keep_a_valid_bound() {
    let problem = instance(Family::XuZhou, 20, 1);
    let optimum = solved(&problem, Method::XuZhou).objective.unwrap();
    let short = solve(&problem, &algorithm_1().node_limit(2)).unwrap();
    assert_eq!((short.status, short.nodes), (Status::NodeLimit, 2));
    assert!(short.bound.unwrap() < optimum);
    assert_eq!(solve(&problem, &cancelling().method(Method::XuZhou)).unwrap().status, Status::Interrupted);
    let large = bound(&instance(Family::XuZhou, 300, 1), Relaxation::DnnClarabel, &Settings::default()).unwrap();
    assert_eq!((large.status, large.bound), (Status::MemoryLimit, None));
}

#[test]
fn other_problems_are_refused() {
    assert_refused(solve(&Example::AmaralBomze31.problem(), &algorithm_1()), "one ratio");
    assert_refused(solve(&instance(Family::Banded, 4, 1), &algorithm_1()), "denominator");
    assert_refused(solve(&instance(Family::SalahiZare1, 4, 1), &algorithm_1()), "constraints");
    let ray = standard(Quadratic::constant(2, 1.0)).equalities(array![[1.0, -1.0]], array![1.0]).build().unwrap();
    assert_refused(solve(&ray, &algorithm_1()), "must imply x = 0");
}

#[test]
fn nonnegative_least_squares_meets_its_optimality_conditions() {
    for seed in 0..20 {
        let problem = instance(Family::XuZhou, 30, seed);
        let columns = problem.equalities().a.to_dense();
        let target = columns.t().dot(&problem.ratios()[0].numerator.lin.slice(ndarray::s![..15]));
        let normal = gram(columns.view(), columns.view());
        let x = nonnegative_least_squares(normal.view(), target.view(), || false);
        let slope = normal.dot(&x) - target;
        assert!(x.iter().zip(&slope).all(|(&x, &slope)| x >= 0.0 && slope > -1e-8 && (x * slope).abs() < 1e-8));
    }
}
