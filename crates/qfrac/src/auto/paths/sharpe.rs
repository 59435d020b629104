//! The largest squared linear form over a convex quadratic, as in the Sharpe ratio.
//!
//! On each side of `a'w = 0`, maximising `(a'w)^2 / w'Gw` is the convex problem of minimising `w'Gw` on the
//! slice `a'w = 1`. Its multipliers give a nonnegative form `p` with `a + p` parallel to `Gw`, and then
//! Cauchy-Schwarz makes `-aa' - level G - p (2a + p)` semidefinite.

use super::kkt::attempts;
use crate::auto::points::{NEAR, WIDE};
use crate::auto::task::Task;
use crate::features::{self, Feature};
use ndarray::{Array1, Array2, Axis, concatenate, s};
use qfrac_bnb::local::{LocalSolution, LocalSolver};
use qfrac_linalg::{Cholesky, congruence, matmul, norm};
use qfrac_model::Gap;
use qfrac_relax::lifted::{Combination, FeasibleCone, Multipliers};

const ACCEPTS: [Feature; 2] = [Feature::LinearConstraints, Feature::Cones];

/// How far the numerator may be from a square, relative to its size. The proof uses the true numerator.
const SQUARE_TOLERANCE: f64 = 1e-9;

/// A side whose centre violates a row by this much has no point.
const EMPTY_SIDE: f64 = 1e-6;

/// A unit solution whose `t` is below the first has reached `t >= 0`. Up to the second, the general local search decides.
const AT_INFINITY: f64 = 1e-6;
const FAR: f64 = 1e-3;

/// The name of the structure and the bound, if the problem has this form and both sides are proven.
pub fn prove(task: &Task<'_>) -> Option<(&'static str, f64)> {
    let set = &task.context.reduction.set;
    let ([(f, g)], None) = (&task.objective.ratios[..], features::beyond(task.context.problem, &ACCEPTS)) else {
        return None;
    };
    let pivot = (0..set.dim()).min_by(|&i, &j| f.matrix[[i, i]].total_cmp(&f.matrix[[j, j]]))?;
    let form = &f.matrix.row(pivot) / (-f.matrix[[pivot, pivot]]).sqrt();
    let is_square =
        f.matrix.indexed_iter().all(|((i, j), f_ij)| (f_ij + form[i] * form[j]).abs() <= SQUARE_TOLERANCE * f.size);
    if !is_square || Cholesky::shifted(g.matrix.view(), set.noise * g.size).is_none() {
        return None;
    }
    let sides = [form.clone(), -&form];
    let multipliers = [solve_side(task, &sides[0])?, solve_side(task, &sides[1])?];
    let value = Some(task.points.best_value()).filter(|value| value.is_finite())?;
    let proofs = sides
        .iter()
        .zip(&multipliers)
        .map(|(side, found)| attempts(task, &set.region(std::slice::from_ref(side)), value, found));
    let proofs: Vec<_> = proofs.collect::<Option<_>>()?;
    let first = task.split(0, form.view());
    Some(("sharpe-ratio", task.keep(first, &proofs[0]).min(task.keep(first + 1, &proofs[1]))))
}

/// Offers the best point with `form'w > 0`, and returns the multipliers for the region with that split.
fn solve_side(task: &Task<'_>, form: &Array1<f64>) -> Option<Multipliers> {
    let (set, denominator) = (&task.context.reduction.set, &task.objective.ratios[0].1);
    // In the rotated set the unit form plays the part of `t`, so the local solver works on its slice.
    let length = norm(form);
    let rotation = rotation_to(&(form / length));
    let rows = concatenate![Axis(0), (form / length).insert_axis(Axis(0)), set.rows];
    let rotated = FeasibleCone {
        rows: matmul(rows.view(), rotation.view()),
        row_sizes: concatenate![Axis(0), Array1::ones(1), set.row_sizes],
        intervals: Vec::new(),
        quadratics: Vec::new(),
        cones: set.cones.iter().map(|cone| cone.with_matrix(matmul(cone.matrix.view(), rotation.view()))).collect(),
        implied_cones: set.implied_cones,
        noise: set.noise,
    };
    let ratios = [(denominator.with_matrix(congruence(denominator.matrix.view(), rotation.view())), rotated.one())];
    let solver = LocalSolver::new(&rotated, &[], false, task.context.monitor);
    let gap = Gap { absolute: 0.0, relative: 1e-8 };
    let mut local = solver.centre(None);
    // On an empty side the centre's multipliers are a Farkas proof, which serves as well.
    let is_empty = rotated.rows.dot(&local.point).iter().any(|&slack| slack < -EMPTY_SIDE);
    if !is_empty {
        local = solver.descend(&ratios, local.point.view(), WIDE, gap)?;
    }

    let point = rotation.dot(&local.point);
    let (_, Combination { rows, cones }) = local.multipliers.products.pop()?;
    let mut slope = Combination { rows: rows.slice(s![1..]).mapv(|y| y.max(0.0)), cones };
    let pushed = set.region(&[]).linear_form(&slope).0;
    let curvature = if is_empty { 0.0 } else { 2.0 * point.dot(&denominator.matrix.dot(&point)) };
    let scale = length / (curvature - pushed.dot(&point));
    slope.rows *= scale;
    slope.cones *= scale;
    let height = if task.context.bounded { 1.0 } else { point[0] / norm(&point) };
    if (AT_INFINITY..FAR).contains(&height) {
        task.points.improve(point.view(), NEAR);
    } else if point[0] > 0.0 {
        task.points.offer(LocalSolution {
            diverged: height < AT_INFINITY,
            ..LocalSolution::at(&point * (task.points.centre[0] / point[0]))
        });
    }
    let partner =
        Combination { rows: concatenate![Axis(0), slope.rows, Array1::from_elem(1, 2.0)], cones: slope.cones.clone() };
    Some(Multipliers { weights: vec![1.0], products: vec![(partner, slope)], ..Multipliers::default() })
}

/// An orthogonal matrix whose first column is the unit vector `direction`.
fn rotation_to(direction: &Array1<f64>) -> Array2<f64> {
    let sign = direction[0].signum();
    let mut mirror = direction.clone();
    mirror[0] += sign;
    let weight = 2.0 / mirror.dot(&mirror);
    Array2::from_shape_fn((mirror.len(), mirror.len()), |(i, j)| {
        sign * (weight * mirror[i] * mirror[j] - f64::from(i == j))
    })
}
