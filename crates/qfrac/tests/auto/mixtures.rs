//! Random mixtures of integers, sums, domains and every kind of constraint, against enumeration.
//! `QFRAC_CASES=5000 cargo test --release --workspace --test auto mixtures -- --nocapture` runs more of them.

use crate::random::Dice;
use ndarray::{Array1, Array2, Axis};
use qfrac::{Combine, Domain, Matrix, Problem, ProblemBuilder, Quadratic, Sense, Settings, Solution, Status};

const NODE_LIMIT: u64 = 3000;
/// The grid of a continuous variable has this many intervals. Its points are exact in binary.
const GRID: usize = 32;

/// The first `whole` variables take whole values, and the rest lie in `[-1, 1]` or `[0, 2]`.
struct Mixture {
    problem: Problem,
    whole: usize,
}

fn mixture(seed: u64) -> Mixture {
    let dice = &mut Dice::new(seed);
    let (whole, continuous) =
        [(1, 0), (2, 0), (3, 0), (4, 0), (5, 0), (1, 1), (2, 1), (3, 1), (1, 2), (0, 1), (0, 2)][dice.below(11)];
    let n = whole + continuous;
    let lower = Array1::from_shape_fn(n, |_| -(dice.below(2) as f64));
    let upper = Array1::from_shape_fn(n, |j| lower[j] + if j < whole { [1.0, 1.0, 3.0][dice.below(3)] } else { 2.0 });
    let mut builder = Problem::builder(n)
        .sense([Sense::Min, Sense::Max][dice.below(2)])
        .combine([Combine::Worst, Combine::Sum][dice.below(2)])
        .domain([Domain::All, Domain::All, Domain::Positive][dice.below(3)]);

    // Some binaries are written with `x (1 - x) <= 0`.
    let (by_hole, by_key): (Vec<_>, Vec<_>) =
        (0..whole).partition(|&j| (lower[j], upper[j]) == (0.0, 1.0) && dice.below(4) == 0);
    for j in by_hole {
        let square = Matrix::sparse((n, n), [(j, j, -1.0)]).unwrap();
        builder = builder.quadratic_constraint(Quadratic::new(square, Array2::<f64>::eye(n).row(j).to_owned(), 0.0));
    }
    for _ in 0..1 + dice.below(3) {
        let numerator =
            if dice.below(3) == 0 { Quadratic::affine(dice.vector(n), dice.number()) } else { dice.indefinite(n) };
        builder = builder.ratio(numerator, denominator(dice, n));
    }
    builder = (0..dice.below(3)).fold(builder, |builder, _| constrained(builder, dice, n, whole));
    builder = if dice.below(3) == 0 { builder.start(dice.vector(n) * 3.0) } else { builder };
    Mixture { problem: builder.integer(by_key).lower(lower).upper(upper).build().unwrap(), whole }
}

fn denominator(dice: &mut Dice, n: usize) -> Quadratic {
    match dice.below(9) {
        0 | 1 => Quadratic::constant(n, 1.0),
        2 | 3 => dice.convex(n, 2, 0.0, 0.5),
        4 => dice.convex(n, 1, 0.25, 1.0).scaled(-1.0),
        5 => Quadratic::affine(dice.vector(n), 4.0 * n as f64),
        6 => Quadratic::affine(dice.vector(n), 1.0),
        7 => Quadratic::affine(dice.vector(n).abs(), 0.0),
        _ => dice.convex(n, 1, 0.5, 0.0),
    }
}

fn constrained(builder: ProblemBuilder, dice: &mut Dice, n: usize, whole: usize) -> ProblemBuilder {
    let row = |entries: Array1<f64>| entries.insert_axis(Axis(0));
    let lattice = Array1::from_shape_fn(n, |j| if j < whole { dice.below(5) as f64 - 2.0 } else { 0.5 });
    match dice.below(7) {
        0 | 1 => builder.inequalities(dice.matrix(1, n), vec![dice.number() + 0.5]),
        2 => builder.equalities(row(lattice), vec![dice.below(3) as f64]),
        3 => builder.quadratic_constraint(dice.indefinite(n)),
        4 => builder.cone(dice.matrix(2, n), dice.vector(2), dice.vector(n) * 0.5, 2.0),
        5 => builder.quadratic_equality(Quadratic::new(
            Matrix::sparse((n, n), [(0, n - 1, 1.0)]).unwrap(),
            lattice,
            -1.0,
        )),
        _ => builder.inequalities(Matrix::sparse((1, n), [(0, n - 1, 1.0), (0, 0, -1e6)]).unwrap(), vec![0.0]),
    }
}

