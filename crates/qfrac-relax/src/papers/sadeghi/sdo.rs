//! The semidefinite relaxation (P8): each cone is squared, and each linear row is multiplied by `t`.

use super::ConicBound;
use crate::conic::{Hint, Program, Row, refusal};
use crate::papers::convex_set::{ConvexSet, PositiveRatio, dehomogenised, unit_form};
use ndarray::{Array1, Array2, Axis, s};
use qfrac_linalg::{eigh, eigvalsh, gram};
use qfrac_model::{Monitor, Status};

/// Tighter than Clarabel's default, since the recovered point is less accurate than the value.
const TOLERANCE: f64 = 1e-10;
/// The level is lowered by each of these in turn, until the dual matrix is definite.
const RETREATS: [f64; 9] = [0.0, 1e-11, 1e-10, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4];
/// An eigenvalue below this share of the trace is the interior-point method's noise.
const RANK_TOLERANCE: f64 = 1e-7;
/// The eigenvectors from which points are recovered. Each point may cost a projection.
const MOST_DIRECTIONS: usize = 3;

/// Solves (P8) for a ratio over the region and its problem's quadratic constraints.
///
/// Clarabel gets the dual: the largest `lambda` with `M0 - lambda M1 + sum_j mu_j M_j` semidefinite.
/// `radius` is the region's, or infinity.
pub fn semidefinite(
    region: &ConvexSet<'_>,
    ratio: &PositiveRatio,
    radius: f64,
    memory_limit: usize,
    monitor: &Monitor,
) -> ConicBound {
    let order = region.order();
    let curved_count = region.cones.len() + region.problem.quadratic_sides().len();
    let count = curved_count + region.inequalities.len() + region.equalities.len();
    if let Some(status) = refusal(order * (order + 1) / 2, count, memory_limit, monitor) {
        return ConicBound { status, bound: f64::NEG_INFINITY, points: Vec::new() };
    }
    let (numerator, numerator_scale) = unit_form(ratio.numerator.homogenised());
    let (denominator, denominator_scale) = unit_form(ratio.denominator.homogenised());
    let forms = constraint_forms(region);
    let signed = forms.len() - region.equalities.len();

    let mut program = Program::new(forms.iter().map(|_| 0.0).chain([-1.0]));
    program.tolerance = TOLERANCE;
    program.nonnegative((0..signed).map(|j| Row::new([(j, 1.0)], 0.0)));
    let cone = program.semidefinite(order, |i, j| {
        Row::new(forms.iter().map(|form| form[[i, j]]).chain([-denominator[[i, j]]]).enumerate(), numerator[[i, j]])
    });
    let answer = program.solve(monitor);

    let level = answer.x[forms.len()];
    let (mut sum, mut size) = (&denominator * -level, level.abs());
    for (j, form) in forms.iter().enumerate() {
        let weight = if j < signed { answer.x[j].max(0.0) } else { answer.x[j] };
        sum.scaled_add(weight, form);
        size += weight.abs();
    }
    // On the feasible set |z|^2 <= spread * z' M1 z, which prices a negative eigenvalue.
    let spread = radius * radius * denominator_scale / ratio.floor;
    let proven = |objective: f64| {
        let mut best = f64::NEG_INFINITY;
        for retreat in RETREATS {
            let slack = &sum + &numerator * objective + &denominator * retreat;
            let least = eigvalsh(slack.view()).map_or(f64::NEG_INFINITY, |values| values[0]);
            let margin = least - region.rounding() * (1.0 + size);
            if margin >= 0.0 {
                return best.max(level - retreat);
            }
            best = best.max(level - retreat + margin * spread);
        }
        best
    };
    let is_empty = answer.hint == Hint::Unbounded && proven(0.0) > 0.0;
    let bound = if is_empty { f64::INFINITY } else { proven(1.0) * numerator_scale / denominator_scale };
    let status = if answer.hint == Hint::Infeasible { Status::Unbounded } else { answer.hint.status_with(bound) };
    ConicBound { status, bound, points: recover(&answer.matrix(&cone), &forms[..curved_count]) }
}

/// Forms that are nonpositive on the feasible set: cones, quadratic constraints, inequalities, then equalities.
fn constraint_forms(region: &ConvexSet<'_>) -> Vec<Array2<f64>> {
    let squared = region.cones.chunks(1).map(|cone| {
        let rows = region.dense(cone);
        let mut signed = rows.clone();
        signed.row_mut(0).mapv_inplace(|v| -v);
        gram(signed.view(), rows.view()) / rows.nrows() as f64
    });
    let quadratic = region.problem.quadratic_sides().iter().map(|h| unit_form(h.homogenised()).0);
    let linear = region.inequalities.iter().skip(1).chain(&region.equalities).map(|row| {
        let mut form = Array2::zeros((region.order(), region.order()));
        for &(j, value) in &row.forms[0] {
            form[[0, j]] -= 0.5 * value;
            form[[j, 0]] -= 0.5 * value;
        }
        form
    });
    squared.chain(quadratic).chain(linear).collect()
}

/// Points from a solution `X`: its first column, which is exact at rank 1, and the rotations of
/// Sturm and Zhang that mix it with the rest of `X` until a constraint in `curved` is tight.
fn recover(solution: &Array2<f64>, curved: &[Array2<f64>]) -> Vec<Array1<f64>> {
    let mean = &solution.column(0) / solution[[0, 0]];
    let mut lifted = vec![mean.clone()];
    let column = solution.slice(s![.., ..1]);
    if let Ok(rest) = eigh((solution - &column * &mean).view()) {
        let pairs = rest.values.iter().zip(rest.vectors.axis_iter(Axis(1))).rev().take(MOST_DIRECTIONS);
        for (_, direction) in pairs.filter(|(value, _)| **value > RANK_TOLERANCE * solution.diag().sum()) {
            for form in curved {
                let image = form.dot(&direction);
                let (square, half_linear, constant) =
                    (image.dot(&direction), image.dot(&mean), form.dot(&mean).dot(&mean));
                let root = (half_linear * half_linear - square * constant).sqrt();
                lifted.extend([root, -root].map(|root| &mean + &direction * ((root - half_linear) / square)));
            }
        }
    }
    lifted.iter().filter_map(|z| dehomogenised(z.view())).collect()
}
