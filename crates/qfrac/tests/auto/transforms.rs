//! Rewritings of a problem that keep its optimum.

use crate::random::Dice;
use ndarray::{Array1, Array2, Axis};
use qfrac::{Problem, Quadratic, Sense};

/// The problem in `y`, where `x = map y + shift`, with each function and row multiplied by its own `weight()`.
/// A map with one positive entry a row keeps the bounds as bounds.
fn rewritten(problem: &Problem, map: &Array2<f64>, shift: &Array1<f64>, mut weight: impl FnMut() -> f64) -> Problem {
    let n = problem.n();
    let function = |f: &Quadratic, weight: f64| {
        let quad = f.quad.to_dense();
        let lin = (&f.lin + &(&quad + &quad.t()).dot(shift)).dot(map);
        Quadratic::new(map.t().dot(&quad).dot(map), lin, f.value(shift.view())).scaled(weight)
    };
    let mut builder = Problem::builder(n).sense(problem.sense());
    for ratio in problem.ratios() {
        let weight = weight();
        builder = builder.ratio(function(&ratio.numerator, weight), function(&ratio.denominator, weight));
    }
    let (mut lower, mut upper) = (vec![f64::NEG_INFINITY; n], vec![f64::INFINITY; n]);
    for (i, row) in map.rows().into_iter().enumerate() {
        let (low, high) = (problem.lower()[i] - shift[i], problem.upper()[i] - shift[i]);
        if let [j] = (0..n).filter(|&j| row[j] != 0.0).collect::<Vec<_>>()[..] {
            (lower[j], upper[j]) = (low / row[j], high / row[j]);
            continue;
        }
        for (sign, limit) in [(-1.0, -low), (1.0, high)].into_iter().filter(|(_, limit)| limit.is_finite()) {
            builder = builder.inequalities((&row * sign).insert_axis(Axis(0)), vec![limit]);
        }
    }
    let mut rows = |rows: &qfrac::Linear| {
        let weights = Array1::from_shape_fn(rows.b.len(), |_| weight());
        (
            rows.a.to_dense().dot(map) * weights.view().insert_axis(Axis(1)),
            (&rows.b - &rows.a.dot(shift.view())) * &weights,
        )
    };
    let ((a, b), (c, d)) = (rows(problem.equalities()), rows(problem.inequalities()));
    builder = builder.lower(lower).upper(upper).equalities(a, b).inequalities(c, d);
    for h in problem.quadratic_constraints() {
        builder = builder.quadratic_constraint(function(h, weight()));
    }
    for cone in problem.cones() {
        let (w, offset) = (weight(), cone.a.dot(shift.view()) + &cone.b);
        builder = builder.cone(
            cone.a.to_dense().dot(map) * w,
            offset * w,
            cone.c.dot(map) * w,
            (cone.d + cone.c.dot(shift)) * w,
        );
    }
    builder.build().unwrap()
}

/// One of the rewritings, with its name. Powers of two and eighths keep degenerate data exact.
pub fn any(problem: &Problem, seed: u64) -> (&'static str, Problem) {
    let (n, dice) = (problem.n(), &mut Dice::new(!seed));
    let (identity, zero) = (Array2::eye(n), Array1::zeros(n));
    match dice.below(5) {
        0 => ("scaled functions", rewritten(problem, &identity, &zero, || dice.uniform(-23.0, 23.0).round().exp2())),
        1 => {
            let scales = Array1::from_shape_fn(n, |_| dice.uniform(-12.0, 12.0).round().exp2());
            ("scaled variables", rewritten(problem, &Array2::from_diag(&scales), &zero, || 1.0))
        }
        2 => {
            let order: Vec<_> = (0..n).rev().collect();
            ("permuted", rewritten(problem, &identity.select(Axis(0), &order), &zero, || 1.0))
        }
        3 => {
            let mut eighths = |size: f64| (dice.uniform(-size, size) * 8.0).round() / 8.0;
            let map = identity * 2.0 + Array2::from_shape_fn((n, n), |_| eighths(0.45));
            ("affine", rewritten(problem, &map, &Array1::from_shape_fn(n, |_| eighths(3.0)), || 1.0))
        }
        _ => {
            let other = if problem.sense() == Sense::Min { Sense::Max } else { Sense::Min };
            let flip = |builder: qfrac::ProblemBuilder, ratio: &qfrac::Ratio| {
                builder.ratio(ratio.numerator.scaled(-1.0), ratio.denominator.clone())
            };
            ("flipped", problem.ratios().iter().fold(problem.same_constraints().sense(other), flip).build().unwrap())
        }
    }
}