/// The least `sense * objective` at the feasible points of the grid, and whether a denominator is zero at one or
/// has both signs.
fn enumerate(Mixture { problem, whole }: &Mixture) -> (f64, bool) {
    let width = |j: usize| problem.upper()[j] - problem.lower()[j];
    let counts: Vec<_> = (0..problem.n()).map(|j| 1 + if j < *whole { width(j) as usize } else { GRID }).collect();
    let (mut best, mut signs) = (f64::INFINITY, vec![[false; 2]; problem.ratios().len()]);
    for index in 0..counts.iter().product() {
        let step = |j: usize| (index / counts[..j].iter().product::<usize>() % counts[j]) as f64;
        let x =
            Array1::from_shape_fn(problem.n(), |j| problem.lower()[j] + step(j) * width(j) / (counts[j] - 1) as f64);
        if problem.violation(x.view()).relative == 0.0 {
            for (signs, g) in
                signs.iter_mut().zip(problem.ratios().iter().map(|ratio| ratio.denominator.value(x.view())))
            {
                *signs = [signs[0] || g <= 0.0, signs[1] || g >= 0.0];
            }
            best = best.min(problem.sense().sign() * problem.objective(x.view()));
        }
    }
    (best, signs.contains(&[true; 2]))
}

fn fault(mixture: &Mixture, solution: &Solution) -> Option<String> {
    let (problem, (best, has_zero)) = (&mixture.problem, enumerate(mixture));
    let (sense, is_exact, status) = (problem.sense().sign(), mixture.whole == problem.n(), solution.status);
    let exceeds = |a: f64, b: f64| a - b > 1e-9 * (1.0 + b.abs());
    let has_claim = status.is_conclusive() || solution.bound.is_some();
    let rejection = qfrac::verify(problem, solution.certificate.as_ref().unwrap()).err().filter(|_| has_claim);
    let faults = [
        (solution.x.as_ref().is_some_and(|x| !problem.is_feasible(x.view())), "the point is infeasible"),
        (solution.bound.is_some_and(|bound| has_zero || exceeds(sense * bound, best)), "the bound is false"),
        (status == Status::Infeasible && (best < f64::INFINITY || has_zero), "a point is feasible"),
        (
            is_exact && solution.objective.is_some_and(|value| !has_zero && exceeds(best, sense * value)),
            "no point has the objective",
        ),
        (is_exact && has_zero != (status == Status::IllPosed), "a zero is missed or invented"),
        (is_exact && matches!(status, Status::Unbounded | Status::NotAttained), "the set is finite"),
    ];
    faults
        .into_iter()
        .find(|fault| fault.0)
        .map(|fault| fault.1.to_owned())
        .or(rejection.map(|rejection| rejection.to_string()))
}

#[test]
fn each_agrees_with_enumeration() {
    let cases = std::env::var("QFRAC_CASES").map_or(400, |count| count.parse().unwrap());
    let (mut faults, mut limits) = (Vec::new(), 0);
    for seed in 0..cases {
        let mixture = mixture(seed);
        let solution =
            qfrac::solve(&mixture.problem, &Settings::default().node_limit(NODE_LIMIT).certificate(true)).unwrap();
        let fault = fault(&mixture, &solution);
        if fault.is_some() || !solution.status.is_conclusive() {
            println!(
                "seed {seed}: {} in {:.2} s: {}",
                solution.status,
                solution.seconds,
                mixture.problem.to_json().replace('\n', "")
            );
        }
        limits += u64::from(!solution.status.is_conclusive());
        faults.extend(fault.map(|fault| format!("seed {seed}: {} by {}: {fault}\n", solution.status, solution.method)));
    }
    assert!(faults.is_empty(), "{}", faults.concat());
    assert!(limits * 50 <= cases, "{limits} ended at a limit");
}
